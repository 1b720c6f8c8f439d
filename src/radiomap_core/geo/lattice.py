"""Cheapest paths over the free cells of a grid.

Dijkstra's search finds what the paper's A* finds, and one run of it serves every target.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from radiomap_core.grid import Cell

STRAIGHT = ((-1, 0), (0, -1), (0, 1), (1, 0))
DIAGONAL = ((-1, -1), (-1, 1), (1, -1), (1, 1))


def reachable(blocked: np.ndarray, start: Cell) -> np.ndarray:
    """The free cells that can be flown to from `start`, which is taken to be free."""
    free = ~blocked
    free[start] = True
    regions, _ = ndimage.label(free)
    return regions == regions[start]


@dataclass(frozen=True)
class Tree:
    """The cheapest paths from one cell to all the others."""

    cost: np.ndarray  # per cell; infinite where unreachable
    parent: np.ndarray  # flat index of the cell before; negative at the root and where unreachable

    def path_to(self, goal: Cell | np.ndarray) -> np.ndarray:
        """The (n, 2) cells from the root to the goal."""
        nodes = [int(goal[0] * self.cost.shape[1] + goal[1])]
        while (before := self.parent.item(nodes[-1])) >= 0:
            nodes.append(before)
        return np.column_stack(np.unravel_index(nodes[::-1], self.cost.shape))

    def integrate(self, density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For every cell, the integral of `density` along the path to it, and that path's length."""
        own = np.arange(self.parent.size)
        above = np.where(self.parent < 0, own, self.parent)
        columns = self.cost.shape[1]
        length = np.hypot(own // columns - above // columns, own % columns - above % columns)
        integral = density.ravel() * length
        while length[above].any():  # each pass doubles the stretch of path that has been summed
            integral = integral + integral[above]
            length = length + length[above]
            above = above[above]
        return integral.reshape(self.cost.shape), length.reshape(self.cost.shape)


class Lattice:
    """Moves between [iy, ix] free cells. A diagonal move needs both cells beside it free, so that it cuts no corner.

    `diagonals` allows such moves, everywhere or only inside blocks of four of the [iy, ix] cells that it marks.
    """

    def __init__(self, free: np.ndarray, diagonals: bool | np.ndarray) -> None:
        rows, columns = self.shape = free.shape
        walled = np.pad(free, 1), np.pad(free & diagonals, 1)

        def possible(dy: int, dx: int) -> np.ndarray:
            cells = walled[bool(dy and dx)]
            corners = [cells[1 + y : 1 + y + rows, 1 + x : 1 + x + columns] for y in {0, dy} for x in {0, dx}]
            return np.logical_and.reduce(corners)

        moves = np.array(STRAIGHT + DIAGONAL if np.any(diagonals) else STRAIGHT)
        allowed = np.stack([possible(dy, dx) for dy, dx in moves], -1)
        origins, kinds = np.nonzero(allowed.reshape(free.size, -1))
        self._targets = (origins + (moves @ (columns, 1))[kinds]).astype(np.int32)
        self._lengths = np.hypot(*moves.T)[kinds]
        self._first = np.r_[0, np.bincount(origins, minlength=free.size).cumsum()].astype(np.int32)

    def search(self, cell_cost: np.ndarray, roots: Sequence[Cell] | np.ndarray) -> list[Tree]:
        """One tree per root. A move costs its length in cells times the [iy, ix] cost of the cell that it enters."""
        size = cell_cost.size
        graph = sparse.csr_array(
            (cell_cost.ravel()[self._targets] * self._lengths, self._targets, self._first), (size, size)
        )
        costs, parents = dijkstra(graph, indices=np.asarray(roots) @ (self.shape[1], 1), return_predecessors=True)
        return [Tree(cost.reshape(self.shape), parent) for cost, parent in zip(costs, parents, strict=True)]

    def shortest(self, start: Cell, goal: Cell) -> np.ndarray:
        """The (n, 2) cells of a shortest path."""
        return self.search(np.ones(self.shape), [start])[0].path_to(goal)
