"""Tables of named columns, and the one reader of CSV and its relatives."""

from radiomap_core.files.table.columns import MAX_COLUMNS, MAX_ROWS, Column, Table, check_rows, key
from radiomap_core.files.table.delimited import parse_table

__all__ = ["MAX_COLUMNS", "MAX_ROWS", "Column", "Table", "check_rows", "key", "parse_table"]
