"""The usual names of columns."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

NONE, PARTLY, EXACTLY = range(3)  # how well a name fits a role

_UNITS = "m|metres|meters|ft|feet|[kcm]m|degs?|degrees?|dd|e[567]|db|dbm|dbfs|dbuv|s|secs?|seconds|[mun]s|utc"
_FILLERS = "gps|gnss|wgs|84|pos|position|pose|local|coord|coordinate|field|value|data|decimal|in|current"
_IGNORED = re.compile(f"{_UNITS}|{_FILLERS}")

_ID = "(id|ids|eui|addr|address|name|num|mac)?"
# The kinds of column that tell transmitters apart, the most telling first.
IDENTITIES = {
    "transmitter": "transmitter(id|name)?|tx(id|name)",
    "address": "bssid|mac|macaddr(ess)?|(source|src|trans)mac|bdaddr|netid",
    "gateway": f"(gateways?|gtw|gw|hotspots?|basestation|repeater){_ID}|(receiver|station|bs)(id|name)",
    "cell": "(serving)?cell(id|identity|identification)?|e?ci|cid|nci|e?cgi",
    "pci": "physicalcell(id|identity)?|physcellid|pci|psc",
    "node": f"(from|sender|node|beacon|ap|anchor|tower|enb|gnb|enodeb){_ID}|dev(ice)?(id|eui|addr|name)|callsign|tx",
    "sector": "(sector|beam)(id)?",
    "ssid": "e?ssid",
    "band": "band|(e|u|nr)?arfcn",
    "frequency": "(center|centre|carrier)?freq(uency)?(hz|khz|mhz|ghz)?",
    "channel": "channel|chan",
    "operator": "operator(name)?|plmn",
    "technology": "network|net(work)?(mode|type|tech)|tech|technology|rat|act",
}
# A role's pattern is matched against the words of a name run together, so "Cell ID", "cell_id" and "CellID" are one.
_ROLES = IDENTITIES | {
    "level": "(rx)?(rss|rssi)|rsrp|ssrsrp|rscp|rxlev|(rx|received|signal)?(level|power|strength)|signal|sig|pwr|prx|"
    "pegel|dbm|db|dbfs|rxpwr|receivedsignalstrength|remrssi",
    "latitude": "lat|latitude|latitud|latitudine|breite|breitengrad",
    "longitude": "lon|lng|long|longitude|longitud|longitudine|lange|langengrad",
    "x": "x|east|easting",
    "y": "y|north|northing",
    "position": "gps|gnss|pos|position|loc|location|coords?|coordinates?|wkt|geom|geometry|geo|point|shape|"
    "lat(itude)?(lon|lng|long|longitude)|(lon|lng|long|longitude)lat(itude)?",
    "altitude": "z|up|(rel|relative|g|baro)?(alt|altitude|height)(rel|relative|agl|msl|amsl)?|elevation|ele|agl|hohe",
    "heading": "heading|hdg|yaw|compass",
    "time": "t|ts|time|timestamp|stamp|datetime|(unix|epoch|elapsed)(time|timestamp)?|time(boot|usec|unix)|utc|"
    "zeit|uhrzeit|(first|last)seen|seconds|millis|when|"
    "(measured|observed|captured|scanned|sampled|logged|collected|taken|received|created|recorded|reported)(at|on)",
    "date": "date|datum|day",
    "fix": "fix|fixtype|fixquality",
    "source": "source",
    "flight": "flight",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
# Words that make a column something else: "battery level", "lat error", "velocity x", "channel width".
_SOMETHING_ELSE = re.compile(
    "noise|snr|sinr|rsrq|battery|batt|bat|volt|voltage|err|error|accuracy|acc|std|sigma|var|variance|vel|velocity|"
    "speed|accel|gyro|mag|orientation|target|width|bandwidth|loss|pathloss|gain|count|quality|zone|rate"
)
_FIXED_PLACE = "home|gateways?|hotspots?|gw|gtw|tower|mast|rc|wp|waypoint"
_NOT_FOR = {
    "level": "tx|transmit|gps|gnss|sats?|satellites?|bars?|asu|threshold|sea|fuel|min|max",
    "altitude": "deg|degrees|angle|max|min|terrain|sonar|geoid|limit|offset|density|stick|gateways?|gw|rc|wp|waypoint",
    "heading": "gimbal|camera|cam|stick|rc|home|wind|des|desired",
    **dict.fromkeys(("latitude", "longitude", "x", "y", "position"), _FIXED_PLACE),
    **dict.fromkeys(IDENTITIES, "to|dest|dst|destination|relay"),
}


@lru_cache(maxsize=2**14)
def words(name: str) -> tuple[str, ...]:
    """ "RxLevel (dBm)" is rx, level, dbm."""
    plain = unicodedata.normalize("NFKD", name[:200].replace("µ", "u")).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?i)dbm|[kmg]hz|\b[mu]w\b|(?<=_)[mu]w\b", lambda unit: f" {unit[0].lower()} ", plain)
    plain = re.sub("(?<=[a-z])(?=[A-Z])|(?<=GPS)(?=[A-Z][a-z])", " ", plain.replace("dB", " db ")).lower()
    plain = re.sub("gps(?=lat|lon|lng|alt|time)", "gps ", plain)
    plain = re.sub("latitude|longitude|altitude", r" \g<0> ", plain)  # for names that have lost their capitals
    return tuple(re.findall(r"e[567](?!\d)|[a-z]+|[0-9]+", plain))


def says(name: str, pattern: str) -> bool:
    """Whether one of the name's words is one of these."""
    return any(re.fullmatch(pattern, word) for word in words(name))


