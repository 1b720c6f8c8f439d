"""Sharing an area out among flights, in wedges that meet at home.

A wedge is convex. So a flight within it, and a straight Return from anywhere on that flight, never leave it.
"""

from dataclasses import replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from radiomap.pipelines.plan.inputs import PlanInputs
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.airspace import widen
from radiomap_core.geo.volume import Volume

APART_M = 15.0
LEAST_MARGIN_M = 5.0  # for each drone's error, beside half of that
FIRST_CUTS = np.radians(np.arange(0, 360, 2))
MOST_PLACES = 4000
LEAST_SHARE = 0.3  # of an even share of the area
OPEN_GROUND_M = 1.0  # nothing taller stands on or beside a pad


def for_drones(inputs: PlanInputs, count: int) -> list[PlanInputs]:
    """A wedge for each drone, APART_M from the others, with a pad of its own as near to home as that allows."""
    if count == 1:
        return [inputs]
    volume = inputs.volume
    home_m = inputs.start_m[:2]
    reachable = ~volume.cut_off(home_m)[-1]
    inset_m = APART_M / 2 + max(LEAST_MARGIN_M - volume.margin_m, 0)
    shares = []
    for wedge in _wedges(inputs, count):
        own = _within(volume, wedge.buffer(-inset_m))
        pads_m = volume.grid.centres_m(np.argwhere(reachable & _open_ground(inputs) & ~own.blocked[0]))
        pad_m = pads_m[np.hypot(*(pads_m - home_m).T).argmin()] if len(pads_m) else None
        if pad_m is None or (~own.cut_off(pad_m)[-1]).sum() < LEAST_SHARE * reachable.sum() / count:
            raise RadiomapError(
                f"the area cannot be shared so that {count} drones stay {APART_M:g} m apart; "
                "give fewer --drones, or a --home nearer to its middle"
            )
        shares.append(replace(inputs, volume=own, start_m=np.r_[pad_m, volume.lowest_m]))
    return shares


def for_lawnmowers(inputs: PlanInputs, count: int) -> list[PlanInputs]:
    """A wedge for each of the flights from one home. They overlap by the margin, so that no ground is left between."""
    if count == 1:
        return [inputs]
    overlap_m = inputs.volume.margin_m + 2 * inputs.volume.grid.resolution_m
    return [replace(inputs, volume=_within(inputs.volume, each.buffer(overlap_m))) for each in _wedges(inputs, count)]


def _wedges(inputs: PlanInputs, count: int) -> list[BaseGeometry]:
    """Of at most half a turn each, with shares of the reachable ground that are as even as that allows."""
    home_m = inputs.start_m[:2]
    places_m = inputs.volume.grid.centres_m(np.argwhere(~inputs.volume.cut_off(home_m)[-1])) - home_m
    reach_m = 2 * np.hypot(*places_m.T).max() + 10 * APART_M
    bearings = np.arctan2(*places_m[:: len(places_m) // MOST_PLACES + 1].T[::-1])
    choices = []
    for first in FIRST_CUTS:
        turns = np.sort((bearings - first) % (2 * np.pi))
        cuts = np.r_[0, np.quantile(turns, np.arange(1, count) / count), 2 * np.pi]
        for k in range(1, count):
            cuts[k] = np.clip(cuts[k], 2 * np.pi - (count - k) * np.pi, cuts[k - 1] + np.pi)
        largest = np.diff(np.searchsorted(turns, cuts)).max() / len(turns)
        choices.append((round(largest * count, 1), -np.diff(cuts).min(), first, cuts))
    *_, first, cuts = min(choices, key=lambda choice: choice[:2])
    arcs = first + np.linspace(cuts[:-1], cuts[1:], 5, axis=1)
    return [shapely.Polygon([home_m, *(home_m + reach_m * np.c_[np.cos(arc), np.sin(arc)])]) for arc in arcs]


def _within(volume: Volume, wedge: BaseGeometry) -> Volume:
    polygon = wedge if volume.polygon is None else wedge & volume.polygon
    polygon = shapely.MultiPolygon([part for part in shapely.get_parts(polygon) if part.area])
    return Volume(volume.grid, volume.altitudes_m, volume.roofs_m, polygon, volume.margin_m, volume.surface)


def _open_ground(inputs: PlanInputs) -> np.ndarray:
    ground = inputs.ground
    if ground.room_m is None:
        return np.ones(inputs.volume.grid.shape, bool)
    return widen(ground.room_m, inputs.volume.grid, LEAST_MARGIN_M) <= ground.clearance_m + OPEN_GROUND_M
