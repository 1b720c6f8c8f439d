"""Where the readings say that a transmitter stands. A network gives every spot around the flight a probability."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import softmax

from radiomap_core.layers import altitude_weights
from radiomap_reconstructor.methods.flow.binning import LEVEL_UNIT_DB, STRONG, bin_sums, faded_mean, read_at
from radiomap_reconstructor.methods.kriging.fit import Candidate
from radiomap_reconstructor.networks.channels import LOCATOR_INPUTS, none_logit
from radiomap_reconstructor.networks.runtime import Network
from radiomap_reconstructor.networks.views import VIEWS, orient, restore
from radiomap_reconstructor.observations import Observations

PIXELS = 80  # the side of the image
REACH = 1.5  # how many times as wide as the flight the image is
FEWEST_HEARD = 20
LOWEST_M = 5.0
NARROWEST_CELLS = 16
PEAK_PIXELS = 3.0  # the position is the mean over about this distance from the likeliest spot
HEIGHT_SHARES = (-0.5, 0.95)  # the transmitter's height, over that of the lowest plane
REFUTED_ODDS = 0.5  # a known position that the readings make less likely than this gets a rival
# The Gaussian process often fits no better with the true place, though the ray network gains by it. So a place that
# the locator accepts is dropped only if it fits this much worse.
BACKING_NATS = 15.0
POSSIBLE = 0.1  # the chance of a single transmitter from which its place is tried
PROBABLE = 0.5  # and from which it is backed


@dataclass(frozen=True)
class Frame:
    """The square that the network looks at."""

    corner_m: np.ndarray  # the centre of the south-western pixel
    pixel_m: float

    @classmethod
    def around(cls, observations: Observations) -> "Frame":
        xy_m = observations.position_m[:, :2]
        pixel_m = REACH * max(np.ptp(xy_m, axis=0).max(), NARROWEST_CELLS * observations.grid.resolution_m) / PIXELS
        return cls((xy_m.min(0) + xy_m.max(0) - (PIXELS - 1) * pixel_m) / 2, float(pixel_m))

    def places(self, position_m: np.ndarray) -> np.ndarray:
        """The (2, n) rows and columns of (n, 2 or 3) positions."""
        return ((position_m[:, :2] - self.corner_m) / self.pixel_m).T[::-1]

    @staticmethod
    def holds(places: np.ndarray) -> bool:
        return bool(((places >= 0) & (places <= PIXELS - 1)).all())


@dataclass(frozen=True)
class Location:
    place_m: tuple[float, float, float]
    std_m: float  # the root mean square distance of the probability from that place
    single: float  # the probability that the readings are of one transmitter, and that it stands in the frame
    frame: Frame
    odds: np.ndarray  # [row, column]: how many times as likely the readings make each spot

    def odds_of(self, place_m: tuple[float, float, float]) -> float:
        """The same for any place. The locator vouches for none beyond its frame."""
        places = self.frame.places(np.array([place_m]))
        if not self.frame.holds(places):
            return 0.0
        return float(self.single * read_at(self.odds[None], places).item())


def likely_places(observations: Observations, network: Network | None, views: int) -> list[Candidate]:
    """The known position, and the located one where none is known or the readings speak against it."""
    if network is None or not can_locate(observations):
        return [] if observations.source_m is None else [Candidate(observations.source_m)]
    found = locate(observations, network, views)
    backing_nats = BACKING_NATS * (found.single > PROBABLE)
    located = [Candidate(found.place_m, found.std_m, backing_nats)] if found.single > POSSIBLE else []
    if observations.source_m is None:
        return located
    if (odds := found.odds_of(observations.source_m)) >= REFUTED_ODDS:
        return [Candidate(observations.source_m, nats=BACKING_NATS)]
    doubt_nats = max(float(np.log(REFUTED_ODDS / (odds + 1 - found.single + 1e-9))), 0)
    return [Candidate(observations.source_m, nats=backing_nats - doubt_nats), *located]


def can_locate(observations: Observations) -> bool:
    """It takes some readings, from a known height in the air."""
    return bool(np.count_nonzero(~observations.below) >= FEWEST_HEARD and observations.planes_m[0] >= LOWEST_M)


def locator_input(observations: Observations, frame: Frame) -> np.ndarray:
    """[channel, row, column], in the order of LOCATOR_INPUTS."""
    level_db = observations.level_db - np.quantile(observations.level_db[~observations.below], STRONG)
    return flight_image(observations.position_m, level_db, observations.below, frame)


def flight_image(position_m: np.ndarray, level_db: np.ndarray, below: np.ndarray, frame: Frame) -> np.ndarray:
    """The same from (n, 3) positions, and levels that count from the STRONG one."""
    low_m = position_m[:, 2].min()
    high_m = position_m[:, 2].max()
    side_m = frame.pixel_m * PIXELS
    band_heights_m = np.array([-1, 0, 1]) * max(high_m - low_m, 10) / 2
    bands = altitude_weights(position_m[:, 2] - (low_m + high_m) / 2, band_heights_m)
    values = np.vstack([bands, bands * np.clip(level_db / LEVEL_UNIT_DB + 1, -5, 5), below])
    sums = bin_sums(frame.places(position_m), values, (PIXELS, PIXELS))
    wide = ndimage.gaussian_filter(sums[:6], (0, 2.5, 2.5), mode="constant", truncate=3)
    numbers = np.log([10 * low_m / side_m, 10 * high_m / side_m, side_m / 700]).clip(-3, 3)
    features = [
        2 * np.tanh(sums[:3]),
        faded_mean(sums[3:6], sums[:3], 0.1),
        np.log1p(10 * wide[:3]),
        faded_mean(wide[3:], wide[:3], 0.002),
        2 * np.tanh(sums[6:]),
        np.broadcast_to(numbers[:, None, None], (3, PIXELS, PIXELS)),
    ]
    return np.concatenate(features, dtype=np.float32).reshape(len(LOCATOR_INPUTS), PIXELS, PIXELS)


def locate(observations: Observations, network: Network, views: int) -> Location:
    """Average the network over mirrored and rotated views of readings that `can_locate` accepts."""
    frame = Frame.around(observations)
    features = locator_input(observations, frame)
    answers = network(np.stack([orient(features, view) for view in VIEWS[:views]]))
    logits, height, none = np.mean([restore(answer, view) for answer, view in zip(answers, VIEWS, strict=False)], 0)
    chance = softmax(logits.astype(float))
    pixels = np.indices(logits.shape)
    smoothed = ndimage.gaussian_filter(chance, 1)
    peak = np.array(np.unravel_index(smoothed.argmax(), chance.shape), float)
    for _ in range(3):
        squared = np.square(pixels - peak[:, None, None]).sum(0)
        near = chance * np.exp(-squared / (2 * PEAK_PIXELS**2))
        near /= near.sum()
        peak = (pixels * near).sum((1, 2))
    x, y = (frame.corner_m + peak[::-1] * frame.pixel_m).tolist()
    z = float(observations.z_m.min() * np.clip((near * height).sum(), *HEIGHT_SHARES))
    std_m = frame.pixel_m * float(np.sqrt((chance * squared).sum()))
    single = float(softmax([0, none_logit(none)])[0])
    return Location((x, y, z), std_m, single, frame, smoothed * chance.size)
