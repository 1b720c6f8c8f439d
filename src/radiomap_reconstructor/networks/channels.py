"""The names and meanings of the flow's networks' inputs and outputs. The functions take arrays or torch's tensors."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

# No input depends on the level's offset, or on the direction of the axes.
# The locator sees the flight from above, in three bands of altitude. Its outputs are the logit of each spot, the
# transmitter's height if it stands there, and the logit that no single transmitter stands in the frame.
LOCATOR_INPUTS = (
    *(f"{kind}_{band}" for kind in ("readings", "level", "near_readings", "near_level") for band in range(3)),
    "unheard",
    "lowest",  # the altitudes, over the frame's side
    "highest",
    "side",
)
# The ray network sees the readings from the transmitter, as over those of free space.
RAY_INPUTS = (
    "heard",
    "level",
    "scatter",
    "unheard",
    "bound",  # the floor, where nothing was heard
    "height",  # of the readings
    "rise",  # how their level changes with it
    "near_readings",
    "near_level",
    "cone_readings",  # at the same elevation, further round
    "cone_level",
    "elevation",
    "cell",  # the angle that a cell spans
    "floor",
    "depth",  # from the antenna to the middle of the flight
    "span",  # of the altitudes, over that
    "off",  # how far the position may be wrong
    "jitter",  # from one reading to the next
)
# A source network sees one plane from above.
FLAT_INPUTS = (
    "kriged",  # the Gaussian process's mean
    "detail",  # its fine part, enlarged, since bf16 would round it away
    "measured",
    "residual",  # of a measured cell
    "distance",  # to the nearest measured cell of this layer
    "kriging_std",  # roughly, over the prior's
    "power",  # the mean in linear power, over its peak
    "noise",
    "scale",
    "roughness",
)
SITE_INPUTS = (
    *FLAT_INPUTS,
    # Zero with one altitude:
    "above",  # the next layer up, less this one
    "below",
    "measured_elsewhere",  # in other layers, weighted by their correlation with this one
    "residual_elsewhere",
    "nearer_elsewhere",  # how much nearer a measured cell of any layer is
    # Zero without a floor:
    "unheard",
    "near_floor",
    # Zero without the transmitter's position:
    "placed",  # how well the readings bear it out
    "range",
    "elevation",
    "ray_level",  # the readings in nearly the same direction, less this cell's mean, and how many there are
    "ray_readings",
    "cone_level",  # the same for those at the same elevation, where an antenna's lobes lie
    "cone_readings",
    "fan_level",  # and at the same azimuth, where a building's shadow lies
    "fan_readings",
    # Zero without the ray network's answer:
    "rays",  # its mean, less the Gaussian process's
    "rays_std",
    "rays_residual",  # of a measured cell
    "rays_trust",  # falls as the position grows doubtful
)
KRIGING_STD = FLAT_INPUTS.index("kriging_std")
RAYS = SITE_INPUTS.index("rays")
# A velocity network sees its state and the time, and then these.
FLAT_CONTEXT = ("log_std", "measured")
SITE_CONTEXT = (
    *FLAT_CONTEXT,
    "kriged",
    "detail",
    "correction",
    "near_floor",
    "scale",
    "towards_rays",  # from the source's mean, in its deviations
    "towards_floor",
    "range",
    "elevation",
    "rays_std",
    "fan_level",
)
# The tails network sees one cell of either prior. Its outputs are added to USUAL_TAILS.
TAILS_SIDES = (3, 7, 17)  # of the squares around the cell, in cells
TAILS_INPUTS = (
    *SITE_INPUTS,
    "site",  # whether that prior answered
    "correction",  # the source network's outputs
    "log_std",
    "log_noise",
    "std",  # in dB, and not over the survey's scale
    "towards_kriged",  # from the source's mean, in its deviations
    "towards_rays",
    "towards_weakest",  # of the readings
    "under_strong",
    # What the whole flight met:
    "deepest",
    "steepest",
    "unheard_share",
    # Zero without a floor:
    "floored",
    "floor_score",
    "over_floor",
    *(f"{kind}_{side}" for side in TAILS_SIDES for kind in ("lowest", "highest", "bump", "std")),
)
# A core, its shoulders and a shadow, in the quantities of `radiomap_core.tails`.
USUAL_TAILS = ((0.0, 0.1, -0.7), (-1.0, 0.0, 0.0), (-3.0, -1.3, 0.5))


@dataclass(frozen=True)
class Prior:
    """The names of a source network and of the velocity network that draws around it, and the inputs of each."""

    source: str
    velocity: str
    inputs: tuple[str, ...]
    context: tuple[str, ...]

    def is_in(self, networks: Container[str]) -> bool:
        return self.source in networks and self.velocity in networks


# One network for both kinds of survey does worse on flat ones, whose errors are far smaller than a site's.
FLAT = Prior("source", "velocity", FLAT_INPUTS, FLAT_CONTEXT)
SITE = Prior("site_source", "site_velocity", SITE_INPUTS, SITE_CONTEXT)

MIN_SCALE_DB = 0.5
NOISE_FLOOR_DB = 0.05  # added in quadrature to the noise that is learnt, so that its logarithm is finite
STD_FLOOR_DB = 0.03
BELOW_FLOOR_DB = 6.0  # a level further below the floor is learnt as if it were at this depth: no reading could tell


def none_logit(output: Any) -> Any:
    """That no single transmitter stands in the frame, from the locator's third output, [..., row, column]."""
    return 4 * output.mean((-2, -1))


def ray_level(answer: Any, height: Any) -> Any:
    """The level over free space's in tens of dB, from the ray network's [channel, ...] outputs and a height."""
    return answer[0] + answer[2] * height / 2 - 1


def ray_log_spread(answer: Any, height: Any) -> Any:
    """The logarithm of its deviation, in the same unit."""
    return (answer[1] + answer[3] * height / 2).clip(-4, 2) - 0.7


def correction(features: Any, outputs: Any) -> Any:
    """What the source network adds to the Gaussian process's mean, over the survey's scale, as [map, iy, ix].

    Its first output counts little near samples, where kriging can be only a little wrong. Its fourth, on sites, is how
    far to go towards the ray network's mean.
    """
    own = outputs[:, 0] * (features[:, KRIGING_STD] + 0.1) / 2
    if outputs.shape[1] < 4:
        return own
    gate = outputs[:, 3] + 0.4
    return own + features[:, RAYS] * (0.5 + 0.6 * gate / (1 + gate**2) ** 0.5)


def log_spread(output: Any) -> Any:
    """The logarithm of a cell's deviation over the survey's scale, from the source network's second output."""
    return output.clip(-7, 4) - 1


def log_noise(output: Any) -> Any:
    """The same for the noise of a reading, from its third output."""
    return output.clip(-7, 4) - 2
