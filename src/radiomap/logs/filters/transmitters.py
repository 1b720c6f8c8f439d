"""From the columns that name things to one transmitter for each reading."""

import numpy as np

from radiomap.logs.fields.identity import UNNAMED_KIND, explains, heard_together
from radiomap.logs.fields.labels import ABSENT, Labels
from radiomap.logs.import_report import ImportReport
from radiomap_core.files.table.numbers import parse_number
from radiomap_core.samples import UNNAMED

# A file's transmitters are named by the first of these that it has, and told further apart by the others.
NAMING = ("transmitter", "address", "gateway", "cell", "pci", "node", UNNAMED_KIND, "sector", "ssid")
CARRIERS = ("band", "frequency", "channel")
HOPPERS = {"gateway", "node", UNNAMED_KIND}  # these keep their identity on any channel of a band
BAND_RATIO = 1.035  # Bluetooth hops across 3.3 %, and 868 and 915 MHz are 5.4 % apart
HOPPING_SHARE = 0.2  # of the rows on which the channel changes


def name_transmitters(
    files: list[tuple[int, dict[str, Labels]]],
    level_db: np.ndarray,
    instant: np.ndarray,
    kept: np.ndarray,
    report: ImportReport,
) -> Labels:
    """Each reading's transmitter; code 0 where it names none. `files` gives each one's length and labels by kind."""
    heard = kept & np.isfinite(level_db)
    firsts = [_naming_kind(identities) for _, identities in files]
    named = Labels.join([own[first] if first else rows for (rows, own), first in zip(files, firsts, strict=True)])
    for kind in (*NAMING, *CARRIERS, "operator", "technology"):
        parts = [
            own[kind] if kind in own and kind != first and _may_split(kind, own) else rows
            for (rows, own), first in zip(files, firsts, strict=True)
        ]
        if any(isinstance(part, Labels) for part in parts):
            labels = Labels.join(parts)
            if kind in CARRIERS[1:]:
                labels = _without_hops(labels, kind, named, set(firsts) <= HOPPERS, level_db, instant, heard, report)
            named = _split(named, labels, heard)
    return _settle_unknown(named, heard, kept, report)


def _naming_kind(identities: dict[str, Labels]) -> str | None:
    """The most telling kind that is stated about as often as any, and is an address or varies, if any does."""
    kinds = [kind for kind in NAMING if kind in identities]
    stated = {kind: np.count_nonzero(identities[kind].codes > 0) for kind in kinds}
    kinds = [kind for kind in kinds if stated[kind] >= 0.9 * max(stated.values())]
    telling = (kind for kind in kinds if kind == "address" or len(identities[kind].values) > 2)
    return next(telling, kinds[0] if kinds else None)


def _may_split(kind: str, identities: dict[str, Labels]) -> bool:
    """An address is one radio, whatever it calls itself and whichever channel it moves to."""
    if kind == "technology":
        return not set(identities) & {*NAMING, *CARRIERS}
    if kind == "channel" and "frequency" in identities:
        return False
    if "address" not in identities:
        return True
    return kind in ("gateway", "node", UNNAMED_KIND) or (kind in NAMING and len(identities["address"].values) <= 2)


def _without_hops(
    labels: Labels,
    kind: str,
    named: Labels,
    hopper: bool,
    level_db: np.ndarray,
    instant: np.ndarray,
    heard: np.ndarray,
    report: ImportReport,
) -> Labels:
    """Where a transmitter hops between channels, each band counts as one value."""
    rows = np.flatnonzero(heard & (labels.codes > 0))
    rows = rows[np.argsort(named.codes[rows], kind="stable")]
    codes = labels.codes[rows]
    same = np.diff(named.codes[rows]) == 0
    if not (changes := (np.diff(codes) != 0) & same).any():
        return labels
    moments = instant[rows].astype(np.int64) * (len(named.values) + 1) + named.codes[rows]
    scanned = heard_together(codes, np.unique(moments, return_inverse=True)[1]) or explains(codes, level_db[rows])
    if not hopper and (scanned or changes.sum() < HOPPING_SHARE * same.sum()):
        return labels
    numbers = np.array([parse_number(value, ".") for value in labels.values])
    if kind == "channel":  # Wi-Fi's 2.4 GHz channels end at 14, and LoRa's and Bluetooth's have no such step
        wifi = np.isin(numbers[1:], [*range(1, 15), *range(32, 180, 4), *range(149, 180, 4)]).all()
        numbers = np.where(wifi & (numbers > 14), 2.0, 1.0)
    elif np.nanmax(numbers, initial=0) > 1e6:  # some rows may be in Hz and some in MHz
        numbers = np.where(numbers > 1e6, numbers / 1e6, numbers)
    order = 1 + np.argsort(numbers[1:], kind="stable")
    starts = np.r_[True, ~(numbers[order[1:]] <= BAND_RATIO * numbers[order[:-1]])]
    first = np.zeros(len(numbers) + 1, np.int32)
    first[order] = order[starts][np.cumsum(starts) - 1]
    first[ABSENT] = ABSENT
    if not starts.all():
        report.note(
            f"{labels.column} hops, so its values in one band are one transmitter; --transmitter-column parts them"
        )
    return Labels(first[labels.codes], labels.values, labels.column)


def _split(named: Labels, labels: Labels, heard: np.ndarray) -> Labels:
    """Part each transmitter that has several known values of `labels`. A row without one goes with the commonest."""
    size = len(labels.values)
    known = labels.codes > 0
    group = named.codes.astype(np.int64) + 1
    pairs, counts = np.unique((group * size + labels.codes)[heard & known], return_counts=True)
    parted = np.bincount(pairs // size, minlength=len(named.values) + 1) > 1
    parted[1] = False  # rows whose first name is missing stay unknown
    if not parted.any():
        return named
    commonest = np.zeros(len(parted), np.int64)
    for pair in pairs[np.argsort(counts, kind="stable")].tolist():
        commonest[pair // size] = pair % size
    part = np.where(parted[group], np.where(known, labels.codes, commonest[group]), 0)
    distinct, codes = np.unique(group * size + part, return_inverse=True)
    halves = [(["", *named.values][pair // size], labels.values[pair % size]) for pair in distinct.tolist()]
    joined = Labels.join([Labels(codes, [" / ".join(filter(None, both)) for both in halves])])
    column = " and ".join(filter(None, (named.column, labels.column)))
    return Labels(np.where((group == 0) & (part == 0), ABSENT, joined.codes), joined.values, column)


def _settle_unknown(named: Labels, heard: np.ndarray, kept: np.ndarray, report: ImportReport) -> Labels:
    """A level without a name is the only transmitter's, if there is only one."""
    counts = named.counts(kept)
    codes = named.codes
    values = named.values
    if np.count_nonzero(counts) < 2:
        return Labels(np.ones(len(codes), np.int32), ["", values[counts.argmax()] or UNNAMED], named.column)
    report.drop(kept, heard & (codes == 0), f"no {named.column}, so whose level it is is unknown")
    if not (codes == ABSENT).any():
        return named
    return Labels.join([Labels(np.where(codes == ABSENT, len(values), codes), [*values, UNNAMED], named.column)])
