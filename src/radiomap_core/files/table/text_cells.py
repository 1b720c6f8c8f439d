"""Users' text in a CSV cell: on one line, and never a formula, a number or a date to a spreadsheet."""

import re

GUARD = "'"
_WHOLE_NUMBER = re.compile(r"0|[1-9][0-9]{0,10}")  # a spreadsheet saves these again as they were
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CONVERTED = re.compile(
    rf"[($]?[\d.,/ -]+(?:e[-+]?\d+|[%)])?|\d+(?::[\d.]+){{1,2}}(?: ?[ap]m)?|true|false|"
    rf"\d+[-/ ]?{_MONTH}[-/ \d]*|{_MONTH}[-/ ]?\d[-/, \d]*",
    re.IGNORECASE,
)
_FORMULA = re.compile(r"""(?:^|;)[\s"]*[-=+@\uff0b\uff0d\uff1d\uff20]|^['#]""")  # some spreadsheets split at ";"
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})|\\U(000[0-9a-f]{5}|0010[0-9a-f]{4})")


def to_cell(text: str) -> str:
    """The text as a CSV field. Where a spreadsheet would change it, it follows an apostrophe, with \\uXXXX escapes."""
    converted = _CONVERTED.fullmatch(text) and not _WHOLE_NUMBER.fullmatch(text)
    if converted or _FORMULA.search(text) or not text.isprintable() or text != text.strip() or not text:
        body = text.rstrip(" ")
        plain = (letter if letter.isprintable() and letter not in "\\;" else _escaped(letter) for letter in body)
        text = GUARD + "".join(plain) + _escaped(" ") * (len(text) - len(body))
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"|]', text) else text


def from_cell(cell: str) -> str:
    """The text that `to_cell` wrote, given the field without its CSV quotes."""
    if not cell.startswith(GUARD):
        return cell
    return _ESCAPE.sub(lambda escape: chr(int(escape[1] or escape[2], 16)), cell[1:])


def _escaped(letter: str) -> str:
    return f"\\u{ord(letter):04x}" if ord(letter) < 2**16 else f"\\U{ord(letter):08x}"
