"""GPX tracks, routes and waypoints. Extensions and descriptions become columns."""

import re

from radiomap.logs.formats.log import ABOVE_SEA, Log, Source
from radiomap.logs.formats.records import Records, described, elements, likeliest, with_level_in_words


def recognises(source: Source) -> bool:
    return bool(re.match(r"(<[?!].*?)?<(\w+:)?gpx\b", source.opening, re.DOTALL))


def read(source: Source) -> Log:
    groups = {tag: Records(str(source.path)) for tag in ("trkpt", "rtept", "wpt")}
    cut: list[str] = []
    for point in elements(source, set(groups), cut):
        record = {"latitude": point.get("lat", ""), "longitude": point.get("lon", "")}
        for field in point.iter():
            if field.tag in ("name", "cmt", "desc"):
                record = described(field.text) | record
            if not len(field) and field.text and field.text.strip():
                record[ABOVE_SEA if field.tag == "ele" else field.tag] = field.text.strip()
        words = point.findtext("desc") or point.findtext("cmt")
        groups[point.tag].add(with_level_in_words(record, point.findtext("name"), words))
    return Log("GPX", likeliest(source, list(groups.values()), cut))
