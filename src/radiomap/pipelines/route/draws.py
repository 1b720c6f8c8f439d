"""How the link may depart from the map along a route: by the stored draws, or by new ones from the samples."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from radiomap.pipelines.route.stretches import Stretches
from radiomap.pipelines.saved_survey import SavedSurvey
from radiomap_core.errors import RadiomapError
from radiomap_core.files.folder import SAMPLES
from radiomap_core.layers import MAX_DRAWN_CELLS, Layers
from radiomap_reconstructor.settings import ReconstructorSettings

USUAL_DRAWS = 100
USUAL_DRAWN_CELLS = 2**24  # a larger map gets fewer draws, to save memory, but always enough
MOST_TRANSMITTERS = 4  # that are drawn; the others are taken to err as these do


def draw_scores(
    survey: SavedSurvey,
    courses: Sequence[Stretches],
    settings: ReconstructorSettings,
    max_risk: float,
    notes: list[str],
) -> np.ndarray:
    """[draw, altitude, iy, ix]: `Layers.scores` of enough draws to judge the `courses` by.

    No outage in 3 / risk draws shows, with 95 % confidence, that the chance is below the risk. Fewer cannot.
    """
    layers = survey.layers
    enough = math.ceil(3 / max_risk - 1e-9)
    stored = 0 if layers.draws_dbm is None else len(layers.draws_dbm)
    if 0 < settings.draws < enough:
        notes.append(f"--draws is raised to {enough}, since fewer cannot show a risk of {max_risk:.1%}")
    if stored >= max(enough, settings.draws):
        notes.append(f"the {stored} maps are the survey's own draws")
        return _scores(layers)
    if not (survey.folder / SAMPLES).exists():
        remedy = f", or give --max-risk {math.ceil(300 / stored) / 100:g}" if stored >= 6 else ""
        raise RadiomapError(
            f"{survey.folder} holds {stored} drawn maps of the {max(enough, settings.draws)} that are needed, and no "
            f"{SAMPLES} to draw more from; restore it{remedy}"
        )
    cells = layers.rss_dbm[0].size
    draws = max(settings.draws or min(USUAL_DRAWS, USUAL_DRAWN_CELLS // cells), enough)
    if not (room := MAX_DRAWN_CELLS // (draws * cells)):
        raise RadiomapError(f"{draws} draws of {cells:,} cells are too many; make the map with a larger --resolution-m")
    notes.append(f"the {draws} maps were drawn from {SAMPLES} by the method {settings.method}")
    samples = survey.readings.of(_servers(layers, courses)[: min(room, MOST_TRANSMITTERS)])
    levels_alone = replace(samples, link={"serving": samples.link["serving"]})
    return _scores(survey.map_again(settings.model_copy(update={"draws": draws}), samples=levels_alone))


def _scores(layers: Layers) -> np.ndarray:
    assert layers.draws_dbm is not None
    scores = np.empty((len(layers.draws_dbm), *layers.rss_dbm.shape[1:]), np.float32)
    for draw in range(len(scores)):
        scores[draw] = layers.scores(draw)
    return scores


def _servers(layers: Layers, courses: Sequence[Stretches]) -> list[str]:
    """The transmitters that serve on the courses, the longest serving first; else the one that was heard most."""
    served_m = np.zeros(len(layers.rss_dbm))
    for course in courses:
        server = course.nearest(layers.best_server.transmitter)
        served = course.known & (server >= 0)
        np.add.at(served_m, server[served], np.diff(course.edges_m)[served])
    ranking = np.argsort(-served_m, kind="stable")[: np.count_nonzero(served_m)].tolist()
    return [layers.transmitter_names[i] for i in ranking or [layers.main_layer[0]]]
