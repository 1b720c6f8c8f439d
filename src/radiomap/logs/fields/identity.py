"""Which columns say whose signal a level is."""

import re
from collections.abc import Collection

import numpy as np

from radiomap.logs.fields.labels import Labels
from radiomap.logs.fields.names import IDENTITIES, fit, is_something_else, qualifier, says
from radiomap.logs.import_report import ImportReport
from radiomap_core.files.table import Column, Table
from radiomap_core.files.table.numbers import is_number

UNNAMED_KIND = "by its values"
MOST_BY_VALUES = 50
_MAC = re.compile(
    r"([0-9a-f]{2}[:-]){5,7}[0-9a-f]{2}|![0-9a-f]{8}|eui-[0-9a-f]{16}", re.IGNORECASE
)  # ! is Meshtastic's
_EUI = re.compile(r"(?=.*[a-f])[0-9a-f]{16}", re.IGNORECASE)
_NEVER = "to|dest|destmac|dst|app|appeui|join|relay|bars?|asu|rating|colou?r|style|percent|sats|seq|sf|datarate|dr"


def choose_identities(
    table: Table, level: Column, level_db: np.ndarray, listed: bool, wanted: str, report: ImportReport
) -> dict[str, Labels]:
    """One column of each kind in IDENTITIES. A `listed` level is one slot of several, and has only its own."""
    heard = np.isfinite(level_db)
    if wanted:
        return {"transmitter": Labels.of(table.named(wanted, "--transmitter-column"), heard)}
    own = qualifier(level.name, "level")
    others = {qualifier(column.name, "level") for column in table.columns if fit(column.name, "level")} - {(), own}
    found: dict[str, Labels] = {}
    taken = {level}
    for kind in IDENTITIES:
        named = [column for column in table.columns if column not in taken and fit(column.name, kind)]
        taken.update(column for column in named if not (kind == "cell" and fit(column.name, "pci")))
        named = [column for column in named if column in taken and qualifier(column.name, kind) not in others]
        named.sort(key=lambda column: (qualifier(column.name, kind) != own, -fit(column.name, kind)))
        for column in named:
            if listed and qualifier(column.name, kind) != own:
                break
            labels = Labels.of(column, heard)
            distinct = np.count_nonzero(labels.counts(heard))
            if distinct > max(20, heard.sum() / 2) and kind != "transmitter" and all(map(is_number, column.sample())):
                report.note(f"{column.name} has {distinct:,} values, too many to name transmitters")
            elif distinct:
                found[kind] = labels
                break
    stated = {kind: labels for kind, labels in found.items() if not labels.carried}
    return stated or found


def find_by_values(
    table: Table, used: Collection[str], level_db: np.ndarray, instant: np.ndarray, others_vary: bool
) -> Labels | None:
    """A column of any name that holds addresses, or whose values take turns and each have a level of their own.

    `instant` is the same for rows that were taken together.
    """
    heard = np.isfinite(level_db)
    best = None
    for column in table.columns:
        if column.name in used or not column.is_text or is_something_else(column.name) or says(column.name, _NEVER):
            continue
        if any(fit(column.name, role) for role in ("level", "time", "date", "altitude", *IDENTITIES)):
            continue
        sample = column.sample()
        addresses = bool(sample) and all(_MAC.fullmatch(cell) for cell in sample)
        addresses |= bool(sample) and all(map(_EUI.fullmatch, sample)) and 2 * len(set(sample)) <= len(sample)
        few = 2 <= len(set(sample)) <= min(MOST_BY_VALUES, len(sample) / 4)
        if not (addresses or (few and not others_vary and not any("." in c and is_number(c) for c in sample))):
            continue
        labels = Labels.of(column, heard)
        if np.count_nonzero(labels.counts(heard)) < 2 or labels.carried:
            continue
        if addresses:
            return labels
        rows = heard & (labels.codes > 0)
        codes = labels.codes[rows]
        levels_db = level_db[rows]
        together = heard_together(codes, instant[rows]) and not all(map(is_number, sample))
        found = (together or explains(codes, levels_db)) and not _follows_from(codes, levels_db)
        if found and (best is None or len(labels.values) < len(best.values)):
            best = labels
    return best


def heard_together(codes: np.ndarray, instant: np.ndarray) -> bool:
    """Whether many instants have several rows, and hardly ever two with one value."""
    instants = len(np.unique(instant))
    distinct = len(np.unique(instant.astype(np.int64) * (codes.max() + 1) + codes))
    return instants <= 0.85 * len(codes) and distinct >= 0.97 * len(codes)


def explains(codes: np.ndarray, level_db: np.ndarray) -> bool:
    """Whether the level leaps whenever the value changes, and carries on from where it was when it comes back."""
    changes = np.diff(codes) != 0
    order = np.argsort(codes, kind="stable")
    within_db = np.abs(np.diff(level_db[order]))[np.diff(codes[order]) == 0]
    if changes.sum() < max(6, 0.1 * len(codes)) or not len(within_db):
        return False
    return bool(np.abs(np.diff(level_db))[changes].mean() > max(6.0, 2 * within_db.mean()))


def _follows_from(codes: np.ndarray, level_db: np.ndarray) -> bool:
    """Whether the values are grades of the level, such as good and poor."""
    spans = np.array(sorted((level_db[codes == c].min(), level_db[codes == c].max()) for c in np.unique(codes)[:100]))
    gaps_db = spans[1:, 0] - spans[:-1, 1]
    return bool((gaps_db >= 0).all() and gaps_db.min(initial=np.inf) <= 3)
