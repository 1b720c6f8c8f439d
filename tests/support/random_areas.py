"""Seeded concave areas with holes, and a check of legs that shares no code with the product."""

from dataclasses import dataclass

import numpy as np
import shapely

from radiomap_core.grid import Grid


@dataclass
class Site:
    grid: Grid
    rings: list  # the outline, then the holes, each closed
    buildings: np.ndarray
    margin_m: float

    @property
    def polygon(self):
        return shapely.Polygon(self.rings[0], self.rings[1:])

    def inside(self, points):
        """Even-odd ray casting."""
        a, b = self._edges()
        x, y = points[:, :1], points[:, 1:]
        spans = (a[:, 1] > y) != (b[:, 1] > y)
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing_x = a[:, 0] + (y - a[:, 1]) / (b[:, 1] - a[:, 1]) * (b[:, 0] - a[:, 0])
        return (spans & (x < crossing_x)).sum(1) % 2 == 1

    def clearance_m(self, polyline):
        """The least distance from the fence and the buildings; 0 where the polyline leaves or touches them."""
        polyline = np.asarray(polyline)
        cells = self.grid.cells_at(polyline)
        if not self.inside(polyline).all() or self.buildings[cells[:, 0], cells[:, 1]].any():
            return 0.0
        square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * self.grid.resolution_m / 2
        corners = self.grid.centres_m(np.argwhere(self.buildings))[:, None] + square
        a, b = self._edges()
        a, b = np.vstack([a, corners.reshape(-1, 2)]), np.vstack([b, np.roll(corners, 1, 1).reshape(-1, 2)])
        p, q = polyline[:-1, None], polyline[1:, None]
        if ((_side(p, q, a) * _side(p, q, b) < 0) & (_side(a, b, p) * _side(a, b, q) < 0)).any():
            return 0.0
        return min(_distance(*case).min() for case in ((p, a, b), (q, a, b), (a, p, q), (b, p, q)))

    def _edges(self):
        return np.vstack([ring[:-1] for ring in self.rings]), np.vstack([ring[1:] for ring in self.rings])


def _side(a, b, point):
    return (b - a)[..., 0] * (point - a)[..., 1] - (b - a)[..., 1] * (point - a)[..., 0]


def _distance(point, a, b):
    along = np.clip(((point - a) * (b - a)).sum(-1) / np.maximum(((b - a) ** 2).sum(-1), 1e-18), 0, 1)
    return np.linalg.norm(point - a - along[..., None] * (b - a), axis=-1)


def _star(rng, centre, radii_m, corners):
    angles = (np.arange(corners) + rng.uniform(0, 0.9, corners)) * 2 * np.pi / corners
    return shapely.Polygon(centre + rng.uniform(*radii_m, (corners, 1)) * np.c_[np.cos(angles), np.sin(angles)])


def random_site(seed):
    rng = np.random.default_rng(seed)
    centre = rng.uniform(-300, 300, 2)
    polygon = _star(rng, centre, (35, 120), rng.integers(7, 20))
    polygon -= _star(rng, centre, (3, 12), 6)
    for radii_m in ((4, 25), (4, 25), (0.2, 1.5), (0.2, 1.5), (0.1, 12)):  # some are thinner than a cell
        polygon -= _star(rng, centre + rng.uniform(-50, 50, 2), radii_m, 5)
    polygon = max(shapely.get_parts(polygon), key=lambda part: part.area)
    grid = Grid.covering(polygon.buffer(1).bounds, rng.choice([2.5, 4.0, 7.0]))
    buildings = np.zeros(grid.shape, bool)
    for _ in range(rng.integers(0, 6)):
        iy, ix = rng.integers(grid.shape)
        buildings[iy : iy + rng.integers(1, 6), ix : ix + rng.integers(1, 6)] = True
    rings = [np.array(ring.coords) for ring in (polygon.exterior, *polygon.interiors)]
    return Site(grid, rings, buildings, rng.choice([0, 0, 1.0, 2.0, 5.0]))
