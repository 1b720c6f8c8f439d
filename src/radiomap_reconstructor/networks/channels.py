"""The names and meanings of the flow's networks' inputs and outputs. The functions take arrays or torch's tensors."""

from typing import Any

# No input depends on the level's offset, or on the direction of the axes. Format 1 of the weights takes the first ten.
SOURCE_INPUTS = (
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
)
MEASURED, KRIGING_STD = SOURCE_INPUTS.index("measured"), SOURCE_INPUTS.index("kriging_std")
# Format 1 takes the first four.
VELOCITY_INPUTS = ("state", "time", "log_std", "measured", "kriged", "detail", "correction", "near_floor", "scale")

MIN_SCALE_DB = 0.5
NOISE_FLOOR_DB = 0.05  # added in quadrature to the noise that is learnt, so that its logarithm is finite
STD_FLOOR_DB = 0.03
BELOW_FLOOR_DB = 6.0  # a level further below the floor is learnt as if it were at this depth: no reading could tell


def correction_scale(kriging_std: Any) -> Any:
    """The factor on the source network's first output: small near samples, where kriging can be only a little wrong."""
    return (kriging_std + 0.1) / 2


def log_spread(output: Any) -> Any:
    """The logarithm of a cell's deviation over the survey's scale, from the source network's second output."""
    return output.clip(-7, 4) - 1


def log_noise(output: Any) -> Any:
    """The same for the noise of a reading, from its third output."""
    return output.clip(-7, 4) - 2


def velocity_context(shown: Any, correction: Any, log_std: Any) -> list[Any]:
    """The velocity network's inputs after the first two, from the source network's [map, channel, iy, ix] inputs."""
    known = {"log_std": log_std, "measured": shown[:, MEASURED] / 2, "correction": correction.clip(-4, 4)}
    return [known[name] if name in known else shown[:, SOURCE_INPUTS.index(name)] for name in VELOCITY_INPUTS[2:]]
