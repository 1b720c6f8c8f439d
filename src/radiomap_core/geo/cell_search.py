"""Shortest walks between free cells, remembered per goal because the goal is nearly always home."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import ndimage

from radiomap_core.geo.lattice import Lattice, Tree
from radiomap_core.grid import Cell

FIRST_RADIUS = 32  # cells; a short detour never pays for a search of the whole grid
REMEMBERED = 8


@dataclass(frozen=True)
class _Window:
    """Every shortest walk to one goal within a square window."""

    corner: np.ndarray  # the window's first cell
    tree: Tree  # rooted at the goal

    def walk(self, start: Cell) -> np.ndarray:
        return self.tree.path_to(start - self.corner)[::-1] + self.corner


class CellSearch:
    """Walks step to four neighbours among `free` cells, and diagonally inside blocks of four `open` ones."""

    def __init__(self, free: np.ndarray, open_: np.ndarray) -> None:
        self.free = free
        self.open = open_
        self.region = ndimage.label(free)[0]  # 0 where blocked; cells of one number are connected
        self._whole = max(free.shape)
        self._window = lru_cache(REMEMBERED)(partial(_search, free, open_))
        self._prepared: dict[Cell, _Window] = {}

    def prepare(self, goal: Cell) -> None:
        """Search the whole grid now, so that no later walk to this goal has to."""
        self._prepared = {goal: self._window(goal, self._whole)}

    def walk(self, start: Cell, goal: Cell) -> np.ndarray:
        """The (n, 2) cells of a shortest walk between two cells of one region."""
        if goal in self._prepared:
            return self._prepared[goal].walk(start)
        apart = max(abs(start[0] - goal[0]), abs(start[1] - goal[1]))
        radius = FIRST_RADIUS
        while radius < self._whole / 2:
            if radius > apart:
                window = self._window(goal, radius)
                if window.tree.cost[tuple(start - window.corner)] <= 2 * radius - apart:  # leaving it is longer
                    return window.walk(start)
            radius *= 2
        return self._window(goal, self._whole).walk(start)


def _search(free: np.ndarray, open_: np.ndarray, goal: Cell, radius: int) -> _Window:
    corner = np.maximum(np.subtract(goal, radius), 0)
    window = np.s_[corner[0] : goal[0] + radius + 1, corner[1] : goal[1] + radius + 1]
    lattice = Lattice(free[window], diagonals=open_[window])
    return _Window(corner, lattice.search(np.ones(lattice.shape), (goal - corner)[None])[0])
