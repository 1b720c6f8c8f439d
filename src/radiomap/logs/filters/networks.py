"""Rows of a phone's log from while it was on a network that the mapped column does not measure."""

import re

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.level import USUAL_DBM
from radiomap.logs.fields.names import fit, says
from radiomap_core.files.table import Column, Table

NETWORKS = {
    "2G": "gsm|gprs|edge|2g|1xrtt|^cdma",
    "3G": "umts|wcdma|hs[du]?pa|3g|evdo|scdma|^utra",
    "LTE": "lte|4g|e-?utra",
    "NR": r"\bnr|5g",
    "Wi-Fi": "wi-?fi|wlan",
}
_OF_ONE_NETWORK = "rscp|rxlev|gsm|umts|wcdma|cdma|evdo|nr|ss|csi|ssrsrp|nrrsrp|lte|rsrp"


def on_other_networks(
    table: Table,
    level: Column,
    level_db: np.ndarray,
    identities: dict[str, Labels],
    row: np.ndarray,
    kept: np.ndarray,
) -> np.ndarray:
    """An empty RSRP on a GSM row is no LTE that was listened for. All but `table` and `level` are by reading."""
    blank = kept & np.isnan(level_db)
    found = np.zeros(len(kept), bool)
    if not blank.any():
        return found
    heard = kept & np.isfinite(level_db)
    if technology := identities.get("technology"):
        network = np.array([_network(name) for name in technology.values])
        foreign = (network != "") & ~np.isin(network, network[technology.counts(heard) > 0])
        found |= blank & foreign[technology.codes]
    if not says(level.name, _OF_ONE_NETWORK):
        return found
    cells = identities.get("cell") or identities.get("pci")
    never_heard = (cells.codes > 0) & (cells.counts(heard) == 0)[cells.codes] if cells else np.zeros(len(kept), bool)
    for column in table.columns:
        if column is not level and fit(column.name, "level"):
            other_db = column.numbers()[row]
            has_level = (other_db >= USUAL_DBM[0]) & (other_db <= USUAL_DBM[1])
            in_its_place = says(column.name, _OF_ONE_NETWORK) and not (has_level & heard).any()
            found |= blank & has_level & (in_its_place | never_heard)
    return found


def _network(name: str) -> str:
    """Empty for what is no network, such as "no service"."""
    return next((network for network, pattern in NETWORKS.items() if re.search(pattern, name.lower())), "")
