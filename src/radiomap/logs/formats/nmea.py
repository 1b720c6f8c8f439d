"""A GPS receiver's NMEA 0183 sentences, as a track."""

import re
from collections import Counter
from datetime import datetime, timedelta

from radiomap.logs.formats.log import ABOVE_SEA, Log, Source
from radiomap.logs.formats.records import Record, Records
from radiomap_core.errors import RadiomapError

_ANY_SENTENCE = re.compile(r"\$(G[A-Z]|BD)[A-Z]{3},")
_FIX_SENTENCE = re.compile(r"\$(?:G[A-Z]|BD)(?:GGA|RMC),[^$*\n]*(?:\*\w\w)?")


def recognises(source: Source) -> bool:
    return 2 * len(_ANY_SENTENCE.findall(source.opening)) > source.opening.count("\n")


def read(source: Source) -> Log:
    """GGA has the height and RMC the date, so the sentences of one instant make one row."""
    import pynmea2

    records, skipped = Records(source), Counter[str]()
    record: Record = {}
    dated = next(filter(None, (_date(match[0]) for match in _FIX_SENTENCE.finditer(source.text[: 2**20]))), None)
    for match in _FIX_SENTENCE.finditer(source.text):
        try:
            sentence = pynmea2.parse(match[0])
            dated = _date(match[0]) or dated
            fields = {"time": _time(datetime.combine(dated or datetime.min, sentence.timestamp, None), dated)}
            if sentence.is_valid and sentence.lat_dir and sentence.lon_dir:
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


def _date(text: str) -> datetime | None:
    """The date and time of a whole RMC sentence with a fix."""
    import pynmea2

    try:
        sentence = pynmea2.parse(text) if text[3:6] == "RMC" else None
        return sentence.datetime.replace(tzinfo=None) if sentence and sentence.is_valid else None
    except (ValueError, TypeError):
        return None


def _time(moment: datetime, dated: datetime | None) -> str:
    """On the day that puts it nearest to the last full date, which may be from before midnight."""
    if dated is None:
        return moment.time().isoformat()
    return (moment + timedelta(days=round((dated - moment) / timedelta(days=1)))).isoformat()
