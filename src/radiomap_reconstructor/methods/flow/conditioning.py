"""What the flow is conditioned on, in training and in use: the readings, and the first answers to them."""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy import ndimage

from radiomap_core.covariance import Covariance, matern
from radiomap_reconstructor.methods.flow.locator import likely_places
from radiomap_reconstructor.methods.flow.rays import predict_rays
from radiomap_reconstructor.methods.flow.sight import Sight
from radiomap_reconstructor.methods.kriging.fit import DB_PER_NEPER, fit_covariance, path_loss_db
from radiomap_reconstructor.methods.kriging.nulls import nulls_db
from radiomap_reconstructor.methods.kriging.operators import RayLattice
from radiomap_reconstructor.methods.kriging.solver import krige
from radiomap_reconstructor.networks.channels import MIN_SCALE_DB
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.observations import Observations

FIT_OBSERVATIONS = (250, 400)  # for a covariance of one term, and of several
FAR_CELLS = 64.0  # stands in for the distance to a reading on an unflown layer
RAY_REACH_M = 100.0  # roughly how far from a reading the term along the rays is known
# Lengths in azimuth, elevation and the logarithm of range.
RAY_AVERAGES = {"ray": (0.05, 0.03, 3.0), "cone": (0.8, 0.015, 3.0), "fan": (0.025, 0.25, 3.0)}
UNREAD_LENGTHS = (0.06, 0.04, 3.0)
AROUND_LENGTHS = (0.2, 0.1, 3.0)

Channels = dict[str, np.ndarray | float]
Average = tuple[np.ndarray, np.ndarray]  # [plane, iy, ix]: a mean of the readings along the rays, and their weight


