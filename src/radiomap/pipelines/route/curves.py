"""The curves that autopilots fly. A place is a complex number: metres east, plus i times metres north."""

import numpy as np

STEP_RAD = np.radians(5.0)  # a chord then strays from its circle by a thousandth of the radius
SPLINE_STEPS = 32
SPLINE_SWING = 4.0  # ArduPilot shortens the two tangents until together they are this many times the leg


def around(centre: complex, start: complex, clockwise_rad: float) -> np.ndarray:
    """The places on the circle through `start`, after it and up to that angle."""
    steps = max(1, int(np.ceil(abs(clockwise_rad) / STEP_RAD)))
    return centre + (start - centre) * np.exp(-1j * np.linspace(0, clockwise_rad, steps + 1)[1:])


def arc(start: complex, end: complex, clockwise_rad: float) -> np.ndarray:
    """The places on the circular arc that turns through that angle, which is less than a full turn."""
    turn = np.exp(-1j * clockwise_rad)
    return around((end - start * turn) / (1 - turn), start, clockwise_rad)


def turn_to_leave(centre: complex, start: complex, target: complex, clockwise: bool) -> float:
    """The clockwise angle still to fly on a circle until the aircraft points at the target."""
    share = abs(start - centre) / max(abs(target - centre), 1e-9)
    if share >= 1:
        return 0.0
    sign = 1 if clockwise else -1
    leaving_rad = np.angle(target - centre) + sign * np.arccos(share)
    return float(sign * (sign * (np.angle(start - centre) - leaving_rad) % (2 * np.pi)))


def spline(start: np.ndarray, end: np.ndarray, start_tangent: np.ndarray, end_tangent: np.ndarray) -> np.ndarray:
    """(n, 3) metres after `start` on ArduPilot's cubic Hermite curve. The arguments are (3,) metres."""
    swing_m = np.linalg.norm(start_tangent) + np.linalg.norm(end_tangent)
    scale = min(1.0, float(SPLINE_SWING * np.linalg.norm(end - start) / max(swing_m, 1e-9)))
    t = np.linspace(0, 1, SPLINE_STEPS + 1)[1:, None]
    tangents = t * (1 - t) ** 2 * start_tangent - t**2 * (1 - t) * end_tangent
    return start + t**2 * (3 - 2 * t) * (end - start) + scale * tangents
