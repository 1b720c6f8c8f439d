"""The usual names of columns."""

import re
import unicodedata
from functools import lru_cache

NONE, PARTLY, EXACTLY = 0, 1, 2  # how well a name fits a role

_UNITS = "m|metres|meters|ft|feet|km|deg|degs|degree|degrees|dd|e7|db|dbm|dbfs|dbuv|s|sec|secs|seconds|ms|us|ns|utc"
_FILLERS = "gps|gnss|wgs|84|pos|position|pose|local|coord|coordinate|field|value|data|decimal|in"
_IGNORED = re.compile(f"{_UNITS}|{_FILLERS}")

# A role's pattern is matched against the words of a name run together, so "Cell ID", "cell_id" and "CellID" are one.
_ROLES = {
    "level": "rss|rssi|rsrp|ssrsrp|rscp|rxlev|(rx|received|signal)?(level|power|strength)|signal|sig|pwr|prx|"
    "pegel|dbm|db|dbfs|rxpwr|receivedsignalstrength|remrssi",
    "latitude": "lat|latitude|latitud|latitudine|breite|breitengrad",
    "longitude": "lon|lng|long|longitude|longitud|longitudine|lange|langengrad",
    "x": "x|east|easting",
    "y": "y|north|northing",
    "altitude": "z|up|(rel|relative)?(alt|altitude|height)(rel|relative|agl|msl|amsl)?|elevation|ele|agl|hohe",
    "time": "t|time|timestamp|stamp|datetime|(unix|epoch|elapsed)(time|timestamp)?|time(boot|usec|unix)|utc|"
    "zeit|uhrzeit|firstseen|seconds|millis",
    "date": "date|datum|day",
    "fix": "fix|fixtype|fixquality",
    "transmitter": "(serving|physical)?cell(id|identity|identification)?|pci|e?ci|cid|nci|e?cgi|bssid|mac|macaddress|"
    "e?ssid|ap|(tx|transmitter|beacon|gateway|node|sector|beam)(id)?|band|channel|chan|"
    "(e|u|nr)?arfcn|(center|centre|carrier)?freq(uency)?(hz|khz|mhz|ghz)?",
    "network": "network(mode|type|tech)?|tech|technology|rat|operator(name)?|plmn",
    "source": "source",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
# Words that make a column something else: "tx power", "battery level", "lat error", "velocity x", "channel width".
_SOMETHING_ELSE = re.compile(
    "noise|snr|sinr|rsrq|battery|batt|bat|volt|voltage|err|error|accuracy|acc|std|sigma|var|variance|vel|velocity|"
    "speed|accel|gyro|mag|orientation|target|width|bandwidth|loss|pathloss|gain|count|quality|zone|rc"
)


def words(name: str) -> list[str]:
    """ "RxLevel (dBm)" is rx, level, dbm."""
    plain = unicodedata.normalize("NFKD", name[:200].replace("µ", "u")).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?i)dbm|[kmg]hz|\b[mu]w\b|(?<=_)[mu]w\b", lambda unit: f" {unit[0].lower()} ", plain).replace(
        "dB", " db "
    )
    return re.findall("e7|[a-z]+|[0-9]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def key(name: str) -> str:
    """What is left of a name when case, spaces and punctuation do not count."""
    return "".join(character for character in unicodedata.normalize("NFKC", name).casefold() if character.isalnum())


@lru_cache(maxsize=2**16)
def fit(name: str, role: str) -> int:
    pattern, every = _PATTERNS[role], words(name)
    if role == "altitude" and {"deg", "degrees", "angle"} & set(every):
        return NONE
    bare = [word for word in every if not _IGNORED.fullmatch(word)]
    if pattern.fullmatch("".join(bare)) or pattern.fullmatch("".join(every)):
        return EXACTLY
    if any(map(_SOMETHING_ELSE.fullmatch, every)) or (role == "level" and "tx" in every):
        return NONE
    if role in ("transmitter", "network"):  # "wifi channel" is one, and "channel load" is not
        last = [word for word in words(name.partition("(")[0]) if not word.isdigit()]
        endings = {"".join(last[-length:]) for length in (1, 2, 3)} - {"tx"}
        return PARTLY if any(map(pattern.fullmatch, endings)) else NONE
    runs = ("".join(every[start : start + length]) for start in range(len(every)) for length in (1, 2, 3))
    return PARTLY if any(pattern.fullmatch(run) for run in runs if run not in ("t", "up", "day")) else NONE


def roles_named(names: list[str]) -> int:
    """How many of the things that a map needs are among these names: the mark of a header."""
    roles = ("level", "latitude", "longitude", "x", "y", "time")
    return sum(max((fit(name, role) for name in names), default=NONE) for role in roles)
