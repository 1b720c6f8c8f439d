"""All that the viewer needs besides the layers' values, as JSON. Positions are metres from the grid's origin."""

from typing import Any

import numpy as np
import shapely

from radiomap.view.blocks import Blocks
from radiomap.view.located import best_placed

TRACK_TOLERANCE_CELLS = 0.15
MOST_LOCATED = 24  # more regions would hide the map, and slow a live page


def describe_scene(blocks: Blocks, track_points: int) -> dict[str, Any]:
    """The scene of the map that `blocks` packs, with about `track_points` corners in all its tracks."""
    survey = blocks.survey
    layers = blocks.survey.layers
    grid = blocks.survey.layers.grid
    decimals = max(0, int(np.ceil(1 - np.log10(grid.resolution_m))))

    def points(xy_m: np.ndarray) -> list[Any]:
        return (xy_m - grid.origin_m).round(decimals).tolist()

    flown = sum(bool(track.lines_m or len(track.spots_m)) for track in survey.tracks)
    most = max(track_points // max(flown, 1), 40)
    tracks = [track.thinned(most, TRACK_TOLERANCE_CELLS * grid.resolution_m) for track in survey.tracks]
    rings = [] if survey.fence is None else shapely.get_rings(shapely.get_parts(survey.fence.simplify(0.1)))
    places_m = np.empty((0, 3)) if layers.transmitters_m is None else layers.transmitters_m
    return {
        **describe_blocks(blocks),
        "keyOrder": survey.key_order.tolist(),
        "altitudes": survey.altitude_names,
        "altitudesM": np.nan_to_num(layers.altitudes_m).tolist(),
        "hasAltitudes": survey.has_altitudes,
        "firstAltitude": survey.first_altitude,
        "signal": survey.signal.name,
        "unit": survey.signal.unit,
        "threshold": _number(survey.threshold_db),
        "minSinr": _number(layers.min_sinr_db),
        "floor": _number(layers.floor_db),
        "levelRange": survey.signal.range_db,
        "tracks": [{"lines": list(map(points, track.lines_m)), "spots": points(track.spots_m)} for track in tracks],
        "fence": [points(shapely.get_coordinates(ring)) for ring in rings],
        "masts": [
            {"transmitter": index, "at": points(place_m[:2])}
            for index, place_m in enumerate(places_m)
            if np.isfinite(place_m[:2]).all()
        ],
        "located": [
            {
                "transmitter": index,
                "at": points(np.array([each.x_m, each.y_m])) if each.is_a_place(grid) else None,
                "radius": each.radius90_m,
                "outline": points(outline_m),
            }
            for index in best_placed(survey)[:MOST_LOCATED]
            if len(outline_m := (each := layers.locations[index]).outline_m(grid))
        ],
    }


def describe_blocks(blocks: Blocks) -> dict[str, Any]:
    """The part of the scene that it takes to read the blocks."""
    layers = blocks.survey.layers
    grid = blocks.survey.layers.grid
    return {
        "grid": {
            "rows": int(grid.shape[0]),
            "columns": int(grid.shape[1]),
            "cell": float(grid.resolution_m),
            "origin": list(map(float, grid.origin_m)),
            "anchor": layers.anchor and [float(layers.anchor.latitude), float(layers.anchor.longitude)],
        },
        "names": blocks.survey.names,
        "step": blocks.step_db,
        "planes": {"best": blocks.best_planes, "layer": blocks.layer_planes},
    }


def _number(value: float | None) -> float | None:
    return None if value is None else float(value)
