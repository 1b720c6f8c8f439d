"""Where a receiver heard nothing, or did not list a transmitter."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples

if TYPE_CHECKING:
    from radiomap_core.layers import Layers

SQUARES_ACROSS = 12  # readings in touching squares are one place
PLACES_LISTED = 3
REACH_CELLS, REACH_SHARE = 4, 0.08  # of the map's longer side


def confine_to_where_listed(layers: "Layers", samples: Samples) -> "Layers":
    """Mark each transmitter as unheard well away from its own readings, where those of others are nearer.

    A scan lists only what it hears. The levels there stay as estimated, but an access point that was heard at one
    corner must not cover, or be the best server of, all the ground where the scans left it out.
    """
    from scipy.ndimage import distance_transform_edt

    if len(layers.transmitter_names) < 2:
        return layers
    unvisited = np.ones((len(layers.transmitter_names), *layers.grid.shape), bool)
    unvisited[(samples.transmitter, *layers.grid.cells_at(samples.position_m[:, :2]).T)] = False
    within = distance_transform_edt(unvisited.all(0)) + max(REACH_CELLS, REACH_SHARE * max(layers.grid.shape))
    far = np.array([distance_transform_edt(own) > within for own in unvisited])
    far[np.bincount(samples.transmitter[np.isfinite(samples.rss_dbm)], minlength=1).argmax()] = False  # map.npz's
    if not far.any():
        return layers
    unheard = np.zeros(layers.rss_dbm.shape, bool) if layers.unheard is None else layers.unheard
    return replace(layers, unheard=unheard | far[:, None])


def describe_unheard(samples: Samples, anchor: Anchor | None) -> str:
    """A warning that names the places with the most readings without a level. Empty if every reading has one."""
    unheard = np.isnan(samples.rss_dbm)
    if not unheard.any():
        return ""
    from scipy import ndimage  # `inspect` should not wait for it

    xy_m = samples.position_m[unheard, :2]
    side_m = max(np.ptp(samples.position_m[:, :2], axis=0).max() / SQUARES_ACROSS, 1.0)
    squares = tuple(((xy_m - xy_m.min(0)) // side_m).astype(int).T)
    marked = np.zeros((SQUARES_ACROSS + 1,) * 2, bool)
    marked[squares] = True
    place = ndimage.label(marked, np.ones((3, 3)))[0][squares] - 1
    largest = np.argsort(-np.bincount(place), kind="stable")
    places = [_place(xy_m[place == each], anchor) for each in largest[:PLACES_LISTED]]
    if len(largest) > PLACES_LISTED:
        places.append(f"the rest in {len(largest) - PLACES_LISTED} smaller places")
    names = samples.transmitter_names
    whose = f" of {listing((names[i] for i in np.unique(samples.transmitter[unheard])), 4)}" if len(names) > 1 else ""
    return (
        f"{unheard.sum():,} of {len(samples):,} readings{whose} have no level, so the signal was not heard there: "
        f"{'; '.join(places)}. That ground is never shown as covered. Give the receiver's sensitivity with "
        "--floor-db to map them as below it"
    )


def _place(xy_m: np.ndarray, anchor: Anchor | None) -> str:
    (west, south), (east, north) = xy_m.min(0), xy_m.max(0)
    place = f"{len(xy_m):,} at x {round(west)} to {round(east)} m, y {round(south)} to {round(north)} m"
    if anchor:
        latitude, longitude = anchor.to_geographic(np.median(xy_m, axis=0))
        place += f" (around {latitude:.5f}, {longitude:.5f})"
    return place
