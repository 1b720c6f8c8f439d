"""Apps that write a file for each scan. Those files are one log, and one flight."""

from collections import Counter, defaultdict

from radiomap.logs.fields.names import fit
from radiomap.logs.formats.log import Log
from radiomap.logs.formats.records import Records
from radiomap_core.files.table import Table

MOST_ROWS = 1000  # of one scan


def join_scans(logs: list[Log]) -> list[Log]:
    """The logs, with the scans of each format as one. A scan that heard nothing has the others' fields but no level."""
    by_format: dict[str, list[tuple[Log, Table]]] = defaultdict(list)
    for log in logs:
        if log.table and not (log.positions or log.level or log.signal_kind) and _is_one_scan(log.table):
            by_format[log.format].append((log, log.table))
    for candidates in by_format.values():
        names = [{column.name for column in table.columns} for _, table in candidates]
        usual = set().union(*(each for each in names if any(fit(name, "level") for name in each)))
        scans = [scan for scan, each in zip(candidates, names, strict=True) if 2 * len(each & usual) > len(each)]
        if len(scans) > 1:
            first = scans[0][0]
            name = f"{first.name} and {len(scans) - 1:,} more scans"
            joined = Log(first.format, _joined(name, [table for _, table in scans]), name=name)
            later = {id(log) for log, _ in scans[1:]}
            logs = [joined if log is first else log for log in logs if id(log) not in later]
    return logs


def _is_one_scan(table: Table) -> bool:
    """Whether its rows are from one place or, lacking places, from one time."""
    if table.rows > MOST_ROWS:
        return False
    for roles in (("latitude", "longitude", "x", "y", "position"), ("time",)):
        if columns := [each for each in table.columns if any(fit(each.name, role) for role in roles)]:
            return all(len(set(column.sample())) <= 1 for column in columns)
    return False


def _joined(name: str, tables: list[Table]) -> Table:
    records = Records(name)
    for table in tables:
        names = [column.name for column in table.columns]
        for cells in zip(*(next(column.cells(), []) for column in table.columns), strict=True):
            records.add(dict(zip(names, cells, strict=True)))
    joined = records.table()
    joined.skipped = sum((table.skipped for table in tables), Counter())
    model = tables[0].columns[0]
    for column in joined.columns:
        column.mark = model.mark
        column.mark_is_given = model.mark_is_given
    return joined
