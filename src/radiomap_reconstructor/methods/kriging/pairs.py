"""The covariance between pairs of observations, term by term, with each term's derivatives."""

from collections.abc import Iterator

import numpy as np

from radiomap_core.covariance import Covariance, matern, ray_coordinates, ray_offsets
from radiomap_reconstructor.observations import Observations

# A term's name in `Covariance`, its matrix, and that matrix's derivatives by the logarithms of its other parameters.
Term = tuple[str, np.ndarray, dict[str, np.ndarray]]
FAR = 40.0  # correlation lengths; beyond it single precision would turn to slow subnormal numbers


def noise_share(observations: Observations) -> np.ndarray:
    """Each noise variance over the mean one. Repeats average away only a part: the rest is shared fading."""
    share = 1 + 2 / observations.count
    return share / share.mean()


class Pairs:
    """The separations within groups of observations: (..., m) indices give (..., m, m) matrices."""

    def __init__(self, observations: Observations, groups: np.ndarray, precision: type = np.float64) -> None:
        def apart(values: np.ndarray) -> np.ndarray:
            own = values[groups]
            return np.abs(own[..., :, None] - own[..., None, :]).astype(precision)

        iy, ix = observations.cells.T.astype(np.float32)
        self._across_m = np.sqrt(apart(iy) ** 2 + apart(ix) ** 2) * observations.grid.resolution_m
        self._share = noise_share(observations)[groups].astype(precision)
        self._up_m = apart(observations.z_m) if len(observations.planes_m) > 1 else None
        self._observations = observations
        self._groups = groups
        self._rays: dict[tuple[float, float, float], np.ndarray] = {}
        self._timed = self._same_flight = None
        if observations.flight.any():
            self._same_flight = apart(observations.flight) == 0
        if np.isfinite(observations.time_s).any():
            lag_s = apart(observations.time_s)
            self._timed = np.isfinite(lag_s) & (True if self._same_flight is None else self._same_flight)
            self._lag_s = np.nan_to_num(lag_s)

    def gram(self, covariance: Covariance) -> np.ndarray:
        """The covariance of the readings, their errors included."""
        return self.with_noise(sum(matrix for _, matrix, _ in self.terms(covariance)), covariance)

    def with_noise(self, matrix: np.ndarray | float, covariance: Covariance) -> np.ndarray:
        total = np.array(matrix, float)
        np.einsum("...ii->...i", total)[...] += covariance.noise_db**2 * self._share
        return total

    def terms(self, c: Covariance, derivatives: bool = False) -> Iterator[Term]:
        """Every term but the white noise."""
        r = np.minimum(self._across_m / c.broad_m, FAR)
        decay = c.broad_db**2 * np.exp(-r)
        lift, by_height = self._vertical(c.broad_height_m, derivatives)
        decay *= lift
        broad = decay + (1 - c.roughness) * r * decay
        slopes = {}
        if derivatives:
            slope = r * decay
            slopes = {"broad_m": slope * (c.roughness + (1 - c.roughness) * r), "roughness": -c.roughness * slope}
            slopes |= {} if by_height is None else {"broad_height_m": broad * by_height}
        yield "broad_db", broad, slopes

        if c.fine_db:
            r = np.minimum(self._across_m / c.fine_m, FAR)
            lift, by_height = self._vertical(c.fine_height_m, derivatives)
            fine = c.fine_db**2 * np.exp(-r) * lift
            slopes = {"fine_m": fine * r} if derivatives else {}
            yield "fine_db", fine, slopes | ({} if by_height is None else {"fine_height_m": fine * by_height})
        if c.source_m is not None:
            rays = self._seen_from(c.source_m)
            azimuth = rays[0] / c.ray_azimuth_rad
            elevation = rays[1] / c.ray_elevation_rad
            ray = c.ray_db**2 * np.exp(-np.minimum(azimuth + elevation + rays[2] / c.ray_log_range, FAR))
            slopes = {"ray_azimuth_rad": ray * azimuth, "ray_elevation_rad": ray * elevation} if derivatives else {}
            yield "ray_db", ray, slopes
        if self._timed is not None and c.drift_db:
            lag = np.minimum(self._lag_s / c.drift_s, FAR)
            drift = c.drift_db**2 * np.exp(-lag) * self._timed
            yield "drift_db", drift, {"drift_s": drift * lag} if derivatives else {}
        if self._same_flight is not None and c.offset_db:
            yield "offset_db", c.offset_db**2 * self._same_flight.astype(broad.dtype), {}

    def _seen_from(self, source_m: tuple[float, float, float]) -> np.ndarray:
        if source_m not in self._rays:
            rays = ray_coordinates(self._observations.position_m, source_m, self._observations.grid.terrain)
            rays = rays[:, self._groups].astype(self._share.dtype)
            self._rays[source_m] = ray_offsets(rays, rays)
        return self._rays[source_m]

    def _vertical(self, height_m: float, derivative: bool) -> tuple[np.ndarray | float, np.ndarray | None]:
        """The correlation over height, and its logarithm's derivative by that of `height_m`."""
        if self._up_m is None:
            return 1.0, None
        r = np.minimum(self._up_m / height_m, FAR / 2)
        return matern(r), r * r / (1 + r) if derivative else None