def is_something_else(name: str) -> bool:
    """Whether the name is that of a quantity that no map needs."""
    return any(map(_SOMETHING_ELSE.fullmatch, words(name)))


@lru_cache(maxsize=2**16)
def fit(name: str, role: str) -> int:
    """EXACTLY where the name, or the last part of a dotted one, says nothing else; PARTLY where it says more."""
    pattern = _PATTERNS[role]
    every = words(name)
    if role in _NOT_FOR and says(name, _NOT_FOR[role]):
        return NONE
    if _is_only(every, pattern):
        return EXACTLY
    if is_something_else(name):
        return NONE
    if _is_only(words(name.rpartition(".")[2]), pattern):
        return EXACTLY
    if role in IDENTITIES:  # "wifi channel" is one, and "channel load" is not
        last = [word for word in words(name.partition("(")[0]) if not word.isdigit()]
        endings = {"".join(last[-length:]) for length in (1, 2, 3)} - {"tx", "from"}
        return PARTLY if any(map(pattern.fullmatch, endings)) else NONE
    return PARTLY if any(run not in ("t", "up", "day") for run, _ in _matches(name, role)) else NONE


def _is_only(every: tuple[str, ...], pattern: re.Pattern[str]) -> bool:
    bare = "".join(word for word in every if not _IGNORED.fullmatch(word))
    return bool(pattern.fullmatch(bare) or pattern.fullmatch("".join(every)))


def _matches(name: str, role: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each run of words that names the role, and the words that are left."""
    every = words(name)
    for length in (3, 2, 1):
        for start in range(len(every) - length + 1):
            if _PATTERNS[role].fullmatch(run := "".join(every[start : start + length])):
                yield run, every[:start] + every[start + length :]


def qualifier(name: str, role: str) -> tuple[str, ...]:
    """What a name says beside its role and unit. It pairs "RSRP (detected) - 2" with "PCI (detected) - 2"."""
    found = sorted(_matches(name, role), key=lambda match: match[0] in ("db", "dbm", "cell"))
    return tuple(word for word in (found[0][1] if found else words(name)) if not re.fullmatch(_UNITS, word))


def roles_named(names: list[str]) -> int:
    """How many of the things that a map needs are among these names: the mark of a header."""
    roles = ("level", "latitude", "longitude", "x", "y", "time")
    return sum(max((fit(name, role) for name in names), default=NONE) for role in roles)
