"""What a modem says of a transmitter besides its level, such as the SINR, and whether it serves."""

import re

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.names import fit, says, words
from radiomap.logs.import_report import FileReport, ImportReport
from radiomap_core.files.table import Column, Table, key
from radiomap_core.quantities import QUANTITIES
from radiomap_core.samples import without_placeholders

Link = dict[str, np.ndarray]  # by the names of QUANTITIES; one that the log lacks is left out

LTE_SINR_DB = (-30.0, 50.0)
SAME_REPORT_S = 1.0
HANDOVER_SHARE = 0.2  # with a change of cell on more of the rows than this, a scanner is taking them in turn
_LEVEL_WORDS = "(ss|nr|lte|rx)?(rss|rssi|rsrp)|rscp|rxlev|level|signal|strength|power|dbm?|rs|rx|[rs]"
_SERVING = "serving|servingcell|serv|srv|pcell|pcc|primary|registered|connected|associated"
_NEIGHBOUR = "n(eigh?b(ou?r)?(s|ing)?|b|br|c|cell|rx)?|neigh|detected|scell|scc|secondary|intra|inter"
_YES = {"1", "1.0", "true", "yes", "y", "t"}
_NO = {"0", "0.0", "false", "no", "n", "f"}


def read_links(
    table: Table, levels: list[Column], listed: bool, time_s: np.ndarray, file: FileReport, report: ImportReport
) -> list[Link]:
    """For each column of levels, what the table says beside it. The arrays have an entry for each row."""
    has_level = np.any([np.isfinite(level.numbers()) for level in levels], axis=0)
    links = []
    for level in levels:
        link: Link = {}
        serving = _serving(table, level, levels if listed else [])
        if serving is not None:
            link["serving"] = serving
        is_main = len(levels) == 1 or (serving is not None and (serving == 1).any())
        for quantity in (name for name, each in QUANTITIES.items() if each.spelled):
            column = _beside(table, level, quantity, is_main and not says(level.name, _NEIGHBOUR))
            if column:
                link[quantity] = _from_own_rows(_decibels(column, quantity, report), has_level, time_s)
                file.columns.setdefault(quantity.removesuffix("_db").upper(), column.name)
        links.append(link)
    return links


def lone_cell_serves(identities: dict[str, Labels], heard: np.ndarray, instant: np.ndarray) -> np.ndarray | None:
    """A modem that reports one cell at a time, and keeps to it, reports the serving one. None for any other log."""
    cells = identities.get("pci") or identities.get("cell")
    if cells is None or not heard.any():
        return None
    alone = heard & (np.bincount(instant, heard)[instant] == 1)
    codes = cells.codes[alone]
    if len(codes) < heard.sum() / 2 or np.count_nonzero(np.diff(codes)) > HANDOVER_SHARE * len(codes):
        return None
    return np.where(alone, 1.0, np.nan)


def _whose(name: str) -> frozenset[str]:
    """The words of a name that say whose figure it is: "lte" and "pcell" in "RSRQ (LTE pcell)"."""
    quantities = (_LEVEL_WORDS, *(each.spelled for each in QUANTITIES.values()))
    return frozenset(word for word in words(name) if not any(re.fullmatch(each, word) for each in quantities))


def _beside(table: Table, level: Column, quantity: str, is_main: bool) -> Column | None:
    """The column of that quantity which belongs to this level. The main level also has one that names no cell."""
    own = _whose(level.name)
    others = {_whose(column.name) for column in table.columns if fit(column.name, "level")} - {own, frozenset()}
    found = []
    for column in table.columns:
        if column is level or not says(column.name, QUANTITIES[quantity].spelled):
            continue
        if says(column.name, "gps|gnss|sats?|min|max|target|required|limit|margin"):
            continue
        if says(column.name, "qual") and not any(fit(each.name, "technology") for each in table.columns):
            continue  # it is G-NetTrack's name for the RSRQ
        whose = _whose(column.name)
        of_another = whose in others or says(column.name, rf"{_NEIGHBOUR}|\d+")
        if (whose == own or (is_main and not of_another)) and np.isfinite(column.numbers()).any():
            found.append(column)
    return min(found, key=lambda column: (len(_whose(column.name) ^ own), says(column.name, "r?snr")), default=None)


def _decibels(column: Column, quantity: str, report: ImportReport) -> np.ndarray:
    """NaN in place of a placeholder such as 255."""
    values = column.numbers()
    if says(column.name, "rssnr"):
        # Android gave tenths of a dB, from -200 to 300, until version 11.
        distinct = np.unique(values[(values > -200) & (values <= 300)])
        if np.count_nonzero((distinct < LTE_SINR_DB[0]) | (distinct > LTE_SINR_DB[1])) > 2:
            report.note(f"{column.name} is read as tenths of a dB")
            values = values / 10
    return without_placeholders(quantity, values)


def _from_own_rows(values: np.ndarray, has_level: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """Drive-test tools give each figure a row of its own. A level then takes the figure that is nearest in time."""
    apart = np.flatnonzero(np.isfinite(values) & ~has_level & np.isfinite(time_s))
    if len(apart) <= np.count_nonzero(np.isfinite(values) & has_level):
        return values
    apart = apart[np.argsort(time_s[apart], kind="stable")]
    given_s = time_s[apart]
    nearest = apart[np.searchsorted((given_s[1:] + given_s[:-1]) / 2, time_s)]
    lacking = has_level & np.isnan(values) & (np.abs(time_s[nearest] - time_s) <= SAME_REPORT_S)
    return np.where(lacking, values[nearest], values)


def _serving(table: Table, level: Column, slots: list[Column]) -> np.ndarray | None:
    """From the level's name, from its place in a list of cells, or from a column that says so on each row."""
    if says(level.name, _NEIGHBOUR):
        return np.broadcast_to(0.0, table.rows)
    if says(level.name, _SERVING):
        return np.broadcast_to(1.0, table.rows)
    if not slots:
        return next((found for column in table.columns if (found := _stated(column)) is not None), None)
    if any(says(slot.name, _SERVING) for slot in slots):
        return np.broadcast_to(0.0, table.rows)
    # RSRP stands beside RSRP 1 and RSRP 2, or beside NB1_RSRP.
    plain = [slot for slot in slots if not says(slot.name, rf"{_NEIGHBOUR}|\d+")]
    return np.broadcast_to(float(level in plain), table.rows) if len(plain) == 1 else None


def _stated(column: Column) -> np.ndarray | None:
    """A column such as `registered` or `neighboring` with true and false, or `type` with serving and neighbour."""
    name = key(column.name.rpartition(".")[2])
    flag = re.fullmatch(f"(?:is|m)?(?:({_SERVING})|neighbou?r(?:ing)?)(?:cell)?", name)
    if not (flag or re.search("(type|role|status|state|kind)$", name)):
        return None
    codes, texts = column.labels()
    meanings = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if flag and text.lower() in _YES | _NO:
            meanings[index] = (text.lower() in _YES) == bool(flag[1])
        elif says(text, "serving|servingcell|pcell|primary"):
            meanings[index] = not says(text, "secondary|non|not")
        elif says(text, r"neighbou?r\w*|ncell|scell|detected"):
            meanings[index] = 0
    return meanings[codes] if (meanings == 1).any() or (flag and np.isfinite(meanings).any()) else None
