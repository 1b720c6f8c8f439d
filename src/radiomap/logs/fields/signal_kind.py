"""What kind of signal a log holds, which sets the report's colour scale and usual threshold."""

import re
from collections.abc import Collection

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.level import looks_like_dbm
from radiomap.logs.fields.names import says
from radiomap_core.files.table import Table

UNCALIBRATED = "uncalibrated"
DBM = "dbm"
_IN_DBM = r"dbm|\w*rssi?|\w*rsrp|rscp|rxlev|lev|signal|level|[mu]?w|watts?"
_LORA = "lora|lorawan|gateways?|gtw|gwaddr|sf|spreading|hop|deveui|eui"
_WIFI = "bssid|e?ssid|wi?fi|wlan|fi"


def signal_kind(table: Table, level: str, level_db: np.ndarray, identities: dict[str, Labels]) -> str:
    """One of lte_rsrp, nr_rsrp, wifi, lora, dbm and uncalibrated, from the names of the columns and the levels."""
    in_dbm = says(level, _IN_DBM) or ("address" in identities and not says(level, "db"))
    if says(level, "dbfs|dbuv") or not (in_dbm and looks_like_dbm(np.unique(level_db))):
        return UNCALIBRATED
    networks = " ".join(identities["technology"].values).lower() if "technology" in identities else ""
    # Phones' apps call it the level or the signal, whatever the network.
    qualities = (each.numbers() for each in table.columns if says(each.name, "(ss|nr)?rsrq"))
    cellular = re.search("lte|[45]g|nr", networks) or any(np.isfinite(each).any() for each in qualities)
    if says(level, "(ss|nr)?rsrp") or (cellular and not says(level, r"\w*rssi|rscp|rxlev")):
        if says(level, "ss|ssrsrp|nr|nrrsrp") or re.fullmatch(r"( (5g|nr)\S*)+", networks):
            return "nr_rsrp"
        return "lte_rsrp" if not networks or re.search("lte|4g", networks) else DBM
    for kind, pattern in (("wifi", _WIFI), ("lora", _LORA)):
        if any(says(column.name, pattern) for column in table.columns):
            return kind
    return DBM


def common_kind(kinds: Collection[str]) -> str:
    """The kind of several logs together."""
    return next(iter(kinds)) if len(set(kinds)) == 1 else UNCALIBRATED if UNCALIBRATED in kinds else DBM
