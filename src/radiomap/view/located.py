"""Where the transmitters are, in figures and in words."""

from typing import Any

from radiomap.view.presentation import Presentation
from radiomap_core.layers import Layers
from radiomap_core.location import Location

SAID = 4  # transmitters in a terminal's summary


def located_metrics(layers: Layers) -> dict[str, dict[str, Any]]:
    """`located` in metrics.json."""
    return {
        name: describe_location(each, layers)
        for name, each in zip(layers.transmitter_names, layers.locations, strict=False)
    }


def describe_location(location: Location, layers: Layers) -> dict[str, Any]:
    described = _position((location.x_m, location.y_m), layers) | {"radius90_m": location.radius90_m}
    if bearing := location.bearing:
        described |= {"bearing_deg": bearing.bearing_deg, "spread90_deg": bearing.spread90_deg}
        described["bearing_from"] = _position(bearing.from_m, layers)
    return described


def in_words(location: Location, layers: Layers) -> str:
    """A place only where the region is worth a visit."""
    if not location.heard:
        return "never heard"
    if location.is_a_place(layers.grid):
        return f"within {location.radius90_m:,.0f} m of {_spelt((location.x_m, location.y_m), layers)}"
    if bearing := location.bearing:
        direction = f"{bearing.bearing_deg:.0f}° ± {bearing.spread90_deg:.0f}°"
        return f"probably off the map, on a bearing of {direction} from {_spelt(bearing.from_m, layers)}"
    return f"not placed: the readings leave a radius of {location.radius90_m:,.0f} m"


def best_placed(survey: Presentation) -> list[int]:
    """The transmitters' indices, from the one with the smallest region."""
    locations = survey.layers.locations
    return sorted(range(len(locations)), key=lambda index: (not locations[index].heard, locations[index].radius90_m))


def located_lines(survey: Presentation) -> list[str]:
    """For a terminal: those that have a place or a bearing."""
    layers = survey.layers
    shown = [index for index in best_placed(survey) if len(layers.locations[index].outline_m(layers.grid))]
    lines = [f"{survey.names[k]} is {in_words(layers.locations[k], layers)} (90 % region)." for k in shown[:SAID]]
    return [*lines, f"metrics.json locates {len(shown) - SAID:,} more."] if len(shown) > SAID else lines


def _position(xy_m: tuple[float, float], layers: Layers) -> dict[str, Any]:
    position = {"x_m": xy_m[0], "y_m": xy_m[1]}
    if layers.anchor:
        position["latitude"], position["longitude"] = layers.anchor.to_geographic(xy_m).round(7).tolist()
    return position


def _spelt(xy_m: tuple[float, float], layers: Layers) -> str:
    form = "{latitude:.5f}, {longitude:.5f}" if layers.anchor else "x {x_m:.0f} m, y {y_m:.0f} m"
    return form.format_map(_position(xy_m, layers))
