"""How long an autopilot takes over a mission of straight legs, in still air.

The form is that of PX4's motion planning: it slows for each waypoint by the angle there, and by the room that the next
leg leaves for stopping. The constants are fitted to 58 legs that PX4 v1.16.1 flew in its simulator, at 5 to 12 m/s.
"""

import numpy as np

from radiomap_core.settings import MotionSettings

DESCENT_MPS = 1.5  # MPC_Z_V_AUTO_DN
FASTEST_MPS = 12.0  # MPC_XY_VEL_MAX
USED_ACCELERATION = 0.62  # the share that the limit on jerk leaves
RIGHT_ANGLE_MPS = 1.2
TURN_S = 1.36  # for each radian of a slight turn
LAG_MPS = 31.0  # the setpoint waits for the vehicle, which costs more the nearer the speed comes to this
TAKE_OFF_S = 12.0  # beyond the climb, from arming
LANDING_S = 17.0  # beyond the descent, until the motors stop
LONGER = 1.02  # the fit is short by up to 1 % of a whole flight, and an estimate must err on the long side
SAME_POINT_M = 1e-3


def take_off_s(height_m: float, motion: MotionSettings) -> float:
    return LONGER * (TAKE_OFF_S + float(height_m) / motion.climb_mps)


def landing_s(height_m: float) -> float:
    return LONGER * (LANDING_S + float(height_m) / DESCENT_MPS)


def arrivals_s(corners_m: np.ndarray, motion: MotionSettings) -> np.ndarray:
    """The (n,) times from arming at which (n, 3) waypoints above home are reached. The take-off ends at the first."""
    legs_m = np.diff(corners_m, axis=0)
    moves = np.linalg.norm(legs_m, axis=1) > SAME_POINT_M
    legs_s = np.zeros(len(legs_m))
    if moves.any():
        legs_s[moves] = _legs_s(legs_m[moves], motion)
    return take_off_s(corners_m[0, 2], motion) + LONGER * np.r_[0, legs_s.cumsum()]


def _legs_s(legs_m: np.ndarray, motion: MotionSettings) -> np.ndarray:
    lengths_m = np.linalg.norm(legs_m, axis=1)
    directions = legs_m / lengths_m[:, None]
    asked_mps = min(motion.speed_mps, FASTEST_MPS)
    cruise_mps = asked_mps / np.hypot(1, asked_mps / LAG_MPS)
    east, north, up = directions.T
    top_mps = 1 / np.max([np.hypot(east, north) / cruise_mps, up / motion.climb_mps, -up / DESCENT_MPS], axis=0)
    acceleration = USED_ACCELERATION * motion.acceleration_mps2

    kinks = np.linalg.norm(np.diff(directions, axis=0), axis=1).clip(1e-9, 2)
    turning = RIGHT_ANGLE_MPS**2 * np.sqrt(4 / kinks**2 - 1)
    limits = [turning, top_mps[:-1] ** 2, top_mps[1:] ** 2, 2 * acceleration * lengths_m[1:]]
    squares = np.r_[0, np.min(limits, axis=0), 0]  # of the speed at each corner
    work = 2 * acceleration * np.r_[0, lengths_m.cumsum()]
    squares = np.minimum.accumulate((squares + work)[::-1])[::-1] - work
    squares = np.maximum(np.minimum.accumulate(squares - work) + work, 0)

    corner_mps = np.sqrt(squares)
    peak_mps = np.minimum(top_mps, np.sqrt(acceleration * lengths_m + (squares[:-1] + squares[1:]) / 2))
    changing_s = ((peak_mps - corner_mps[:-1]) ** 2 + (peak_mps - corner_mps[1:]) ** 2) / (2 * acceleration * peak_mps)
    turning_s = TURN_S * (np.r_[0, kinks] + np.r_[kinks, 0]) / 2
    return np.asarray(lengths_m / peak_mps + changing_s + turning_s)
