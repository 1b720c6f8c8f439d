"""Enough whole maps to judge a route by: the stored ones, or new ones from the stored samples."""

import math
from collections.abc import Sequence

import numpy as np

from radiomap.pipelines.route.stretches import Stretches
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import SAMPLES
from radiomap_core.layers import MAX_DRAWN_CELLS, Layers
from radiomap_core.settings import ReconstructorSettings

USUAL_DRAWS = 100
MOST_TRANSMITTERS = 16
CONTENDS_SIGMA = 2.0


def with_draws(
    survey: SavedSurvey,
    courses: Sequence[Stretches],
    settings: ReconstructorSettings,
    max_risk: float,
    notes: list[str],
) -> Layers:
    """Layers with `draws_dbm`, of at least the transmitters that could serve on the `courses`.

    No outage in 3 / risk draws shows, with 95 % confidence, that the chance is below the risk. Fewer cannot.
    """
    layers, enough = survey.layers, math.ceil(3 / max_risk - 1e-9)
    stored = 0 if layers.draws_dbm is None else len(layers.draws_dbm)
    if 0 < settings.draws < enough:
        notes.append(f"--draws is raised to {enough}, since fewer cannot show a risk of {max_risk:.1%}")
    if stored >= max(enough, settings.draws):
        notes.append(f"the {stored} maps are the survey's own draws")
        return layers
    if not (survey.folder / SAMPLES).exists():
        remedy = f", or give --max-risk {math.ceil(300 / stored) / 100:g}" if stored >= 6 else ""
        raise RadiomapError(
            f"{survey.folder} holds {stored} drawn maps of the {max(enough, settings.draws)} that are needed, and no "
            f"{SAMPLES} to draw more from; restore it{remedy}"
        )
    draws, cells = max(settings.draws or USUAL_DRAWS, enough), layers.rss_dbm[0].size
    if not (room := MAX_DRAWN_CELLS // (draws * cells)):
        raise RadiomapError(f"{draws} draws of {cells:,} cells are too many; make the map with a larger --resolution-m")
    names = _contenders(layers, courses)
    if len(names) > (most := min(room, MOST_TRANSMITTERS)):
        notes.append(f"only the {most} likeliest of {len(names)} servers are counted, which can only add outages")
    names = sorted(names[:most], key=layers.transmitter_names.index)
    notes.append(f"the {draws} maps were drawn from {SAMPLES} by the method {settings.method}")
    return survey.map_again(settings.model_copy(update={"draws": draws}), names=names)


def _contenders(layers: Layers, courses: Sequence[Stretches]) -> list[str]:
    """The transmitters that could be the strongest somewhere on the courses, the longest serving first."""
    served_m, closest_db = np.zeros(len(layers.rss_dbm)), np.full(len(layers.rss_dbm), -np.inf)
    for course in courses:
        level_db, doubt_db = course.blend(layers.rss_dbm), CONTENDS_SIGMA * course.blend(layers.std_db)
        if layers.unheard is not None:
            level_db[course.blend(layers.unheard) > 0] = -1e6
        lead_db = level_db + doubt_db - (level_db - doubt_db).max(0)
        closest_db = np.maximum(closest_db, lead_db[:, course.known].max(1, initial=-np.inf))
        np.add.at(served_m, level_db.argmax(0), np.diff(course.edges_m) * course.known)
    ranking = np.lexsort((-closest_db, -served_m))
    return [layers.transmitter_names[i] for i in ranking if closest_db[i] >= 0 or i == ranking[0]]
