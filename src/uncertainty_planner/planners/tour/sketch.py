"""A first sketch of a tour: stops that are denser where more loss is left, in a short order."""

import numpy as np

from uncertainty_planner.planners.tour.forecast import Forecast
from uncertainty_planner.planners.tour.free_space import FreeSpace
from uncertainty_planner.request import PathRequest, leg_times_s

MAX_STOPS = 160
FOCUS = 0.5  # the stops' spacing goes as the loss to minus this power
HEIGHT_WEIGHT = 3.0  # a metre of height sets two stops as far apart as this many sideways
CUT_CORNERS = 1.12  # a curve that passes near the stops is this much shorter than the legs between them


def sketch_tour(
    request: PathRequest, forecast: Forecast, space: FreeSpace, duration_s: float, end_m: np.ndarray | None,
    rng: np.random.Generator,
) -> np.ndarray:  # fmt: skip
    """The (n, 3) corners of a tour from the start that takes about `duration_s`, and ends above `end_m` if given."""
    nodes = forecast.nodes
    jitter_m = rng.uniform(-0.3, 0.3, nodes.positions_m.shape) * (nodes.spacing_m, nodes.spacing_m, 0)
    start_m = np.asarray(request.start_m, float)
    places_m = np.vstack([space.nearest_m(nodes.positions_m + jitter_m), start_m, start_m])
    first, last = len(places_m) - 2, len(places_m) - 1
    if end_m is not None:
        places_m[last, :2] = end_m

    def times_s(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """[a, b], as the mean of both ways, since reordering turns legs round. A free end is next to everything."""
        legs_m = places_m[a, None] - places_m[b]
        both_s = (leg_times_s(legs_m, request) + leg_times_s(-legs_m, request)) / 2
        return both_s if end_m is not None else both_s * np.outer(a != last, b != last)

    appeal = forecast.node_loss**FOCUS * rng.uniform(0.8, 1.2, first)
    stretched_m = places_m * (1, 1, HEIGHT_WEIGHT)
    gap_m = np.linalg.norm(stretched_m[:first] - stretched_m[first], axis=1)
    # The gap is capped so that a short flight stays near, and does not make for the far corner.
    widest_m = duration_s * request.motion.speed_mps / 3
    appeal *= np.exp(-np.square(gap_m / (2 * widest_m)))
    order = np.array([first, last])
    total_s = 0.0
    while len(order) < min(MAX_STOPS, first) and total_s < CUT_CORNERS * duration_s:
        stop = int(np.argmax(appeal * np.minimum(gap_m, widest_m)))
        gap_m = np.minimum(gap_m, np.linalg.norm(stretched_m[:first] - stretched_m[stop], axis=1))
        to_stop_s = times_s(np.array([stop]), order)[0]
        between_s = times_s(order, order)
        order = np.insert(order, np.argmin(to_stop_s[:-1] + to_stop_s[1:] - between_s.diagonal(1)) + 1, stop)
        between_s = times_s(order, order)
        shorter = uncrossed(between_s)
        order = order[shorter]
        total_s = float(between_s[shorter[:-1], shorter[1:]].sum())
    return places_m[order if end_m is not None else order[:-1]]


def uncrossed(costs: np.ndarray) -> np.ndarray:
    """An order of n stops, with the first and last in place, that no reversal of a part makes cheaper (2-opt)."""
    order = np.arange(len(costs))
    while True:
        between = costs[np.ix_(order, order)]
        legs = between.diagonal(1)
        saved = np.triu(legs[:, None] + legs - between[:-1, :-1] - between[1:, 1:], 2)
        a, b = divmod(int(saved.argmax()), len(saved))
        if saved[a, b] < 1e-9:
            return order
        order[a + 1 : b + 1] = order[b:a:-1]
