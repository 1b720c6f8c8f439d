"""The map as RViz shows it: one altitude laid on the ground, and beside it the legends and the uncertainty."""

import math

import numpy as np
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from radiomap_core.colours import LEVEL_PALETTE, LOCATED_COLOUR, STD_PALETTE, STD_RANGE_DB
from radiomap_core.grid import Grid
from radiomap_core.layers import Layers
from radiomap_core.ros import display, topics
from radiomap_core.ros.display import COLUMN_GAP, COLUMN_WIDTH, TEXT_HEIGHT, Scale
from radiomap_core.ros.node import RadiomapNode

STD_SCALE = Scale("std_db", STD_PALETTE, STD_RANGE_DB)
LEGEND_STEPS = 32
LEGEND_LABELS = 5
LONGEST_NAME = 20
LOCATED = "located"  # the markers' namespace
MOST_LOCATED = 12
OVER_CELLS = 0.5  # how far the uncertainty lies over the level


class Scene:
    """Every topic here is latched."""

    def __init__(self, node: RadiomapNode) -> None:
        self._node = node
        self._drawn: tuple[Layers, int | None, int] | None = None
        self._located = 0  # markers that were sent last
        self._level = node.advertise(topics.LEVEL)
        self._uncertainty = node.advertise(topics.UNCERTAINTY)
        self._inset = node.advertise(topics.UNCERTAINTY_INSET)
        self._stack = node.advertise(topics.STACK)
        self._legends = node.advertise(topics.MARKERS)

    def draw(self, layers: Layers, transmitter: int | None, altitude: int) -> None:
        """Send a layer, by its indices, unless it is what was sent last. With no transmitter, the best server's."""
        if self._drawn == (layers, transmitter, altitude):
            return
        self._drawn = (layers, transmitter, altitude)
        grid = layers.grid
        header = self._node.header()
        if transmitter is None:
            rss_dbm = layers.best_server.rss_dbm
            std_db = layers.best_server.std_db[altitude]
        else:
            rss_dbm = layers.rss_dbm[transmitter]
            std_db = layers.std_db[transmitter, altitude]
        scale = Scale("rss_dbm", LEVEL_PALETTE, level_range(rss_dbm))

        xy_m = grid.centres_m()
        step = display.thinning(grid)
        over_m = OVER_CELLS * step * grid.resolution_m
        self._level.publish(display.to_coloured_cloud(rss_dbm[altitude], xy_m, 0, scale, step, header))
        self._uncertainty.publish(display.to_coloured_cloud(std_db, xy_m, over_m, STD_SCALE, step, header))
        inset_m = _in_column_m(grid, 0, -0.5) + COLUMN_WIDTH * (xy_m - grid.origin_m)
        self._inset.publish(display.to_coloured_cloud(std_db, inset_m, 0, STD_SCALE, step, header))
        if layers.rss_dbm.size > grid.size:
            step = display.thinning(grid, len(rss_dbm))
            heights_m = layers.altitudes_m[:, None, None]
            self._stack.publish(display.to_coloured_cloud(rss_dbm, xy_m, heights_m, scale, step, header))

        title = f"Level at {layers.altitudes_m[altitude]:g} m (dBm)"
        if len(layers.transmitter_names) > 1:
            name = "Best server" if transmitter is None else _readable(layers.transmitter_names[transmitter])
            title = f"{name}\n{title}"
        lasting = self._node.header(0)
        level_legend = _legend(lasting, "level legend", title, scale, grid, 0.42)
        std_legend = _legend(lasting, "uncertainty legend", "Uncertainty (dB)", STD_SCALE, grid, 0.13)
        located = located_markers(layers, transmitter, lasting)
        numbers = range(len(located), self._located)
        gone = [Marker(header=lasting, ns=LOCATED, id=number, action=Marker.DELETE) for number in numbers]
        self._located = len(located)
        self._legends.publish(MarkerArray(markers=level_legend + std_legend + located + gone))


def located_markers(layers: Layers, transmitter: int | None, header: Header) -> list[Marker]:
    """A transmitter's 90 % region or bearing, with its name. With no transmitter, those of the best placed."""
    grid = layers.grid
    text_m = 0.7 * TEXT_HEIGHT * display.span_m(grid)
    located = [(each, k) for k, each in enumerate(layers.locations) if transmitter in (None, k) and each.heard]
    markers: list[Marker] = []
    for location, index in sorted(located, key=lambda pair: pair[0].radius90_m)[:MOST_LOCATED]:
        if not len(outline_m := location.outline_m(grid)):
            continue
        line = display.marker(header, LOCATED, Marker.LINE_STRIP, LOCATED_COLOUR, text_m / 5, id=len(markers))
        line.points = [display.point((*xy_m, text_m)) for xy_m in outline_m]
        text = _readable(layers.transmitter_names[index])
        if location.is_a_place(grid):
            text += f" +/-{location.radius90_m:.0f} m"
        at_m = (*outline_m[len(outline_m) // 2], 2 * text_m)
        markers += [line, display.label(header, LOCATED, len(markers) + 1, text, at_m, text_m)]
    return markers


def _readable(name: str) -> str:
    """RViz's font has no other letters."""
    return name[:LONGEST_NAME].encode("ascii", "replace").decode()


def level_range(rss_dbm: np.ndarray) -> tuple[float, float]:
    """Limits for the colour scale that leave out the deepest shadows, and make each label a whole number."""
    low = math.floor(np.percentile(rss_dbm, 1))
    steps = LEGEND_LABELS - 1
    return low, low + steps * max(math.ceil((rss_dbm.max() - low) / steps), 1)


def _in_column_m(grid: Grid, across: float, north: float) -> np.ndarray:
    """A place by its share of the column's width, and by how many of the map's longer sides it lies north of centre."""
    _, ymin, xmax, ymax = grid.bounds_m
    offset = np.array([COLUMN_GAP + across * COLUMN_WIDTH, north])
    return np.array([xmax, (ymin + ymax) / 2]) + display.span_m(grid) * offset


def _legend(header: Header, name: str, title: str, scale: Scale, grid: Grid, north: float) -> list[Marker]:
    """A colour bar across the column, with its title above and its numbers below."""
    text_m = TEXT_HEIGHT * display.span_m(grid)
    shares = np.linspace(0, 1, LEGEND_STEPS)
    bar = display.marker(header, name, Marker.LINE_STRIP, display.WHITE, 0.6 * text_m)
    bar.points = [display.point((*_in_column_m(grid, share, north), 0)) for share in shares]
    bar.colors = list(map(display.colour, scale.colours(np.interp(shares, (0, 1), scale.limits))))
    title_m = _in_column_m(grid, 0.5, north + TEXT_HEIGHT * (1.7 + title.count("\n")))
    markers = [bar, display.label(header, name, 1, title, (*title_m, 0), text_m)]
    for number, share in enumerate(np.linspace(0, 1, LEGEND_LABELS), 2):
        at_m = _in_column_m(grid, share, north - 1.4 * TEXT_HEIGHT)
        value = np.interp(share, (0, 1), scale.limits)
        markers.append(display.label(header, name, number, f"{value:.0f}", (*at_m, 0), 0.8 * text_m))
    return markers
