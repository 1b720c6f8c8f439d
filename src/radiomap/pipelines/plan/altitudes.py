"""The altitudes of a mission. One is taken from a map only when its unit and its reference are certain."""

from collections.abc import Callable, Sequence

import numpy as np

from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap.settings.plan import PlanSettings
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.terrain import HEADROOM_M
from radiomap_core.settings.area import MAX_ALTITUDE_M, USUAL_CEILING_M

DEFAULT_ALTITUDE_M = 30.0
LOWEST_ALTITUDE_M = 5.0  # a map from lower down was walked or driven


def choose_altitudes(
    survey: SavedSurvey | None,
    settings: PlanSettings,
    layer_m: Sequence[float],
    ceiling_m: float | None,
    say: Callable[[str], None],
    route_m: Sequence[float] = (),
) -> np.ndarray:
    """Ascending metres above the ground, from the flags, else from a route or the map, else the default."""
    altitude_m = settings.altitude_m
    if altitude_m and layer_m:
        raise RadiomapError("--altitude-m and --layer-m both say how high to fly; remove one")
    if layer_m:
        chosen = list(layer_m)
        source = "--layer-m"
    elif altitude_m:
        chosen = [altitude_m]
        source = "--altitude-m"
    elif route_m:
        chosen = list(route_m)
        source = "the route"
    elif survey and survey.layers.above_home:
        mapped_m = survey.layers.altitudes_m
        chosen = mapped_m[mapped_m >= LOWEST_ALTITUDE_M].tolist()
        source = survey.altitude_source
        if not chosen:
            raise RadiomapError(
                f"the map was measured {mapped_m[-1]:.0f} m up, too low to fly unasked; give --altitude-m"
            )
        source += "" if len(chosen) == len(mapped_m) else f", without what it has below {LOWEST_ALTITUDE_M:g} m"
    else:
        doubt = f", since {survey.height_doubt}" if survey else ""
        chosen = [DEFAULT_ALTITUDE_M]
        source = f"the default{doubt}; check it, or give --altitude-m"
    altitudes_m = np.unique(np.round(np.array(chosen, float), 2))
    listed = ", ".join(f"{z_m:g}" for z_m in altitudes_m)
    if not 0 < altitudes_m[0] <= altitudes_m[-1] <= MAX_ALTITUDE_M:
        raise RadiomapError(
            f"a mission cannot fly at an altitude of {listed} m; give --layer-m in metres above the ground, "
            f"above 0 and at most {MAX_ALTITUDE_M:g}"
        )
    say(f"altitude: {listed} m above {'the ground' if settings.terrain else 'take-off'}, from {source}")
    if ceiling_m and altitudes_m[-1] > ceiling_m:
        raise RadiomapError(
            f"{altitudes_m[-1]:g} m is above the ceiling of {ceiling_m:g} m; fly lower, or raise --ceiling-m if you may"
        )
    if ceiling_m and settings.terrain and altitudes_m[-1] > (top_m := ceiling_m - HEADROOM_M):
        say(f"altitude: at most {top_m:g} m is flown, so that straight legs stay under {ceiling_m:g} m")
        altitudes_m = np.unique(altitudes_m.clip(max=top_m))
    if altitudes_m[-1] > USUAL_CEILING_M:
        say(
            f"warning: {altitudes_m[-1]:g} m is above the {USUAL_CEILING_M:g} m that most countries allow without a "
            "permit; check that it is meant, and that it does not count from sea level"
        )
    return altitudes_m
