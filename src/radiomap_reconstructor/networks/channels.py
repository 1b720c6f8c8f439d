"""The names and meanings of the networks' inputs and outputs. The functions take arrays or torch's tensors."""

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
# A flow's network sees one plane from above. A new input goes at the end, where stored weights get zeros for it.
_PLANE = (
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
_SITE = (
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
_FLIGHT = (
    "over_weakest",  # the mean, less the weakest readings
    "under_strong",
    "deepest",  # the fade that the whole flight met
    "steepest",
)
_FLOOR = ("over_floor", "unheard_share")
# Zero without buildings and a place:
_SIGHT = (
    "modelled",  # more where the transmitter stands among the buildings that are known
    "agreement",  # of their shadows with the readings
    "shadow",
    "far_shadow",
    "deep_shadow",
    "clearance",
    "unread_shadow",  # less that of the readings in nearly the same direction
    "shadowed_level",  # of the readings around that lie in a shadow, less this cell's mean
    "lit_level",
    "roof",
)
# Zero at t = 0. The last two are the outputs RECALLED from then.
STATE_INPUTS = ("time", "state", "recalled_spread", "recalled_shadow")

# Its outputs. Those of the TAILS are added to USUAL_TAILS.
CORRECTION, SPREAD, NOISE, GATE, VELOCITY = range(5)
TAILS = slice(5, 14)
RECALLED = [SPREAD, 11]  # the second is the weight of the shadow
# A core, its shoulders and a shadow, in the quantities of `radiomap_core.tails`.
USUAL_TAILS = ((0.0, 0.1, -0.7), (-1.0, 0.0, 0.0), (-3.0, -1.3, 0.5))


@dataclass(frozen=True)
class Prior:
    """A conditional flow: the name of its network, and what that is told about the survey."""

    network: str
    known: tuple[str, ...]

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.known, *STATE_INPUTS)

    def correction(self, features: Any, outputs: Any) -> Any:
        """What the network adds to the Gaussian process's mean, over the survey's scale, as [map, iy, ix].

        Its own part counts little near samples, where kriging can be only a little wrong. The gate says how far to go
        towards the ray network's mean.
        """
        own = outputs[:, CORRECTION] * (features[:, self.known.index("kriging_std")] + 0.1) / 2
        if "rays" not in self.known:
            return own
        gate = outputs[:, GATE] + 0.4
        return own + features[:, self.known.index("rays")] * (0.5 + 0.6 * gate / (1 + gate**2) ** 0.5)


# One network for both kinds of survey does worse on flat ones, whose errors are far smaller than a site's.
FLAT = Prior("source", (*_PLANE, *_FLIGHT))
SITE = Prior("site_source", (*_PLANE, *_SITE, *_FLIGHT, *_FLOOR, *_SIGHT))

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


def log_spread(outputs: Any) -> Any:
    """The logarithm of a cell's deviation over the survey's scale, from a flow's [map, channel, iy, ix] outputs."""
    return outputs[:, SPREAD].clip(-7, 4) - 1


def log_noise(outputs: Any) -> Any:
    """The same for the noise of a reading."""
    return outputs[:, NOISE].clip(-7, 4) - 2
