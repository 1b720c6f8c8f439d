"""Every sample of a survey, numbered, in the layout that the `samples` topic uses."""

import numpy as np

from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, INITIAL, TRANSIT, CellMeans, Samples

SOURCES = np.array([FLIGHT, INITIAL, TRANSIT])  # in alphabetical order
POINT = np.dtype(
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


def to_points(samples: Samples, first_index: int) -> np.ndarray:
    points = np.empty(len(samples), POINT)
    points["x"], points["y"], points["z"] = samples.position_m.T
    points["rss_dbm"], points["time_s"] = samples.rss_dbm, samples.time_s
    points["index"] = first_index + np.arange(len(samples))
    points["source"] = np.searchsorted(SOURCES, samples.source)
    return points


def to_samples(points: np.ndarray) -> Samples:
    position_m = np.stack([points["x"], points["y"], points["z"]], 1).astype(float)
    return Samples(
        points["time_s"], position_m, points["rss_dbm"].astype(float), SOURCES.take(points["source"], mode="clip")
    )


class SampleStore:
    """32 bytes a sample, and the means per cell. Rows are only ever added, so `points` may be read from any thread."""

    def __init__(self, grid: Grid) -> None:
        self.means = CellMeans(grid)
        self.points = self._room = np.empty(0, POINT)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def mapped(self) -> int:
        return int(self.means.count.sum())

    def add(self, points: np.ndarray) -> bool:
        """Take those of the consecutive points that are new. False if they do not follow on from the ones held."""
        held = len(self)
        if len(points) and points["index"][0] > held:
            return False
        new = points[points["index"] >= held]
        total = held + len(new)
        if total > len(self._room):
            self._room = np.concatenate([self.points, np.empty(total, POINT)])
        self._room[held:total] = new
        self.means.add(to_samples(new))
        self.points = self._room[:total]
        return True
