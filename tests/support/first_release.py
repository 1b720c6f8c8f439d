"""What release 0.1.0 left behind, and a planner, a vehicle and a signal that use nothing newer than it."""

import json
from pathlib import Path

import numpy as np

from uav_sim_bridge.interfaces import Control, Reading, VehicleState
from uncertainty_planner.planners import Planner
from uncertainty_planner.route import Route

STORED = Path(__file__).parents[1] / "compatibility" / "0.1.0"
INTERFACE = json.loads((STORED / "interface.json").read_text())


class Eastwards(Planner):
    """Flies along its row to the last free cell."""

    def _route(self, estimate, start, free, budget):
        assert estimate.std_db.shape == free.shape == estimate.grid.shape
        columns = np.arange(start[1], np.flatnonzero(free[start[0]]).max() + 1)
        return Route(np.column_stack([np.full(len(columns), start[0]), columns]), replan_after=len(columns) - 1)


class ObedientVehicle:
    """Is wherever it is told to be."""

    def __init__(self, home_m):
        self.position_m, self.velocity_mps, self.control = np.array([*home_m, 0.0]), np.zeros(3), Control.IDLE

    def state(self, now_s):
        return VehicleState(now_s, self.position_m, self.velocity_mps, self.control)

    def objections(self):
        return []

    def engage(self):
        self.control = Control.OURS

    def command(self, setpoint):
        self.position_m, self.velocity_mps = setpoint.position_m.copy(), setpoint.velocity_mps.copy()

    def land(self):
        self.position_m, self.velocity_mps, self.control = self.position_m * [1, 1, 0], np.zeros(3), Control.IDLE

    def close(self):
        pass


class SlopeSignal:
    """Falls by 0.1 dB a metre towards the east."""

    def read(self, position_m):
        return [Reading(-60 - 0.1 * position_m[0])]

    def describe(self):
        return "a slope"

    def close(self):
        pass
