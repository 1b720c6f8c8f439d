"""The loss that the readings along a flight would remove, and how it changes as the flight is moved.

Readings S f + e of a Gaussian field f with the covariance K at the nodes lower the variances by the diagonal of
K S' (S K S' + R)^-1 S K, where R is the covariance of their errors. Each node's loss falls by the same share as its
variance. So the covariance says how far a reading informs, and the map's own uncertainty says where that matters.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from radiomap_core.covariance import Covariance
from radiomap_core.layers import Layers
from uncertainty_planner.planners.tour.nodes import Nodes

MAX_FIELDS = 4  # transmitters that are valued each by its own covariance; the others share one
MIN_DRIFT_DB = 1.5  # a short flight cannot show a drift, and real receivers have one
UNRESOLVED = 0.25  # of the variance between neighbouring nodes: detail that the nodes miss, and that acts as noise
SHARED_DRIFT = 3.0  # how many times the drift counts in the mean of a short stretch, which shares it with the next


@dataclass(frozen=True)
class _Field:
    covariance: Covariance
    between_nodes: np.ndarray  # (node, node), given the readings so far
    loss_per_variance: np.ndarray  # (node,)
    unresolved_db2: float

    def errors_db2(self, count: int, stretch_s: float, readings: float) -> np.ndarray:
        """The covariance of the errors in the means of `count` stretches of flight that follow each other."""
        drift = linalg.toeplitz(np.exp(-np.arange(count) * stretch_s / self.covariance.drift_s))
        white_db2 = self.covariance.noise_db**2 / readings + self.unresolved_db2
        return self.covariance.drift_db**2 * drift + white_db2 * np.eye(count)


class Forecast:
    """Values flights for all transmitters. `loss` is [transmitter, altitude, iy, ix], and sums to one."""

    def __init__(self, layers: Layers, altitudes_m: np.ndarray, loss: np.ndarray, nodes: Nodes) -> None:
        self.nodes = nodes
        at_nodes = nodes.gather(loss, altitudes_m)
        self.node_loss: np.ndarray = at_nodes.sum(0)
        self._fields = []
        for members, covariance in _groups(layers, at_nodes.sum(1)):
            prior = covariance.between(nodes.positions_m, nodes.positions_m)
            unresolved_db2 = (
                UNRESOLVED * float(np.median(prior.diagonal()[1:] - prior.diagonal(1))) + 1e-4 * prior.max()
            )
            places_m, count = _past_readings(layers, members, altitudes_m, nodes)
            if len(count):
                noise_db2 = covariance.noise_db**2 / count + SHARED_DRIFT * covariance.drift_db**2 + unresolved_db2
                blend = nodes.blend(places_m[:, None])[0]
                seen = blend @ prior
                factor = linalg.cholesky(blend @ seen.T + np.diag(noise_db2), lower=True, check_finite=False)
                whitened = linalg.solve_triangular(factor, seen, lower=True, check_finite=False)
                prior -= whitened.T @ whitened
            weight = at_nodes[members].sum(0) / (prior.diagonal() + unresolved_db2)
            self._fields.append(_Field(covariance, prior.astype(np.float32), weight.astype(np.float32), unresolved_db2))

    def gain(self, points_m: np.ndarray, stretch_s: float, readings: float) -> float:
        """The share of the loss that a flight removes. It is m stretches of so many readings, as (m, k, 3) points."""
        return self._value(points_m, stretch_s, readings, with_slope=False)[0]

    def slope(self, points_m: np.ndarray, stretch_s: float, readings: float) -> np.ndarray:
        """The (m, k, 3) derivative of `gain` by each coordinate of each point."""
        return self._value(points_m, stretch_s, readings, with_slope=True)[1]

    def _value(
        self, points_m: np.ndarray, stretch_s: float, readings: float, with_slope: bool
    ) -> tuple[float, np.ndarray]:
        blend, slopes = self.nodes.blend(points_m)
        entries = blend.indices.reshape(len(points_m), -1).copy()
        gain = 0.0
        by_entry = np.zeros(entries.shape)
        for field in self._fields:
            seen = blend @ field.between_nodes
            gram = blend @ seen.T + field.errors_db2(len(points_m), stretch_s, readings)
            influence = np.linalg.inv(gram).astype(np.float32) @ seen
            weighted = influence * field.loss_per_variance
            gain += float(np.einsum("ij,ij->i", weighted, seen).sum(dtype=float))
            if with_slope:
                by_blend = weighted @ field.between_nodes - (weighted @ influence.T) @ seen
                by_entry += 2 * np.take_along_axis(by_blend, entries, 1)
        return gain, np.einsum("mke,mked->mkd", by_entry.reshape(slopes.shape[:3]), slopes)


def _groups(layers: Layers, loss: np.ndarray) -> list[tuple[list[int], Covariance]]:
    """Transmitters that are valued together, and their covariance. Only a known position sets one far apart."""
    covariances = list(layers.covariances) or [_usual(layers, index) for index in range(len(loss))]
    covariances = [replace(c, drift_db=max(c.drift_db, MIN_DRIFT_DB)) for c in covariances]
    ranked = np.argsort(-loss, kind="stable").tolist()
    own = [index for index in ranked if covariances[index].source_m is not None][:MAX_FIELDS]
    groups = [([index], covariances[index]) for index in own]
    if others := [index for index in ranked if index not in own]:
        groups.append((others, _typical([covariances[index] for index in others], loss[others])))
    return groups


def _usual(layers: Layers, transmitter: int) -> Covariance:
    if layers.transmitters_m is None or not np.isfinite(layers.transmitters_m[transmitter]).all():
        return Covariance()
    x, y, z = layers.transmitters_m[transmitter].tolist()
    return Covariance(source_m=(x, y, z))


def _typical(covariances: list[Covariance], weights: np.ndarray) -> Covariance:
    """The weighted mean of each parameter, without a transmitter's position."""
    names = [name for name, value in vars(covariances[0]).items() if isinstance(value, float)]
    means = np.average([[getattr(c, name) for name in names] for c in covariances], 0, weights + 1e-12)
    return replace(covariances[0], **dict(zip(names, means.tolist(), strict=True)), source_m=None)


def _past_readings(
    layers: Layers, members: list[int], altitudes_m: np.ndarray, nodes: Nodes
) -> tuple[np.ndarray, np.ndarray]:
    """The (n, 3) mean position and the (n,) number of the readings nearest to each node that has any."""
    count = layers.count[members].mean(0)
    cells = np.argwhere(count)
    places_m = np.c_[layers.grid.centres_m(cells[:, 1:]), altitudes_m[cells[:, 0]]]
    weights = count[count > 0]
    node = np.unique(nodes.nearest(places_m), return_inverse=True)[1]
    total = np.bincount(node, weights)
    return np.column_stack([np.bincount(node, weights * axis) / total for axis in places_m.T]), total
