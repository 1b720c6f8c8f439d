"""One survey on a real autopilot, and a judge that believes only the true position and the files on disk."""

import json
import time

import numpy as np
import shapely
from support.processes import node_of
from support.sitl import HOME, LOCAL, Wire, ids_of, message_id, write_tlog

from radiomap_core.files.sample_log import read_samples
from radiomap_core.settings.node import BRIDGE

FIELD = shapely.box(-40, -40, 40, 40)
FIRST_LEVEL_DB, LEVEL_STEP_DB, READ_EVERY_S = -100.0, 0.1, 0.5
MISPLACED_M, AT_HOME_M = 2.5, 2.0


def write_area(path, no_fly):
    """FIELD as a fence around home, and a no-fly zone."""

    def feature(name, polygon):
        corners = [LOCAL(*corner, inverse=True) for corner in polygon.exterior.coords]
        geometry = {"type": "Polygon", "coordinates": [corners]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    features = [feature("fence", FIELD)] + ([feature("no-fly", no_fly)] if no_fly else [])
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


class Flight:
    """Each reading has a level of its own, so that its sample can be held against where the vehicle truly was."""

    def __init__(self, ros, simulator, settings):
        from radiomap_core.ros import topics

        self.ros, self.simulator = ros, simulator
        self.ground, self.wire = simulator.ground, Wire(simulator)
        no_fly = settings.pop("no_fly", None)
        self.allowed = FIELD - no_fly if no_fly else FIELD
        self.read_s = []
        self.ground_m = lambda x_m, y_m: 0  # above home. Samples count their heights from it
        self.judged_until_s = np.inf  # from then on, the vehicle's place is not radiomap's doing
        self._radio = ros.observer.node.create_publisher(topics.RSS.type, topics.RSS.name, 10)
        ros.observer.node.create_timer(READ_EVERY_S, self._read)
        self._settings = {
            "truth": "",
            "area": write_area(ros.folder / "area.geojson", no_fly),
            "anchor": list(HOME),
            "altitude_m": 8.0,
            "steps": 400,
            "planner": "lawnmower",
            "connection": f"udpin://127.0.0.1:{self.wire.port}",
            **settings,
        }
        self.launch()

    def launch(self, *flags):
        self.bringup = self.ros.bringup("--vehicle", self.simulator.VEHICLE, *flags, **self._settings)

    @property
    def now(self):
        return self.ground.now

    @property
    def message(self):
        return self.ros.message(BRIDGE)

    @property
    def said(self):
        return self.bringup.log.read_text()

    @property
    def from_home_m(self):
        return np.hypot(self.now.x_m, self.now.y_m)

    @property
    def samples(self):
        return read_samples(self.ros.out / "samples.csv")

    def node(self, name=BRIDGE):
        return node_of(self.bringup, name)

    @property
    def flight_process(self):
        return self.node().children()[0]

    def until(self, condition, within_s=60):
        """Returns how long it took."""
        began_s = time.monotonic()
        self.ros.until(condition, within_s)
        return time.monotonic() - began_s

    def until_said(self, words, within_s=60):
        return self.until(lambda: words in self.message, within_s)

    def until_mode(self, mode, within_s=15):
        return self.until(lambda: self.now.mode is mode, within_s)

    def wait(self, seconds):
        self.ros.observer.spin(seconds)

    def call(self, service):
        return self.ros.observer.call(service, 20)

    def take_off(self):
        self.until_said("ready; call start", 90)
        self.call("start")
        self.until_said("surveying")

    def rush_at_the_fence(self):
        """Take off, and return at the worst moment: at full speed, with the edge of the area close ahead."""
        self.take_off()
        self.until(self._rushes, 90)

    def lands(self, status):
        """Wait for the landing and for bringup's exit, and return what it said."""
        self.until(lambda: not self.now.armed, 240)
        return self.ros.exits(self.bringup, status)

    def lands_at_home(self, status):
        said = self.lands(status)
        assert self.from_home_m < AT_HOME_M
        return said

    def close(self):
        self.wire.close()
        self._save_recording()

    def judge(self):
        """What holds in every flight."""
        track = np.array([truth[:4] for truth in self.ground.track])
        ours = track[track[:, 0] < self.judged_until_s]
        assert shapely.contains_xy(self.allowed, ours[:, 1:3]).all(), "the vehicle left the area"
        assert "vehicle_command_ack lost" not in self.simulator.said
        nearest_m = shapely.distance(self.allowed.boundary, shapely.points(ours[:, 1:3])).min()
        print(f"nearest to the fence: {nearest_m:.1f} m")
        if (self.ros.out / "samples.csv").exists() and len(samples := self.samples):
            read_s = np.take(self.read_s, np.rint((samples.rss_dbm - FIRST_LEVEL_DB) / LEVEL_STEP_DB).astype(int))
            true_m = np.column_stack([np.interp(read_s, track[:, 0], axis) for axis in track.T[1:]])
            true_m[:, 2] -= self.ground_m(*true_m[:, :2].T)
            off_m = np.linalg.norm(samples.position_m - true_m, axis=1).max()
            print(f"worst of {len(samples)} samples: {off_m:.1f} m off")
            assert off_m < MISPLACED_M, "a sample is misplaced"

    def _save_recording(self):
        """The true state, and the bridge's link with a tenth of its positions. tests/recordings has some of these."""
        states = [
            pair for pair in self.ground.packets if message_id(pair[1]) in ids_of("HIL_STATE_QUATERNION", "SIM_STATE")
        ]
        positions = [pair for pair in self.wire.down if message_id(pair[1]) in ids_of("GLOBAL_POSITION_INT")]
        kept = ids_of("HEARTBEAT", "GPS_RAW_INT", "TIMESYNC", "SET_POSITION_TARGET_GLOBAL_INT", "STATUSTEXT")
        others = [pair for pair in self.wire.up + self.wire.down if message_id(pair[1]) in kept]
        write_tlog(self.ros.folder / "recording.tlog", sorted(states[::4] + positions[::10] + others))

    def _read(self):
        self._radio.publish(self._radio.msg_type(data=FIRST_LEVEL_DB + LEVEL_STEP_DB * len(self.read_s)))
        self.read_s.append(time.monotonic())

    def _rushes(self):
        before, now = self.ground.track[-5], self.now
        heading = np.subtract(now[1:3], before[1:3])
        ahead_m = now[1:3] + 16 * heading / max(np.linalg.norm(heading), 1e-9)
        return now.speed_mps > 4.5 and not shapely.contains_xy(self.allowed, *ahead_m)
