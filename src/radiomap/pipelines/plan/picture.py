"""The planned tracks from above, beside each flight's heights over the ground."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import shapely
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from radiomap.pipelines.plan import clock
from radiomap.pipelines.plan.flight import Flight
from radiomap.pipelines.plan.hazards import LOWEST_BUILDING_M
from radiomap_core.files.atomic import replacing
from radiomap_core.geo.polyline import distances_along

MOST_PROFILES = 8
GROUND = "#d9cdb8"
BUILT = "#7d8591"
FENCE = "#1c2430"


def write_picture(path: Path, flights: Sequence[Flight]) -> None:
    """Every track, and the profiles of the first MOST_PROFILES."""
    rows = min(len(flights), MOST_PROFILES)
    with rc_context({"font.size": 9}), replacing(path) as file:
        figure = Figure((13, max(5.5, 1.5 * rows)), layout="constrained")
        cells = figure.add_gridspec(rows, 2, width_ratios=(1, 1.2))
        _draw_tracks(figure.add_subplot(cells[:, 0]), flights)
        for row, flight in enumerate(flights[:rows]):
            axes = figure.add_subplot(cells[row, 1])
            _draw_profile(axes, flight, row)
        axes.set_xlabel("along the track (m); heights are above take-off")
        figure.savefig(file, format="png", dpi=100)


def _colour(number: int) -> tuple[float, ...]:
    return colormaps["tab10"](number % 10)


def _draw_tracks(axes: Axes, flights: Sequence[Flight]) -> None:
    ground = flights[0].inputs.ground
    terrain = ground.terrain
    west, south, east, north = terrain.grid.bounds_m
    extent = (west, east, south, north)
    if not terrain.is_level:
        z_m = np.ma.masked_array(terrain.z_m - flights[0].request.home_z_m, ~terrain.known)
        image = axes.imshow(z_m, origin="lower", extent=extent, cmap="copper_r", alpha=0.45)
        axes.figure.colorbar(image, label="ground above home (m)", location="bottom", shrink=0.6, aspect=30)
    if ground.room_m is not None:
        built = np.ma.masked_less(np.minimum(ground.room_m - ground.clearance_m, LOWEST_BUILDING_M), LOWEST_BUILDING_M)
        axes.imshow(built, origin="lower", extent=extent, cmap="gray", vmin=0, vmax=2 * LOWEST_BUILDING_M, alpha=0.6)
    for number, flight in enumerate(flights):
        for ring in shapely.get_rings(shapely.get_parts(flight.inputs.volume.polygon)):
            axes.plot(*shapely.get_coordinates(ring).T, color=FENCE, linewidth=0.7)
        axes.plot(*flight.corners_m[:, :2].T, color=_colour(number), linewidth=1.3)
        axes.plot(*flight.corners_m[0, :2], "o", color=_colour(number), markeredgecolor="black", zorder=3)
    title = "Tracks, with a dot at each take-off" + ("" if ground.files else ". Level ground is assumed")
    axes.set(aspect="equal", xlabel="east (m)", ylabel="north (m)", title=title)


def _draw_profile(axes: Axes, flight: Flight, number: int) -> None:
    along_m = distances_along(flight.track_m[:, :2])
    bottom_m = flight.ground_m.min() - 5
    axes.fill_between(along_m, bottom_m, flight.tops_m, color=BUILT, linewidth=0)
    axes.fill_between(along_m, bottom_m, flight.ground_m, color=GROUND, linewidth=0)
    axes.plot(along_m, flight.track_m[:, 2], color=_colour(number))
    axes.set(xlim=(0, max(along_m[-1], 1)), ylim=(bottom_m, None), ylabel="height (m)")
    figures = f"{clock(flight.duration_s)}, {flight.length_m:,.0f} m, lowest clearance {flight.clearance_m:.0f} m"
    axes.set_title(f"Flight {number + 1}: {figures}", loc="left")
