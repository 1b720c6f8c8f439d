"""One spelling for a name or number, however it was typed."""

import re
import unicodedata
from decimal import Context

_ADDRESS = re.compile(r"(?:[0-9a-f]{2}[:-]){5,7}[0-9a-f]{2}|(?:[0-9a-f]{4}\.){2}[0-9a-f]{4}")
# 12e3 alone is more often hexadecimal, so an exponent needs a decimal mark or a sign.
_NUMBER = re.compile(r"[-+]?(?:\d+|\d+[.,]\d*(?:e\d\d?)?|\d+(?:[.,]\d*)?e[-+]\d\d?)", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:,\d{3}){2,}|[1-9]\d{0,2}(?:[ ']\d{3})+", re.ASCII)
_HEXADECIMAL = re.compile(r"0x[0-9a-f]{1,16}")
_EXACT = Context(prec=200)


def spelling(text: str) -> str:
    """The same text for 409, 0409, 409,0, 4.09E+02 and 0x199, and for AA:BB:CC:00:11:22 and aa-bb-cc-00-11-22."""
    text = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    if _ADDRESS.fullmatch(text) or _GROUPED.fullmatch(text):
        text = re.sub(r"\W", "", text)
    if _HEXADECIMAL.fullmatch(text):
        return str(int(text, 16))
    if len(text) < 100 and _NUMBER.fullmatch(text):
        return f"{_EXACT.create_decimal(text.replace(',', '.')).normalize(_EXACT):f}"
    return re.sub(r"(?<=\w)\.$", "", text)
