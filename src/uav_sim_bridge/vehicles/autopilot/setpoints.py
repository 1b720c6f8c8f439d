"""From a setpoint in the map frame to the autopilot's message."""

import math

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from radiomap_core.geo.geodesy import Anchor
from uav_sim_bridge.interfaces import Setpoint
from uav_sim_bridge.vehicles.autopilot.link import Fields


def setpoint_fields(setpoint: Setpoint, acceleration_mps2: np.ndarray, anchor: Anchor, ground_amsl_m: float) -> Fields:
    """SET_POSITION_TARGET_GLOBAL_INT, which is north, east and down."""
    latitude, longitude = anchor.to_geographic(setpoint.position_m[:2]).tolist()
    unused = mavlink.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE
    if setpoint.yaw_rad is None:
        unused |= mavlink.POSITION_TARGET_TYPEMASK_YAW_IGNORE
    return {
        # PX4 gets the relative frame's height wrong when its origin and home are not level.
        "coordinate_frame": mavlink.MAV_FRAME_GLOBAL_INT,
        "type_mask": unused,
        "lat_int": round(latitude * 1e7),
        "lon_int": round(longitude * 1e7),
        "alt": float(setpoint.position_m[2]) + ground_amsl_m,
        **_north_east_down("v", setpoint.velocity_mps),
        **_north_east_down("af", acceleration_mps2),
        "yaw": 0.0 if setpoint.yaw_rad is None else math.remainder(math.pi / 2 - setpoint.yaw_rad, math.tau),
        "yaw_rate": 0.0,
    }


def _north_east_down(prefix: str, vector: np.ndarray) -> Fields:
    east, north, up = vector.tolist()
    return {f"{prefix}x": north, f"{prefix}y": east, f"{prefix}z": -up}
