"""A GPS receiver's NMEA 0183 sentences, as a track."""

import re
from collections import Counter
from datetime import datetime, timedelta
from typing import Any

from radiomap.logs.formats.log import ABOVE_SEA, Log, Source
from radiomap.logs.formats.records import Record, Records
from radiomap_core.errors import RadiomapError

_ANY_SENTENCE = re.compile(r"\$(G[A-Z]|BD)[A-Z]{3},")
_FIX_SENTENCE = re.compile(r"\$(?:G[A-Z]|BD)(?:GGA|RMC|ZDA),[^$*\n]*(?:\*\w\w)?")


def recognises(source: Source) -> bool:
    return 2 * len(_ANY_SENTENCE.findall(source.opening)) > source.opening.count("\n")


def read(source: Source) -> Log:
    """GGA has the height, and RMC or ZDA the date, so the sentences of one instant make one row."""
    import pynmea2

    records = Records(str(source.path))
    skipped = Counter[str]()
    record: Record = {}
    dated = next(filter(None, (_date(match[0]) for match in _FIX_SENTENCE.finditer(source.text[: 2**20]))), None)
    for match in _FIX_SENTENCE.finditer(source.text):
        try:
            sentence = pynmea2.parse(match[0])
            dated = _date(match[0]) or dated
            if sentence.sentence_type == "ZDA":
                continue
            fields = {"time": _time(datetime.combine(dated or datetime.min, sentence.timestamp, None), dated)}
            if _has_fix(sentence) and sentence.lat_dir and sentence.lon_dir:
                fields |= {"latitude": repr(sentence.latitude), "longitude": repr(sentence.longitude)}
                fields |= {ABOVE_SEA: str(sentence.altitude)} if sentence.sentence_type == "GGA" else {}
        except (ValueError, TypeError):  # a bad checksum, or a receiver that does not know the time yet
            skipped["damaged or empty sentence"] += 1
            continue
        if record and record["time"] != fields["time"]:
            records.add(record)
            record = {}
        record |= fields
    if not record:
        raise RadiomapError(f"{source.path} has no whole GGA or RMC sentence; set the receiver to log them")
    records.add(record)
    table = records.table()
    table.skipped = skipped
    return Log("NMEA", table)


def _has_fix(sentence: Any) -> bool:
    """NMEA 4.10 ends RMC with a status that is V on most receivers, fix or none. pynmea2 takes that for no fix."""
    if sentence.sentence_type == "GGA":
        return bool(sentence.is_valid)
    mode = "".join(sentence.data[11:12])
    return sentence.status == "A" and mode not in ("N", "E")  # none, and dead reckoning


def _date(text: str) -> datetime | None:
    """The date and time of a whole ZDA sentence, or of an RMC sentence with a fix."""
    import pynmea2

    try:
        sentence = None if text[3:6] == "GGA" else pynmea2.parse(text)
        if sentence and (sentence.sentence_type == "ZDA" or _has_fix(sentence)):
            return datetime.combine(sentence.datestamp, sentence.timestamp, None)
        return None
    except (ValueError, TypeError):
        return None


def _time(moment: datetime, dated: datetime | None) -> str:
    """On the day that puts it nearest to the last full date, which may be from before midnight."""
    if dated is None:
        return moment.time().isoformat()
    return (moment + timedelta(days=round((dated - moment) / timedelta(days=1)))).isoformat()
