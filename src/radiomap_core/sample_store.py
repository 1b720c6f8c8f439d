"""Every sample of a survey, numbered, in the layouts in which the nodes send them."""

from collections.abc import Sequence

import numpy as np

from radiomap_core.grid import Grid
from radiomap_core.quantities import QUANTITIES
from radiomap_core.samples import FLIGHT, INITIAL, MAX_LEVEL_DB, TRANSIT, UNNAMED, Samples

SOURCES = np.array([FLIGHT, INITIAL, TRANSIT])  # in alphabetical order
MAX_NAMES = 10_000  # far more than can be mapped, so that the best heard are chosen from all that a city has

# One transmitter's levels, on the `samples` topic.
LEVEL_POINT = np.dtype(
    [
        ("x", "<f4"),
        ("y", "<f4"),
        ("z", "<f4"),
        ("rss_dbm", "<f4"),
        ("time_s", "<f8"),
        ("index", "<u4"),
        ("source", "<u4"),
    ]
)
# A row of `Samples`. The level is NaN where the transmitter was not heard.
POINT = np.dtype(
    [
        *LEVEL_POINT.descr,
        ("transmitter", "<u4"),
        ("heading_deg", "<f4"),
        ("flight", "<u4"),
        *((name, "<f4") for name in QUANTITIES),
    ]
)


def to_points(samples: Samples, first_index: int) -> np.ndarray:
    """The samples as POINTs, numbered from `first_index`."""
    points = np.empty(len(samples), POINT)
    points["x"], points["y"], points["z"] = samples.position_m.T
    points["index"] = first_index + np.arange(len(samples))
    points["source"] = np.searchsorted(SOURCES, samples.source)
    for name in ("rss_dbm", "time_s", "transmitter", "heading_deg", "flight"):
        points[name] = getattr(samples, name)
    for name, values in samples.link.items():
        points[name] = values
    return points


def to_samples(points: np.ndarray, names: Sequence[str]) -> Samples:
    """POINTs as samples, given the names that their `transmitter` indexes."""
    return Samples(
        points["time_s"].astype(float),
        np.stack([points["x"], points["y"], points["z"]], 1).astype(float),
        points["rss_dbm"].astype(float),
        SOURCES.take(points["source"], mode="clip"),
        points["transmitter"].astype(np.int32),
        points["heading_deg"].astype(float),
        points["flight"].astype(np.int32),
        tuple(names) or (UNNAMED,),
        {name: points[name].astype(float) for name in QUANTITIES},
    )


class SampleStore:
    """A survey's samples, at 56 bytes each. The bridge fills one by `append`, and a copy follows by `name` and `add`.

    `points` and `names` only ever grow, and a point shows only once its transmitter has a name. So any thread may
    read `points` and then `names`.
    """

    def __init__(self, grid: Grid, floor_db: float | None) -> None:
        self.points = np.empty(0, POINT)
        self.names: tuple[str, ...] = ()
        self.mapped = 0  # on the grid, not in transit, and with a level or under a floor
        self.outside = 0  # would be mapped, but lie off the grid
        self.unlisted = 0  # from transmitters past MAX_NAMES: they are in the log alone
        self._grid = grid
        self._has_floor = floor_db is not None
        self._numbers: dict[str, int] = {}
        self._received = _Rows(POINT)

    def __len__(self) -> int:
        return len(self.points)

    def samples(self) -> Samples:
        """A copy of everything held."""
        points = self.points
        return to_samples(points, self.names)

    def append(self, samples: Samples) -> None:
        """Number new samples, and any transmitter that is new among them."""
        numbers = np.full(len(samples.transmitter_names), -1)
        for present in np.unique(samples.transmitter):
            name = samples.transmitter_names[present]
            if len(self._numbers) < MAX_NAMES:
                self._numbers.setdefault(name, len(self._numbers))
            numbers[present] = self._numbers.get(name, -1)
        if len(self._numbers) > len(self.names):
            self.names = tuple(self._numbers)
        transmitter = numbers[samples.transmitter]
        listed = transmitter >= 0
        points = to_points(samples[listed], len(self))
        points["transmitter"] = transmitter[listed]
        self.unlisted += len(samples) - len(points)
        self.add(points)

    def name(self, names: Sequence[str]) -> None:
        """Take the bridge's `names`, before or after the points that use them. An older list changes nothing."""
        if len(names) > len(self.names):
            self.names = tuple(names)
            self._show_named()

    def add(self, points: np.ndarray) -> bool:
        """Take those of the consecutive POINTs that are new. False if they do not follow on from the ones held."""
        held = len(self._received.rows)
        if len(points) and points["index"][0] > held:
            return False
        self._received.extend(points[points["index"] >= held])
        self._show_named()
        return True

    def _show_named(self) -> None:
        new = self._received.rows[len(self) :]
        new = new[np.logical_and.accumulate(new["transmitter"] < len(self.names))]
        usable = (np.abs(new["rss_dbm"]) < MAX_LEVEL_DB) | (np.isnan(new["rss_dbm"]) & self._has_floor)
        usable &= SOURCES.take(new["source"], mode="clip") != TRANSIT
        inside = self._grid.contains(np.stack([new["x"], new["y"]], 1).astype(float))
        self.mapped += int((usable & inside).sum())
        self.outside += int((usable & ~inside).sum())
        self.points = self._received.rows[: len(self) + len(new)]


class LevelFeed:
    """What the `samples` topic carries: the levels of one transmitter, as LEVEL_POINTs with an index of their own."""

    def __init__(self, store: SampleStore) -> None:
        self._store = store
        self._levels = _Rows(LEVEL_POINT)
        self._seen = 0  # of the store's points

    def update(self, transmitter: str = "") -> np.ndarray:
        """Every point so far, after adding the store's new levels of this transmitter; by default of its first.

        Points are never taken back, since subscribers hold them by index. So a change of transmitter applies to the
        samples that follow it.
        """
        new = self._store.points[self._seen :]
        names = self._store.names
        self._seen += len(new)
        if len(new) and (not transmitter or transmitter in names):
            number = names.index(transmitter) if transmitter else 0
            chosen = new[(new["transmitter"] == number) & np.isfinite(new["rss_dbm"])]
            levels = chosen[list(LEVEL_POINT.names or ())].astype(LEVEL_POINT)
            levels["index"] = len(self._levels.rows) + np.arange(len(levels))
            self._levels.extend(levels)
        return self._levels.rows


class _Rows:
    """An array that grows by doubling. An earlier `rows` stays valid."""

    def __init__(self, layout: np.dtype) -> None:
        self.rows = self._room = np.empty(0, layout)

    def extend(self, new: np.ndarray) -> None:
        total = len(self.rows) + len(new)
        if total > len(self._room):
            self._room = np.concatenate([self.rows, np.empty(total, self.rows.dtype)])
        self._room[len(self.rows) : total] = new
        self.rows = self._room[:total]
