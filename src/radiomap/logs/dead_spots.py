"""Saying where a receiver heard nothing."""

import numpy as np

from radiomap_core.files.text import listing
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.samples import Samples

SQUARES_ACROSS = 12  # readings in touching squares are one place
PLACES_LISTED = 3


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
    (west, south) = xy_m.min(0)
    (east, north) = xy_m.max(0)
    place = f"{len(xy_m):,} at x {round(west)} to {round(east)} m, y {round(south)} to {round(north)} m"
    if anchor:
        latitude, longitude = anchor.to_geographic(np.median(xy_m, axis=0))
        place += f" (around {latitude:.5f}, {longitude:.5f})"
    return place
