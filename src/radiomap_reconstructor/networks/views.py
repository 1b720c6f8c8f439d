"""The eight mirrorings and rotations of a map, which training varies and inference averages."""

import numpy as np

VIEWS = (0, 7, 5, 6, 3, 4, 1, 2)  # ordered so that the first two and the first four differ as much as they can


def orient(maps: np.ndarray, view: int) -> np.ndarray:
    """One view of the last two axes."""
    maps = maps[..., :: -1 if view & 1 else 1, :: -1 if view & 2 else 1]
    return maps.swapaxes(-1, -2) if view & 4 else maps


def restore(maps: np.ndarray, view: int) -> np.ndarray:
    """Undo `orient`."""
    return orient(orient(maps, view & 4), view & 3)
