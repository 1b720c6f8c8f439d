"""Finding the row of names among titles, notes and units."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import median_low

from radiomap_core.files.table.columns import MAX_COLUMNS
from radiomap_core.files.table.numbers import is_number

HEAD_LINES = 200  # the header is among these
ROWS_COMPARED = 20

Familiarity = Callable[[list[str]], int]  # how much a row looks like the header that the caller hopes for; 0 for not


@dataclass(frozen=True)
class Header:
    row: int  # -1 where the table has none
    names: list[str]
    fits: bool  # whether it is as wide as the rows beneath
    familiarity: int  # with no names, how many numbers a row has

    @property
    def merit(self) -> tuple[bool, bool, bool, int]:
        return self.row >= 0, self.familiarity > 0, self.fits, self.familiarity


def find_header(rows: list[list[str]], familiarity: Familiarity) -> Header | None:
    """The row of names that best fits the numbers beneath it. None where the rows hold no numbers."""
    numbers = [sum(map(is_number, row[:MAX_COLUMNS])) if len(row) > 1 else 0 for row in rows]
    best = None
    for index, row in enumerate(rows):
        named = sum(1 for cell in row if cell.strip())
        below = [rows[later] for later in range(index + 1, len(rows)) if numbers[later]][:ROWS_COMPARED]
        known = familiarity(row[:MAX_COLUMNS]) if named > 1 and 2 * numbers[index] < named else -1
        if below and (known > 0 or (known == 0 and not numbers[index] and not any(numbers[:index][-3:]))):
            fits = named <= max(map(len, below)) and median_low(map(filled_width, below)) <= len(row)
            if best is None or (known, fits, named) > (best.familiarity, best.fits, filled_width(best.names)):
                best = Header(index, row, fits, known)
    if best is None and any(numbers):
        width = median_low(len(row) for row, count in zip(rows, numbers, strict=True) if count)
        return Header(-1, [""] * width, True, max(numbers))
    return best


def filled_width(row: list[str]) -> int:
    """The number of fields up to the last that is not blank."""
    return max((index for index, cell in enumerate(row, 1) if cell.strip()), default=0)
