"""Between scattered readings and the images that networks take. Places are (2, n) rows and columns, in pixels."""

import numpy as np
from scipy import ndimage

LEVEL_UNIT_DB = 10.0
STRONG = 0.9  # the quantile of the readings that levels are counted from: it is usually in line of sight


def bin_sums(places: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """[k, row, column] sums of (k, n) values, each shared among its four nearest pixels. The sides wrap round."""
    low = np.floor(places).astype(int)
    past = places - low
    steps = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[..., None]
    pixels = np.ravel_multi_index(tuple((low + steps).swapaxes(0, 1)), shape, mode="wrap").ravel()
    shares = np.where(steps, past, 1 - past).prod(1)
    sums = [np.bincount(pixels, (shares * row).ravel(), shape[0] * shape[1]) for row in values]
    return np.array(sums, np.float32).reshape(-1, *shape)


def read_at(images: np.ndarray, places: np.ndarray) -> np.ndarray:
    """[k, row, column] images, interpolated at (2, ...) places."""
    return np.array([ndimage.map_coordinates(image, places, order=1, mode="nearest") for image in images])


def faded_mean(total: np.ndarray, weight: np.ndarray, half_at: float) -> np.ndarray:
    """total / weight, which fades to zero where there is less weight than `half_at`."""
    return total / (weight + half_at)
