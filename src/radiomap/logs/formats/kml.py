"""KML tracks, points and lines. Extended data and descriptions become columns."""

import re
from xml.etree.ElementTree import Element

from radiomap.logs.formats.log import ABOVE_GROUND, ABOVE_SEA, Log, Source
from radiomap.logs.formats.records import (
    Record,
    Records,
    described,
    elements,
    has_level,
    likeliest,
    middles,
    with_level_in_words,
)

ALTITUDES = {"absolute": ABOVE_SEA, "relativeToGround": ABOVE_GROUND}  # in any other mode KML ignores the height


def recognises(source: Source) -> bool:
    return bool(re.match(r"(<[?!].*?)?<(\w+:)?(kml|Document)\b", source.opening, re.DOTALL))


def read(source: Source) -> Log:
    tracks = Records(str(source.path))
    points = Records(str(source.path))
    lines = Records(str(source.path))
    segments = Records(str(source.path))
    measured_lines = 0
    cut: list[str] = []
    for mark in elements(source, {"Placemark"}, cut):
        for track in mark.iter("Track"):
            series = {"time": track.findall("when")}
            series |= {data.get("name", ""): data.findall("value") for data in track.iter("SimpleArrayData")}
            for row, place in enumerate(track.findall("coord")):
                fields = {name: cells[row].text or "" for name, cells in series.items() if row < len(cells)}
                tracks.add(fields | _place((place.text or "").split(), mark))
        for point in mark.iter("Point"):
            points.add(_fields(mark) | _place(point.findtext("coordinates", "").split(","), point))
        for line in mark.iter("LineString"):
            places = [each.split(",") for each in re.sub(r"\s*,\s*", ",", line.findtext("coordinates", "")).split()]
            for numbers in places:
                lines.add(_place(numbers, line))
            if has_level(fields := _fields(mark)):
                measured_lines += 1
                for numbers in middles(places):
                    segments.add(fields | _place(numbers, line))
    # Points without a level or a time are labels, such as the start and the end of a line.
    labels = not any(column.name == "time" for column in points.table().columns)
    groups = [tracks, lines, points] if labels else [tracks, points, lines]
    if measured_lines > 1:  # a single line with a level is a track with a summary
        groups.append(segments)
    return Log("KML", likeliest(source, groups, cut))


def _place(numbers: list[str], geometry: Element) -> Record:
    altitude = ALTITUDES.get(geometry.findtext(".//altitudeMode", "").strip())
    return dict(zip(("longitude", "latitude", *([altitude] if altitude else [])), numbers, strict=False))


def _fields(mark: Element) -> Record:
    record = described(mark.findtext("name")) | described(mark.findtext("description"))
    record |= {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
    record |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
    named = {"name": mark.findtext("name"), "time": mark.findtext("TimeStamp/when") or mark.findtext("TimeSpan/begin")}
    record = {name: text for name, text in named.items() if text} | record
    return with_level_in_words(record, mark.findtext("name"), mark.findtext("description"))
