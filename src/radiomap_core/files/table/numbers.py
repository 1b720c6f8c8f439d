"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u2032": "'", "\u2033": '"', "º": "°"})
_UNIT = r"(?:\s*(?:dbm|dbfs|db|m|s|deg|°|[kmg]?hz))?"
_NUMBER = re.compile(rf"([-+]?)\s?(\d[\d.,' ]*?|[.,]\d+)(e[-+]?\d+)?{_UNIT}", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:[.,' ]\d{3})+|\d{1,2}(?:,\d\d)+,\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([-+NSEW]?)\s*{_PART}\s*°?(?:(?<=[°\s])\s*{_PART}\s*'(?:\s*{_PART}\s*(?:"|'')?)?)?\s*([NSEW]?)""",
    re.IGNORECASE,
)
# A mark is surely the decimal one unless one to three digits precede it and exactly three follow.
_SURELY = r"(?:(?:\d{{4}}|(?<![\d.,])0|{other}\d{{3}}){mark}\d+|\d{mark}(?:\d{{1,2}}|\d{{4,}}))(?![\d.,])"
_SURELY_COMMA = re.compile(_SURELY.format(mark=",", other=r"\.") + r"|\d\.\d{3}\.\d{3}")
_SURELY_POINT = re.compile(_SURELY.format(mark=r"\.", other=",") + r"|\d,\d{3},\d{3}")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that these cells show to be the decimal one; None if they are all like 1,234 or 1.234."""
    numbers = [cell for cell in cells if is_number(cell)]
    commas, points = (sum(1 for cell in numbers if mark.search(cell)) for mark in (_SURELY_COMMA, _SURELY_POINT))
    if commas == points == 0:
        return None
    return "," if commas > points else "."


def is_number(cell: str) -> bool:
    return not (math.isnan(parse_number(cell, ".")) and math.isnan(parse_number(cell, ",")))


def parse_number(cell: str, mark: str) -> float:
    if not cell:
        return math.nan
    try:
        return float(cell if mark == "." else cell.replace(".", "!").replace(",", "."))
    except ValueError:
        return _decorated(cell, mark) if len(cell) < 64 else math.nan


@lru_cache(maxsize=4096)
def _decorated(cell: str, mark: str) -> float:
    """A number with a unit, grouped digits, a typographic minus or a spreadsheet's quoting; or an angle."""
    text = unicodedata.normalize("NFKC", cell.translate(_TIDY)).strip().removeprefix("'")
    text = re.sub(r'^="(.*)"$', r"\1", text)
    text = re.sub(r"^\((\d.*)\)$|^(\d[\d.,]*)-$", lambda match: "-" + (match[1] or match[2]), text)
    match = _NUMBER.fullmatch(text)
    if not match or text.endswith("S"):  # south, not seconds
        return _angle(text)
    sign, digits, exponent = match.groups("")
    whole, marked, fraction = digits.strip().partition(mark)
    if _GROUPED.fullmatch(whole) and not whole.startswith("0"):
        whole = re.sub(r"\D", "", whole)
    elif not marked:  # the other mark, where it cannot be grouping digits
        whole = whole.replace(",", ".")
    try:
        return float(f"{sign}{whole}{'.' if marked else ''}{fraction}{exponent}")
    except ValueError:
        return math.nan


def _angle(text: str) -> float:
    """Degrees from 51.9 N or 8°23'26.8"W."""
    match = _ANGLE.fullmatch(text)
    if not match or not (match[3] or match[5] or (match[1].isalpha() and re.search("[.,°]", text))):
        return math.nan
    degrees = sum(float((part or "0").replace(",", ".")) / 60**power for power, part in enumerate(match.groups()[1:4]))
    return -degrees if set((match[1] + match[5]).upper()) & set("-SW") else degrees
