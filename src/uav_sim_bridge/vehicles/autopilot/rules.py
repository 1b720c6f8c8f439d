"""An autopilot's failsafes have to catch the vehicle when we fail. Its defaults do not, so they are checked."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from radiomap_core.geo.straight_return import ReturnHazards
from radiomap_core.geo.terrain import cells_under
from radiomap_core.site import Site

FENCE_ROOM_M = 3.0  # between the furthest flight and the autopilot's own fence, for overshoot

Values = Mapping[str, float]
Rule = tuple[Callable[[float], bool], str]  # whether a value is safe, and what to set
Rules = dict[str, Rule]  # by parameter


@dataclass(frozen=True)
class Envelope:
    """Where a survey can take the vehicle, seen from the place at which it arms. Heights count from there."""

    home_m: tuple[float, float]
    reach_m: float
    first_m: float  # the altitude at which the climb ends
    highest_m: float
    hazards: ReturnHazards
    lowest_m: float = 0.0

    @classmethod
    def of(cls, site: Site, home_m: tuple[float, float]) -> "Envelope":
        """The envelope of the site, from that home."""
        flown = site.flown_area(home_m)
        reach_m = float(np.linalg.norm(shapely.get_coordinates(flown) - home_m, axis=1).max())
        surface = site.surface_from(home_m)
        under_m = (
            surface.z_m
            if surface.is_level
            else surface.z_m[cells_under(site.grid, flown.buffer(site.grid.resolution_m))]
        )
        lowest_m = site.altitudes_m[0] + float(under_m.min())
        highest_m = site.altitudes_m[-1] + float(under_m.max())
        hazards = site.return_obstacles(home_m).of_return(flown, lowest_m, home_m)
        return cls(home_m, reach_m, site.altitude_m + float(surface.at(home_m)), highest_m, hazards, lowest_m)

    @property
    def fence_radius_m(self) -> int:
        """The least that the autopilot's own fence may have."""
        return math.ceil(self.reach_m + FENCE_ROOM_M)

    def ceiling_m(self, return_altitude_m: float) -> int:
        """The lowest that its ceiling may be: above the survey, and above its Return."""
        return math.ceil(max(self.highest_m, return_altitude_m, math.ceil(self.hazards.altitude_m)) + FENCE_ROOM_M)


def broken_rules(
    values: Values, rules: Rules, without_return: Rules, envelope: Envelope, waived: Collection[str]
) -> list[str]:
    """One line for each, with what to set. `without_return` also holds where a straight way home is not clear."""
    crossing_m = envelope.hazards.crossing_m
    found = {
        name: f"{name} {f'is {values[name]:g}' if name in values else 'could not be read'}: set it to {remedy}"
        for name, (is_safe, remedy) in (rules | without_return if crossing_m else rules).items()
        if name not in waived and not (name in values and is_safe(values[name]))
    }
    if crossing_m and found.keys() & without_return.keys():
        why = (
            f"Return flies straight and could cross the fence or a no-fly zone near x = {crossing_m[0]:.0f} m, "
            f"y = {crossing_m[1]:.0f} m: take off where every straight way home is clear, or let no failsafe return"
        )
        return [why, *found.values()]
    return list(found.values())
