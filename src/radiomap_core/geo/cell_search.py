"""Shortest walks between free cells, remembered per goal because the goal is nearly always home."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from radiomap_core.grid import Cell

FIRST_RADIUS = 32  # cells; a short detour never pays for a search of the whole grid
REMEMBERED = 8
STEPS = ((0, 1), (1, 0), (1, 1), (1, -1))


@dataclass(frozen=True)
class _Tree:
    """Every shortest walk to one goal within a square window."""

    corner: np.ndarray  # the window's first cell
    distance: np.ndarray
    towards_goal: np.ndarray  # flat index of each cell's next cell

    def walk(self, start: Cell) -> np.ndarray:
        columns = self.distance.shape[1]
        flat = [int((start[0] - self.corner[0]) * columns + start[1] - self.corner[1])]
        while (step := self.towards_goal.item(flat[-1])) >= 0:
            flat.append(step)
        return np.column_stack(np.divmod(flat, columns)) + self.corner


class CellSearch:
    """Walks step to four neighbours among `free` cells, and diagonally inside blocks of four `open` ones."""

    def __init__(self, free: np.ndarray, open_: np.ndarray) -> None:
        self.free, self.open = free, open_
        self.region = ndimage.label(free)[0]  # 0 where blocked; cells of one number are connected
        self._whole = max(free.shape)
        self._tree = lru_cache(REMEMBERED)(partial(_search, free, open_))
        self._prepared: dict[Cell, _Tree] = {}

    def prepare(self, goal: Cell) -> None:
        """Search the whole grid now, so that no later walk to this goal has to."""
        self._prepared = {goal: self._tree(goal, self._whole)}

    def walk(self, start: Cell, goal: Cell) -> np.ndarray:
        """The (n, 2) cells of a shortest walk between two cells of one region."""
        if goal in self._prepared:
            return self._prepared[goal].walk(start)
        apart = max(abs(start[0] - goal[0]), abs(start[1] - goal[1]))
        radius = FIRST_RADIUS
        while radius < self._whole / 2:
            if radius > apart:
                tree = self._tree(goal, radius)
                if tree.distance[tuple(start - tree.corner)] <= 2 * radius - apart:  # leaving the window is longer
                    return tree.walk(start)
            radius *= 2
        return self._tree(goal, self._whole).walk(start)


def _search(free: np.ndarray, open_: np.ndarray, goal: Cell, radius: int) -> _Tree:
    corner = np.maximum(np.subtract(goal, radius), 0)
    window = np.s_[corner[0] : goal[0] + radius + 1, corner[1] : goal[1] + radius + 1]
    shape = free[window].shape
    source = np.ravel_multi_index(tuple(goal - corner), shape)
    graph = _graph(free[window], open_[window])
    distance, previous = dijkstra(graph, directed=False, indices=source, return_predecessors=True)
    return _Tree(corner, distance.reshape(shape).astype(np.float32), previous)


def _graph(free: np.ndarray, open_: np.ndarray) -> csr_matrix:
    joined = np.zeros((*free.shape, len(STEPS)), bool)
    joined[:, :-1, 0] = free[:, :-1] & free[:, 1:]
    joined[:-1, :, 1] = free[:-1] & free[1:]
    joined[:-1, :-1, 2] = joined[:-1, 1:, 3] = open_[:-1, :-1] & open_[:-1, 1:] & open_[1:, :-1] & open_[1:, 1:]
    cell, step = np.nonzero(joined.reshape(free.size, -1))
    offsets = np.array([dy * free.shape[1] + dx for dy, dx in STEPS])
    lengths = np.array([math.hypot(*offset) for offset in STEPS])
    row_starts = np.concatenate([[0], joined.sum(-1).cumsum()])
    return csr_matrix((lengths[step], cell + offsets[step], row_starts), shape=(free.size, free.size))
