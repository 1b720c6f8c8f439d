"""Offsets between flights that read the same transmitters over the same ground."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from radiomap_core.evidence.findings import FlightOffset
from radiomap_core.evidence.pauses import LANDING_S
from radiomap_core.evidence.scans import rows_by
from radiomap_core.samples import NEW_FLIGHT_S, TRANSIT, Samples, flights_of

SAME_PLACE_M = 10.0
SAME_HEIGHT_M = 5.0
BETWEEN_LANES_M = 50.0  # a reading inside another flight's outline is compared with one of its readings this far off
FEWEST_PLACES = 12
MOST_FLIGHTS = 64  # that are compared
MOST_ROWS = 5000  # of each
SURE_SIGMA = 3.0  # standard errors, below which two flights are taken to agree
MAD_TO_STD = 1.4826
LANDING_INTERVALS = 10  # a slow log's pause must be this long too, to be taken for a landing


def flight_offsets(samples: Samples) -> tuple[FlightOffset, ...]:
    """Of each flight that shares ground with another, by least squares over all such pairs."""
    flight = _batteries(samples)
    if not flight.any():
        return ()
    usable = np.isfinite(samples.rss_dbm) & (samples.source != TRANSIT) & np.isfinite(samples.position_m[:, :2]).all(1)
    logs = sorted(rows_by(flight, usable), key=len, reverse=True)[:MOST_FLIGHTS]
    # Transmitters lie far apart on a fourth axis, so that a reading's neighbours are of its own.
    points = np.c_[np.nan_to_num(samples.position_m), 10 * BETWEEN_LANES_M * samples.transmitter]
    shares = np.zeros((len(logs), len(logs)))
    leads_db = np.zeros(shares.shape)
    for second, theirs in enumerate(logs):
        tree = KDTree(points[theirs])
        outline = shapely.multipoints(points[theirs[:: len(theirs) // MOST_ROWS + 1], :2]).convex_hull
        for first, own in enumerate(logs):
            if first != second:
                own = own[:: len(own) // MOST_ROWS + 1]
                apart_m, nearest = tree.query(points[own], distance_upper_bound=BETWEEN_LANES_M)
                near = np.isfinite(apart_m)
                own = own[near]
                apart_m = apart_m[near]
                other = theirs[nearest[near]]
                same = (apart_m <= SAME_PLACE_M) | shapely.intersects_xy(outline, points[own, :2])
                same &= np.abs(points[own, 2] - points[other, 2]) <= SAME_HEIGHT_M
                differences_db = samples.rss_dbm[own[same]] - samples.rss_dbm[other[same]]
                shares[first, second], leads_db[first, second] = _lead_db(differences_db, points[own[same], :3])

    weights = shares + shares.T
    pulls_db = (shares * leads_db).sum(1) - (shares * leads_db).sum(0)
    offsets_db = np.linalg.pinv(np.diag(weights.sum(1)) - weights) @ pulls_db
    group = connected_components(weights)[1]
    found = [
        FlightOffset(int(flight[rows[0]]), round(float(offsets_db[at] - offsets_db[group == group[at]].min()), 2))
        for at, rows in enumerate(logs)
        if weights[at].any()
    ]
    return tuple(sorted(found, key=lambda each: each.flight))


def levelled(samples: Samples, offsets: tuple[FlightOffset, ...]) -> Samples:
    """The samples as the weakest flight would have read them."""
    if not any(each.offset_db for each in offsets):
        return samples
    flight = _batteries(samples)
    offsets_db = np.zeros(flight.max() + 1)
    offsets_db[[each.flight for each in offsets]] = [each.offset_db for each in offsets]
    return replace(samples, rss_dbm=samples.rss_dbm - offsets_db[flight])


def _batteries(samples: Samples) -> np.ndarray:
    """Each row's flight. A pause that is long enough for a landing begins another, as the antenna may have changed."""
    time_s = samples.flown_time_s
    intervals_s = np.diff(np.unique(time_s[np.isfinite(time_s)]))
    usual_s = float(np.median(intervals_s)) if len(intervals_s) else 0.0
    return flights_of(samples.flight, time_s, min(max(LANDING_INTERVALS * usual_s, LANDING_S), NEW_FLIGHT_S))


def _lead_db(differences_db: np.ndarray, places_m: np.ndarray) -> tuple[int, float]:
    """How many places two flights share, and the median difference there. A hover is one place."""
    place = np.unique(places_m // SAME_PLACE_M, axis=0, return_inverse=True)[1].ravel()
    means_db = np.bincount(place, differences_db) / np.bincount(place)
    if len(means_db) < FEWEST_PLACES:
        return 0, 0.0
    lead_db = float(np.median(means_db))
    error_db = MAD_TO_STD * float(np.median(np.abs(means_db - lead_db))) / np.sqrt(len(means_db))
    return len(means_db), lead_db if abs(lead_db) > SURE_SIGMA * error_db else 0.0
