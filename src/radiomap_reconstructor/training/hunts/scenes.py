"""Invented transmitters: an antenna, the buildings around it, and their reflections. Levels have any offset."""

import numpy as np

from radiomap_reconstructor.training.fields import log_uniform

WAVES = 12  # in a random field


class Antenna:
    """A dipole, a column of them, a sector panel, or one that is the same all round."""

    def __init__(self, rng: np.random.Generator, beacon: bool = False) -> None:
        self._kind = rng.choice(4, p=[0.7, 0.05, 0.05, 0.2] if beacon else [0.42, 0.07, 0.39, 0.12])
        self._elements = rng.choice([1, 2, 4, 4, 8, 8, 12]) if self._kind in (1, 2) else 1
        self._aim = rng.uniform(0, 2 * np.pi)
        self._tilt = rng.uniform(0, 0.2) if self._kind == 2 else log_uniform(rng, 0.01, 1.5) * (rng.random() < 0.25)
        self._fill = log_uniform(rng, 0.002, 0.3)  # of the nulls
        self._back_db = rng.uniform(18, 35)
        self._lopsided_db = rng.uniform(0, 5) * (rng.random() < 0.3)

    def gain(self, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        ahead = np.cos(azimuth - self._aim) * np.cos(elevation)
        up = np.sin(elevation) * np.cos(self._tilt) + ahead * np.sin(self._tilt)
        column = (np.sinc(self._elements * up / 2) / np.sinc(up / 2)) ** 2
        if self._kind == 2:  # 3GPP TR 38.901's element
            aside = (azimuth - self._aim + np.pi) % (2 * np.pi) - np.pi
            loss_db = np.minimum(9.3 * (aside**2 + np.arcsin(up.clip(-1, 1)) ** 2), self._back_db)
            return 10 ** (-loss_db / 10) * (column + self._fill / 10)
        dipole = 1 if self._kind == 3 else np.abs(1 - up**2) ** 1.2
        return (dipole * column + self._fill) * 10 ** (self._lopsided_db * ahead / 10)


class Scene:
    """A transmitter at a (2,) place, for a receiver that is mostly at `height_m`. A `beacon` stands low in the open."""

    def __init__(self, place_m: np.ndarray, height_m: float, rng: np.random.Generator, beacon: bool = False) -> None:
        self._place_m = place_m
        self._antenna = Antenna(rng, beacon)
        aloft = height_m > 10
        low = beacon or (aloft and rng.random() < 0.85)
        self._mast_m = height_m * rng.uniform(0.01, 0.15 if beacon else 0.65) if low else log_uniform(rng, 2, 60)
        self._exponent = rng.uniform(1.8, 3) if rng.random() < 0.3 else 2.0
        shadowing_db = log_uniform(rng, 0.3, 6) if aloft else rng.uniform(3, 9)
        self._exponent += 0 if aloft else rng.uniform(0, 1.5)
        lengths_m = log_uniform(rng, 10, 150) * np.exp(rng.normal(0, 0.8, (WAVES, 1)))
        self._waves = rng.normal(0, 1, (WAVES, 3)) / lengths_m
        self._phases = rng.uniform(0, 2 * np.pi, WAVES)
        self._wave_db = shadowing_db * np.sqrt(2 / WAVES)
        self._ground = (
            rng.uniform(0.1, 0.7) * (beacon or rng.random() < 0.25),
            log_uniform(rng, 5, 150),
            rng.uniform(0, 7),
        )

        # The skyline, as the tangent of its elevation in each of some sectors. A street adds two long walls.
        built = not beacon and rng.random() < 0.65
        sectors = int(rng.integers(4, 30))
        self._corners = np.sort(rng.uniform(-np.pi, np.pi, sectors))
        blocked = rng.random(sectors) < rng.random() * (1 if built else 0.3)
        self._skyline = blocked * log_uniform(rng, 0.05, 0.8) * np.exp(rng.normal(0, 0.8, sectors))
        walls = np.exp(rng.normal(0, 0.9, 2)) * (built and rng.random() < 0.4)
        self._street = rng.uniform(0, 2 * np.pi), walls
        self._shadow = 10 ** -rng.uniform(*((1, 4) if built else (0.4, 2)))
        self._edge = log_uniform(rng, 0.02, 0.3)

        # Each reflection is an image of the antenna, seen through a window of azimuths and elevations.
        images = int(rng.integers(3, 14)) if built else int(rng.integers(2))
        self._by_wall = rng.random((images, 1)) < 0.5
        self._normals = rng.uniform(-np.pi, np.pi, (images, 1))
        behind_m = self._by_wall * np.exp(rng.normal(3.8, 0.9, (images, 1)))
        self._images_m = behind_m * -np.exp(1j * self._normals)
        self._windows = self._normals + rng.uniform(-1.2, 1.2, (images, 1)), rng.normal(-1.2, 0.7, (images, 1))
        self._sizes = np.exp(rng.normal([[[-1.5]], [[-0.9]]], 0.7, (2, images, 1)))
        self._strengths = 10 ** -rng.uniform(0.3, 1.8, (images, 1))

    def levels_db(self, position_m: np.ndarray) -> np.ndarray:
        """At (n, 3) positions."""
        across_m = (position_m[:, :2] - self._place_m) @ (1, 1j)
        up_m = position_m[:, 2] - self._mast_m
        azimuth = np.angle(across_m)
        elevation = np.arctan2(up_m, np.abs(across_m))
        ripple, turns, phase = self._ground
        power = self._antenna.gain(azimuth, elevation) * self._spread(across_m, up_m) * self._clear(azimuth, elevation)
        power *= 1 + ripple**2 + 2 * ripple * np.cos(turns * np.sin(elevation) + phase)
        power += self._reflected(across_m - self._images_m, up_m)
        return 10 * np.log10(power) + self._wave_db * np.cos(position_m @ self._waves.T + self._phases).sum(1)

    def _spread(self, across_m: np.ndarray, up_m: np.ndarray) -> np.ndarray:
        return (np.abs(across_m) ** 2 + up_m**2 + 4) ** (-self._exponent / 2)

    def _clear(self, azimuth: np.ndarray, elevation: np.ndarray) -> np.ndarray:
        """The share of the power that passes the skyline."""
        along, walls = self._street
        aside = np.sin(azimuth - along)
        skyline = self._skyline[np.searchsorted(self._corners, azimuth) - 1]
        skyline = np.maximum(skyline, np.maximum(walls[0] * aside, -walls[1] * aside))
        hidden = np.clip(np.log((np.arctan(skyline) + 1e-3) / np.maximum(elevation, 0.01)) / self._edge, 0, 1)
        return self._shadow**hidden

    def _reflected(self, across_m: np.ndarray, up_m: np.ndarray) -> np.ndarray:
        azimuth = np.angle(across_m)
        elevation = np.arctan2(np.abs(up_m) + 1, np.abs(across_m))
        inside = np.cos(azimuth - self._windows[0]) > np.cos(self._sizes[0])
        inside &= np.abs(np.log(elevation) - self._windows[1]) < self._sizes[1]
        image, reading = np.nonzero(inside)
        by_wall = self._by_wall[image, 0]
        leaves = np.where(by_wall, 2 * self._normals[image, 0] + np.pi - azimuth[inside], azimuth[inside])
        gain = self._antenna.gain(leaves, np.where(by_wall, 1, -1) * elevation[inside])
        power = self._strengths[image, 0] * gain * self._spread(across_m[inside], up_m[reading])
        return np.bincount(reading, power, len(up_m))
