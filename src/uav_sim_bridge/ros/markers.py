"""What RViz draws of the site and the flight."""

import math
from itertools import islice

import numpy as np
import shapely
from geometry_msgs.msg import Point, Pose, Vector3
from visualization_msgs.msg import Marker, MarkerArray

from radiomap_core.geo.boxes import boxes, whole_metres
from radiomap_core.geo.polyline import distances_along
from radiomap_core.ros import topics
from radiomap_core.ros.display import TEXT_HEIGHT, WHITE, label, marker, point, span_m
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.sample_store import SOURCES
from radiomap_core.samples import INITIAL
from radiomap_core.site import Site

MAX_TRACK_POINTS = 4000
MAX_BUILDINGS = 5000
FLIGHT_COLOUR = "#ff2fa0"
FENCE_COLOUR = "#f08c1c"
WALL_COLOUR = "#d9dee5"
WALL_OPACITY = 0.3  # the map shows through
COURSE_SPANS = 1.5  # of the course is drawn, in the map's longer sides: the rest will be planned again


class FlightMarkers:
    """Publishes on `markers`, while anybody listens. What never changes is sent once, and stays latched."""

    def __init__(self, node: RadiomapNode, site: Site) -> None:
        self._site = site
        self._header = node.header(0)
        self._fixed = node.advertise(topics.MARKERS)
        self._moving = node.advertise(topics.MARKERS)
        self._fixed_sent = False
        self._line_m = span_m(site.grid) / 300
        self._text_m = 0.8 * TEXT_HEIGHT * span_m(site.grid)
        self._track: list[Point] = []

    def extend_track(self, points: np.ndarray) -> None:
        """Add the flown ones of these POINTs. The track is thinned as it grows, so that its message stays small."""
        for x, y, z in points[SOURCES[points["source"]] != INITIAL][["x", "y", "z"]].tolist():
            last = self._track[-1] if self._track else None
            if last is None or math.dist((x, y, z), (last.x, last.y, last.z)) > self._line_m:
                self._track.append(Point(x=x, y=y, z=z))
        while len(self._track) > MAX_TRACK_POINTS:
            self._track = self._track[::2]

    def publish(self, position_m: np.ndarray, course_m: np.ndarray) -> None:
        """Draw the vehicle at a (3,) position, with its track behind it and its (n, 3) course ahead."""
        if not self._moving.get_subscription_count():
            return
        if not self._fixed_sent:
            self._fixed_sent = True
            self._fixed.publish(MarkerArray(markers=[self._fence(), *self._key(), *self._buildings()]))
        header = self._header
        x_m, y_m, z_m = position_m.tolist()
        here = point(position_m)
        ahead = 1 + int((distances_along(course_m) < COURSE_SPANS * span_m(self._site.grid)).sum())
        markers = [
            self._line("track", WHITE, 0.7, [*self._track, here]),
            self._line("course", FLIGHT_COLOUR, 1, [here, *map(point, course_m[1:ahead])]),
            self._line("vehicle", FLIGHT_COLOUR, 0.5, [point((x_m, y_m, 0)), here]),
            marker(header, "vehicle", Marker.SPHERE, FLIGHT_COLOUR, 10 * self._line_m, id=1, pose=Pose(position=here)),
            label(header, "vehicle", 2, f"{abs(z_m):.0f} m", (x_m, y_m, z_m + 2.2 * self._text_m), self._text_m),
        ]
        self._moving.publish(MarkerArray(markers=markers))

    def _line(self, name: str, hex_colour: str, width: float, points: list[Point]) -> Marker:
        action = Marker.ADD if len(points) > 1 else Marker.DELETE
        width_m = width * self._line_m
        return marker(self._header, name, Marker.LINE_STRIP, hex_colour, width_m, points=points, action=action)

    def _fence(self) -> Marker:
        site = self._site
        fence = shapely.box(*site.grid.bounds_m) if site.fence is None else site.fence.simplify(self._line_m / 4)
        z_m = site.grid.resolution_m  # just over the map
        ends = []
        for ring in shapely.get_rings(shapely.get_parts(fence)):
            ends += [point((x, y, z_m)) for x, y in np.repeat(ring.coords, 2, 0)[1:-1, :2]]
        return marker(self._header, "fence", Marker.LINE_LIST, FENCE_COLOUR, self._line_m, points=ends)

    def _key(self) -> list[Marker]:
        """South of the map, the name of each line in its colour."""
        xmin, ymin, xmax, _ = self._site.grid.bounds_m
        words = (("Flown", WHITE), ("Planned", FLIGHT_COLOUR), ("Fence", FENCE_COLOUR), ("Buildings", WALL_COLOUR))
        markers = []
        for number, (word, hex_colour) in enumerate(words[: 3 if self._site.height_m is None else 4]):
            at_m = ((xmin + xmax) / 2 + 6 * (number - 1.5) * self._text_m, ymin - 1.5 * self._text_m, 0)
            markers.append(label(self._header, "key", number, word, at_m, self._text_m, hex_colour))
        return markers

    def _buildings(self) -> list[Marker]:
        """Where there are too many boxes, the low buildings are left out."""
        site = self._site
        height_m = np.zeros(site.grid.shape) if site.height_m is None else whole_metres(site.height_m)
        while len(found := list(islice(boxes(site.grid, height_m), MAX_BUILDINGS + 1))) > MAX_BUILDINGS:
            height_m[height_m <= np.median(height_m[height_m > 0])] = 0
        markers = []
        for number, (centre_m, (width_m, depth_m, top_m)) in enumerate(found):
            pose = Pose(position=point(centre_m))
            markers.append(marker(self._header, "buildings", Marker.CUBE, WALL_COLOUR, 1.0, id=number, pose=pose))
            markers[-1].color.a = WALL_OPACITY
            markers[-1].scale = Vector3(x=float(width_m), y=float(depth_m), z=top_m)
        return markers
