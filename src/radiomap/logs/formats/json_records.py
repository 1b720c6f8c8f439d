"""JSON, JSON lines and GeoJSON. Nested fields become columns such as metadata.gateways.rssi."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from radiomap.logs.fields.names import fit
from radiomap.logs.formats.log import Log, Source
from radiomap.logs.formats.records import Record, Records, has_level, middles
from radiomap_core.errors import RadiomapError

MAX_DOCUMENT_LETTERS = 128 * 2**20  # a document is held whole, at several times its size; JSON lines are not
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)  # numbers stay text
_NEXT_VALUE = re.compile(r"[^\s,\x1e]")
_WHOLE_LINE = re.compile(r'\s*\{\s*".*\}\s*')  # members of a list end in a comma
_TRAILING_COMMA = re.compile(r",\s*(?=[]}])")
_AXES = ("longitude", "latitude", "altitude (m)")


def recognises(source: Source) -> bool:
    return bool(re.match(r'\x1e?(\{\s*["}]|\[\s*[]{[])', source.opening)) or _is_by_line(source)


def _is_by_line(source: Source) -> bool:
    """Whether most of the first lines are whole objects. A log that was rotated may begin mid-line."""
    lines = [line for line in source.text[: 2**20].split("\n", 20)[:20] if line.strip()]
    whole = sum(bool(_WHOLE_LINE.fullmatch(line)) for line in lines)
    return whole > max(1, len(lines) / 2)


def read(source: Source) -> Log:
    records = Records(str(source.path))
    skipped = Counter[str]()
    by_line = _is_by_line(source)
    try:
        for value in _lines(source.text, skipped) if by_line else _documents(source):
            for entry in _entries(value):
                for record in _flatten(entry, ""):
                    records.add(record)
    except RecursionError:
        raise RadiomapError(f"{source.path} is nested too deeply to be a log; export it as CSV") from None
    table = records.table()
    if not table.columns:
        raise RadiomapError(f"{source.path} holds no records; give a list of objects, each with a position and a level")
    table.skipped = skipped
    return Log("JSON lines" if by_line else "JSON", table)


def _lines(text: str, skipped: Counter[str]) -> Iterator[Any]:
    for line in re.finditer(r"[^\s\x1e][^\n]*", text):
        try:
            yield _record(line[0])
        except ValueError:
            skipped["not valid JSON"] += 1


def _record(line: str) -> Any:
    """A logger that prints its JSON field by field may leave a comma after the last."""
    try:
        return _DECODER.raw_decode(line)[0]
    except ValueError:
        return _DECODER.raw_decode(_TRAILING_COMMA.sub("", line))[0]


def _documents(source: Source) -> Iterator[Any]:
    """Usually one. A program that prints each message leaves one after another."""
    text = source.whole_text() if source.shortened else source.text
    end = 0
    if len(text) > MAX_DOCUMENT_LETTERS:
        raise RadiomapError(
            f"{source.path} is past the limit of {MAX_DOCUMENT_LETTERS >> 20} MiB for one JSON document; "
            "make JSON lines of it with `jq -c '.[]'`"
        )
    while start := _NEXT_VALUE.search(text, end):
        try:
            value, end = _DECODER.raw_decode(text, start.start())
        except ValueError as error:
            raise RadiomapError(
                f"{source.path} is not valid JSON ({error}); mend it there, or export it again"
            ) from None
        yield value


def _entries(value: Any) -> list[Any]:
    """The records of a document, whether it lists them, keys them, or holds a column to each field."""
    if isinstance(value, list):
        if value and all(isinstance(row, list) for row in value):  # the first is the header
            return [dict(zip(map(str, value[0]), row, strict=False)) for row in value[1:]]
        return value
    if not isinstance(value, dict):
        return []
    if isinstance(value.get("features"), list):
        return value["features"]
    if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
        return _entries([value["columns"], *value["data"]])
    parts = list(value.values())
    if len(parts) > 1 and all(isinstance(part, dict) and part and part.keys() == parts[0].keys() for part in parts):
        if not all(map(str.isdecimal, parts[0])):
            return parts
        parts = [list(part.values()) for part in parts]
    if len(parts) > 1 and all(isinstance(part, list) and len(part) == len(parts[0]) for part in parts):
        return [dict(zip(value, row, strict=True)) for row in zip(*parts, strict=True)]
    return [value]


def _flatten(value: Any, prefix: str) -> Iterator[Record]:
    """One record, or one for each member of a list within it, such as the gateways that heard a packet."""
    fields: Record = {}
    lists: dict[str, list[Any]] = {}
    _gather(value, prefix, fields, lists)
    heard = [name for name, members in lists.items() if any(_has_level(member) for member in members[:20])]
    if not lists:
        yield fields
    for name in heard or sorted(lists, key=lambda name: -len(lists[name]))[:1]:
        for member in lists[name]:
            for record in _flatten(member, name):
                yield fields | record


def _gather(value: Any, prefix: str, fields: Record, lists: dict[str, list[Any]]) -> None:
    if not isinstance(value, dict):
        return
    if value.get("type") == "Feature" or {"geometry", "properties"} <= value.keys():
        properties = value["properties"] if isinstance(value.get("properties"), dict) else {}
        _gather({name: item for name, item in properties.items() if name != "coordTimes"}, prefix, fields, lists)
        _gather_geometry(value.get("geometry"), properties.get("coordTimes"), prefix, fields, lists)
        return
    if value.get("type") == "Point" and "coordinates" in value:
        _gather_geometry(value, None, prefix, fields, lists)
        return
    for name, item in value.items():
        if isinstance(item, dict):
            _gather(item, f"{prefix}{name}.", fields, lists)
        elif not isinstance(item, list):
            fields[prefix + name] = "" if item is None else str(item)
        elif item and isinstance(item[0], dict):
            lists[f"{prefix}{name}."] = item
        elif len(item) <= 3:
            fields[prefix + name] = " ".join(map(str, item))


def _gather_geometry(geometry: Any, times: Any, prefix: str, fields: Record, lists: dict[str, list[Any]]) -> None:
    if not (isinstance(geometry, dict) and isinstance(places := geometry.get("coordinates"), list)):
        return
    if geometry.get("type") == "Point":
        fields.update(zip((prefix + axis for axis in _AXES), map(str, places), strict=False))
    elif geometry.get("type") in ("LineString", "MultiPoint"):
        places = [place for place in places if isinstance(place, list)]
        if geometry["type"] == "LineString" and has_level(fields) and not times:
            places = list(middles(places))
        lists[prefix] = [dict(zip(_AXES, place, strict=False)) for place in places]
        for point, time in zip(lists[prefix], times if isinstance(times, list) else (), strict=False):
            point["time"] = time


def _has_level(value: Any) -> bool:
    if isinstance(value, list):
        return any(map(_has_level, value[:20]))
    return isinstance(value, dict) and any(fit(name, "level") or _has_level(item) for name, item in value.items())