class Conditioning:
    """Kriges at least one observation, and asks the ray network if the transmitter has a place.

    Arrays are [plane, iy, ix].
    Without a `covariance`, it finds the place and fits one. The networks' answers are averaged over `views`.
    """

    def __init__(
        self,
        observations: Observations,
        networks: Networks,
        views: int = 1,
        covariance: Covariance | None = None,
        fit_share: float = 1.0,
    ) -> None:
        flat = len(observations.planes_m) == 1
        # Across altitudes a null is a shadow that the covariance should carry along its ray.
        cell_means_db = observations.mean(observations.level_db)
        depths_db = nulls_db(cell_means_db[0])[None] if flat else np.zeros(observations.shape)
        filled = replace(observations, level_db=observations.level_db - observations.at(depths_db))
        if covariance is None:
            places = likely_places(observations, networks.get("locator"), views)
            several = bool(not flat or places or np.isfinite(observations.time_s).any())
            covariance = fit_covariance(filled, round(FIT_OBSERVATIONS[several] * fit_share), places)
        self.observations = observations
        self.covariance = covariance
        self._kriged = kriged = krige(filled, covariance)
        self.kriged_db = kriged.mean_db + depths_db
        self.readings_db = observations.level_db - kriged.offsets_db  # per observation, on the map's own scale
        self.scale_db = float(np.hypot(np.nanstd(cell_means_db), MIN_SCALE_DB))  # the networks' unit

        residual_db = observations.mean(kriged.readings_db - observations.at(kriged.mean_db))
        self._measured = np.isfinite(residual_db)
        self._residual = np.arcsinh(6 * np.nan_to_num(residual_db) / self.scale_db)
        self._unheard = np.nan_to_num(observations.mean(observations.below))
        self._distance = np.array([_distance_cells(measured) for measured in self._measured])
        self._weakest_db, usual_db, self._strong_db = np.quantile(self.readings_db, (0.005, 0.5, 0.95))
        steps_db = np.diff(observations.level_db[np.argsort(observations.time_s, kind="stable")], append=usual_db)
        self._fades = {
            "deepest": np.log1p(usual_db - self._weakest_db) - 2.5,
            "steepest": np.log1p(np.quantile(np.abs(steps_db), 0.99)) - 2.5,
        }
        self._unspread_db = kriged.readings_db - path_loss_db(observations, covariance)  # less the path loss
        self._ray_averages = self._average_along_rays()
        self.rays_db: np.ndarray | None = None  # the ray network's mean
        if covariance.source_m is not None and "rays" in networks and not observations.below.all():
            level_db = np.where(observations.below, observations.level_db, self.readings_db)
            levelled = replace(observations, level_db=level_db)
            place = covariance.source_m, covariance.source_std_m
            self.rays_db, self._rays_std_db = predict_rays(levelled, *place, networks["rays"], views)
            self._rays_miss_db = np.nan_to_num(observations.mean(levelled.miss_db(self.rays_db)))
        self.sight: Sight | None = None
        if kriged.rays and covariance.source_m and observations.buildings_m is not None:
            self.sight = Sight.of(observations, kriged.rays.rays, covariance.source_m, covariance.source_std_m)
            self._read_shadows = self._shadows_as_read(self.sight, kriged.rays)

    def without_buildings(self) -> "Conditioning":
        bare = copy(self)
        bare.sight = None
        return bare

    @property
    def flat(self) -> bool:
        """Whether there is nothing to know but the levels of one plane: no other, no place, and no silence."""
        return (
            len(self.observations.planes_m) == 1
            and self.covariance.source_m is None
            and not self.observations.below.any()
        )

    def features(self, plane: int, names: tuple[str, ...]) -> np.ndarray:
        """[channel, iy, ix]: the named inputs, which are zero where the survey has nothing to show."""
        channels = self._own_layer(plane) | self._other_layers(plane) | self._floor(plane)
        channels |= self._rays(plane) | self._ray_network(plane) | self._buildings(plane)
        features = np.empty((len(names), *self.observations.shape[1:]), np.float32)
        for feature, name in zip(features, names, strict=True):
            feature[:] = channels.get(name, 0.0)
        return features

    def kriging_std(self, plane: int) -> np.ndarray:
        """The deviation that the best single reading would leave, over the prior's."""
        c = self.covariance
        planes_m = self.observations.planes_m
        shared = np.zeros(self.observations.shape[1:], np.float32)
        for other in np.unique(self.observations.plane):
            across_m = self._distance[other] * self.observations.grid.resolution_m
            up_m = abs(planes_m[other] - planes_m[plane])
            part = c.broad_db**2 * matern(up_m / c.broad_height_m) * matern(across_m / c.broad_m, c.roughness)
            if c.fine_db or c.ray_db:
                part += c.fine_db**2 * matern(up_m / c.fine_height_m) * np.exp(-across_m / c.fine_m)
                part += c.ray_db**2 * np.exp(-(across_m + up_m) / RAY_REACH_M)
            shared = np.maximum(shared, part)
        variance = self.prior_std_db**2
        return np.sqrt(np.maximum(1 - shared**2 / (variance * (variance + c.drift_db**2)), 0))

    @property
    def prior_std_db(self) -> float:
        return float(np.linalg.norm([self.covariance.broad_db, self.covariance.fine_db, self.covariance.ray_db]))

    def _own_layer(self, plane: int) -> Channels:
        kriged_db = self.kriged_db[plane]
        c = self.covariance
        kriged = ((kriged_db - self._kriged.level_db) / self.scale_db).astype(np.float32)
        return {
            "kriged": np.clip(kriged, -8, 8),
            "detail": np.arcsinh(20 * (kriged - ndimage.gaussian_filter(kriged, 1.5, mode="nearest", truncate=3))),
            "measured": 2.0 * self._measured[plane],
            "residual": self._residual[plane],
            "distance": np.log1p(self._distance[plane]) - 1.5,
            "kriging_std": self.kriging_std(plane),
            "power": 2 * np.exp((kriged_db - kriged_db.max()) / DB_PER_NEPER),
            "noise": np.log(np.hypot(c.noise_db, c.drift_db) / self.scale_db + 0.03) / 1.5 + 1.2,
            "scale": np.log(self.scale_db / 4),
            "roughness": np.log(c.roughness) / 3 + 0.7,
            "over_weakest": np.arcsinh((kriged_db - self._weakest_db) / self.scale_db) - 1.5,
            "under_strong": np.arcsinh((self._strong_db - kriged_db) / 10) - 1,
            **self._fades,
        }

    def _other_layers(self, plane: int) -> Channels:
        planes_m = self.observations.planes_m
        if len(planes_m) == 1:
            return {}
        weights = np.exp(-np.abs(planes_m - planes_m[plane]) / (2 * self.covariance.fine_height_m + 20))
        weights[plane] = 0
        above, below = (self.kriged_db[np.clip(plane + step, 0, len(planes_m) - 1)] for step in (1, -1))
        return {
            "above": np.arcsinh(3 * (above - self.kriged_db[plane]) / self.scale_db),
            "below": np.arcsinh(3 * (below - self.kriged_db[plane]) / self.scale_db),
            "measured_elsewhere": 2 * np.tensordot(weights, self._measured, 1),
            "residual_elsewhere": np.tensordot(weights, self._residual, 1),
            "nearer_elsewhere": np.log1p(self._distance[plane]) - np.log1p(self._distance.min(0)),
        }

    def _floor(self, plane: int) -> Channels:
        if self.observations.floor_db is None:
            return {}
        above_db = np.clip(self.kriged_db[plane] - self.observations.floor_db, -4, 100)
        return {
            "unheard": 2 * self._unheard[plane],
            "near_floor": 1.5 * np.exp(-above_db / 10),
            "over_floor": np.minimum(above_db / 15, 4),
            "unheard_share": 2 * np.sqrt(self.observations.below.mean()),
        }

    def _rays(self, plane: int) -> Channels:
        if (lattice := self._kriged.rays) is None:
            return {}
        _, elevation, log_range = lattice.rays[:, plane]
        channels: Channels = {
            "placed": 1.5 * np.tanh(self.covariance.source_nats / 10),
            "range": np.clip(1.5 * (log_range - np.log(25 * self.observations.grid.resolution_m)), -4, 4),
            "elevation": np.arcsinh(6 * elevation) - 1.3,
        }
        for name, (mean_db, readings) in self._ray_averages.items():
            channels[f"{name}_level"] = self._towards(plane, mean_db, readings)
            channels[f"{name}_readings"] = np.log1p(2 * readings[plane]) / 2
        return channels

    def _ray_network(self, plane: int) -> Channels:
        if self.rays_db is None:
            return {}
        return {
            "rays": np.clip((self.rays_db[plane] - self.kriged_db[plane]) / self.scale_db, -8, 8),
            "rays_std": np.log(self._rays_std_db[plane] / self.scale_db) + 1,
            "rays_residual": np.arcsinh(4 * self._rays_miss_db[plane] / self.scale_db),
            "rays_trust": 1.5 / (1 + self.covariance.source_std_m / 30),
        }

    def _buildings(self, plane: int) -> Channels:
        if (sight := self.sight) is None:
            return {}
        observations = self.observations
        read_shadow, shadowed, lit = self._read_shadows
        assert self.covariance.source_m
        assert observations.buildings_m is not None
        roof_m = np.pad(observations.buildings_m, [(0, extra) for extra in observations.padding])
        return {
            "modelled": 0.5 + observations.grid.contains(np.array(self.covariance.source_m[:2])),
            "agreement": 4 * sight.agreement(observations, self._unspread_db),
            "shadow": 2 * sight.shadow[plane],
            "far_shadow": 2 * sight.far_shadow[plane],
            "deep_shadow": 3 * sight.deep_shadow[plane],
            "clearance": np.arcsinh(20 * sight.clearance_rad[plane]) / 2 - 1,
            "unread_shadow": 6 * (sight.shadow[plane] - read_shadow[plane]),
            "shadowed_level": self._towards(plane, *shadowed),
            "lit_level": self._towards(plane, *lit),
            "roof": 2 * np.minimum(roof_m / max(observations.planes_m[plane], 1), 1.5),
        }

    def _towards(self, plane: int, mean_db: np.ndarray, readings: np.ndarray) -> np.ndarray:
        """An average of levels less their path loss, as seen from the cells' own. It fades with few readings."""
        assert self._kriged.rays
        own_db = self.kriged_db[plane] + DB_PER_NEPER * self.covariance.exponent * self._kriged.rays.rays[2, plane]
        trust = readings[plane] / (readings[plane] + 0.3)
        return np.asarray(np.arcsinh(4 * trust * (mean_db[plane] - own_db) / self.scale_db))

    def _average_along_rays(self) -> dict[str, Average]:
        if (lattice := self._kriged.rays) is None:
            return {}
        ones = np.ones(len(self.observations))
        return {name: _average(lattice, lengths, self._unspread_db, ones) for name, lengths in RAY_AVERAGES.items()}

    def _shadows_as_read(self, sight: Sight, lattice: RayLattice) -> tuple[np.ndarray, Average, Average]:
        """The shadow that the readings nearby met, and the levels of those in it and of those in the light."""
        shadow = self.observations.at(sight.shadow)
        shadowed, lit = (_average(lattice, AROUND_LENGTHS, self._unspread_db, w**2) for w in (shadow, 1 - shadow))
        return _average(lattice, UNREAD_LENGTHS, shadow, np.ones(len(shadow)))[0], shadowed, lit


def _average(lattice: RayLattice, lengths: tuple[float, ...], values: np.ndarray, weights: np.ndarray) -> Average:
    kernel = lattice.kernel(*lengths)
    readings, total = (lattice.field(kernel, each) for each in (weights, weights * (values - values.mean())))
    return values.mean() + total / (readings + 1e-6), readings


def _distance_cells(measured: np.ndarray) -> np.ndarray:
    distance = ndimage.distance_transform_edt(~measured) if measured.any() else np.full(measured.shape, FAR_CELLS)
    return distance.astype(np.float32)
