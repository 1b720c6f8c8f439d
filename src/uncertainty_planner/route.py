"""What a planner of one altitude returns."""

from dataclasses import dataclass, field, replace

import numpy as np

from radiomap_core.grid import Cell


@dataclass(frozen=True)
class Route:
    """A way over the cells of one altitude."""

    cells: np.ndarray  # (n, 2) neighbouring (iy, ix), from the start on
    candidates: np.ndarray = field(default_factory=lambda: np.empty((0, 2), int))
    replan_after: int = 0  # steps to fly before planning again; the rest keeps the vehicle busy meanwhile
    reason: str = ""  # why there is nothing to fly, when there is not

    @classmethod
    def stay(cls, start: Cell, reason: str) -> "Route":
        return cls(np.array([start]), reason=reason)

    @property
    def length(self) -> float:
        """In cells; a diagonal step counts as the square root of two."""
        return float(distance_along(self.cells)[-1])

    def within(self, budget: float) -> "Route":
        """As much of the route as a flight of `budget` cells covers."""
        kept = int(np.searchsorted(distance_along(self.cells), budget + 1e-9, side="right"))
        return replace(self, cells=self.cells[:kept], replan_after=min(self.replan_after, kept - 1))


def distance_along(cells: np.ndarray) -> np.ndarray:
    """The (n,) distance in cells to each of (n, 2) cells."""
    return np.r_[0, np.hypot(*np.diff(cells, axis=0).T).cumsum()]


def chain(legs: list[np.ndarray]) -> np.ndarray:
    """Join legs of which each starts where the last one ends."""
    return np.vstack([legs[0], *(leg[1:] for leg in legs[1:])])
