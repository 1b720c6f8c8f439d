"""Tables from records whose fields differ, as those of JSON, GPX and KML do."""

import html
import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from radiomap.logs.fields.names import fit
from radiomap.logs.formats.log import Source
from radiomap_core.errors import RadiomapError
from radiomap_core.files.table import MAX_COLUMNS, Column, Table, arrow, check_rows
from radiomap_core.files.table.columns import ROWS_AT_ONCE
from radiomap_core.files.table.numbers import parse_number

Record = dict[str, str]
MAX_CELLS = 200_000_000  # an empty cell takes room too
_LABELLED = re.compile(r"\s*([^\W\d][^:=]{0,40}?)\s*[:=]\s*(\S.*?)\s*")
_NEGATIVE = r"[-\u2212\u2013]\d+(?:[.,]\d+)?"
_LEVEL_ALONE = re.compile(rf"\s*({_NEGATIVE})\s*(?:dBm?)?\s*", re.IGNORECASE)
_LEVEL_IN_DBM = re.compile(rf"({_NEGATIVE})\s*dBm\b", re.IGNORECASE)
_LEVEL_AT_THE_END = re.compile(r"[\s(\[:=]([-\u2212](?:[2-9]\d|1[0-4]\d)(?:[.,]\d+)?)\s*(?:dB)?[)\]]?\s*$")


class Records:
    """Gathers records into a table. A field that a record lacks is an empty cell."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._cells: dict[str, list[arrow.Cells]] = {}  # by column, a part for each batch
        self._blanks: list[arrow.Cells] = []  # for a column that the batches so far have lacked
        self._batch: list[Record] = []
        self._rows = 0

    def add(self, record: Record) -> None:
        self._batch.append(record)
        if len(self._batch) == ROWS_AT_ONCE:
            self._store()

    def table(self) -> Table:
        """The table of all that was added."""
        self._store()
        columns = [Column(name, arrow.joined(parts)) for name, parts in self._cells.items()]
        return Table(self._source, columns, self._rows)

    def _store(self) -> None:
        if not self._batch:
            return
        names = dict.fromkeys(name for record in self._batch for name in record)
        width = len(names.keys() | self._cells.keys())
        self._rows += len(self._batch)
        check_rows(self._rows, self._source)
        if width > MAX_COLUMNS or width * self._rows > MAX_CELLS:
            raise RadiomapError(
                f"{self._source} has more than the limit of {MAX_COLUMNS:,} fields or {MAX_CELLS:,} cells; export fewer"
            )
        self._cells |= {name: list(self._blanks) for name in names if name not in self._cells}
        self._blanks.append(arrow.of_texts([""] * len(self._batch)))
        for name, parts in self._cells.items():
            cells = (record.get(name, "").replace("\x00", "") for record in self._batch)
            parts.append(arrow.of_texts(list(cells)) if name in names else self._blanks[-1])
        self._batch = []


def likeliest(source: Source, groups: list[Records], cut: list[str]) -> Table:
    """Of a file's kinds of point, the first that has a signal level, or else the first that there is."""
    tables = [table for group in groups if (table := group.table()).rows]
    if not tables:
        where = f" before its {cut[0]}" if cut else ""
        raise RadiomapError(f"{source.path} has no points{where}; export it again")
    table = max(tables, key=lambda each: any(fit(column.name, "level") for column in each.columns))
    table.skipped.update(cut)
    return table


def elements(source: Source, tags: set[str], cut: list[str]) -> Iterator[Element]:
    """Each whole XML element with one of these tags, less namespaces. If the text breaks off, `cut` gets a reason."""
    text = source.text.lstrip()
    parser = XMLPullParser(["end"])  # type: ignore[var-annotated]
    if "<!ENTITY" in text:
        raise RadiomapError(f"{source.path} defines XML entities, which no logger does; export it again")
    try:
        for start in range(0, len(text), 2**16):
            parser.feed(text[start : start + 2**16])
            for _, element in parser.read_events():  # type: ignore[misc]
                assert isinstance(element, Element)
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in tags:
                    yield element
                    element.clear()
    except ParseError as error:
        if text.count("\n") - error.position[0] > 20 or text.rstrip().endswith(("</gpx>", "</kml>")):
            raise RadiomapError(
                f"{source.path} is not valid XML ({error}); mend that line, or export it again"
            ) from None
    try:
        parser.close()
    except ParseError:
        if not source.shortened:
            cut.append("cut-off end")


def described(text: str | None) -> Record:
    """The fields in a description such as "RSSI: -71 dBm<br>Channel: 6", or in an HTML table."""
    text = _plain(text)
    pairs = (_LABELLED.fullmatch(part) for part in re.split(r"[\n;|]|,\s*(?=[^\W\d][\w ]{0,40}[:=])", text))
    return {pair[1]: pair[2] for pair in pairs if pair}


def has_level(record: Record) -> bool:
    return any(fit(name, "level") for name in record)


def with_level_in_words(record: Record, name: str | None, description: str | None) -> Record:
    """A record with no field for its level takes that of a name like "Barn -58 dBm", or else of its description."""
    if has_level(record):
        return record
    name = _plain(name)
    in_name = _LEVEL_ALONE.fullmatch(name) or _LEVEL_IN_DBM.search(name) or _LEVEL_AT_THE_END.search(name)
    if in_name:
        rest = f"{name[: in_name.start()]} {name[in_name.end() :]}".strip(" ()[]:=,@")
        return record | {"name": rest, "level": in_name[1]}
    description = _plain(description)
    levels = [alone[1]] if (alone := _LEVEL_ALONE.fullmatch(description)) else _LEVEL_IN_DBM.findall(description)
    return record | {"level": levels[0]} if len(levels) == 1 else record


def middles(places: Sequence[Sequence[object]]) -> Iterator[list[str]]:
    """The middle of each segment of a line whose points are a longitude, a latitude and perhaps a height."""
    for start, end in pairwise([parse_number(str(cell), ".") for cell in place] for place in places):
        if start and end and abs(end[0] - start[0]) > 180:  # across the antimeridian
            end = [end[0] + math.copysign(360, start[0]), *end[1:]]
        middle = [(one + other) / 2 for one, other in zip(start, end, strict=False)]
        if middle and middle[0] < -180:
            middle[0] += 360
        yield list(map(repr, middle))


def _plain(text: str | None) -> str:
    """Without HTML."""
    text = re.sub(r"(?i):?\s*</t[dh]>\s*<td[^<>]*>", ": ", (text or "")[:10_000])
    return html.unescape(re.sub(r"<[^<>]*>", "", re.sub(r"(?i)<(br|/tr|/p|/li|/div)[^<>]*>", "\n", text)))
