"""The figures that a modem gives beside a level."""

import numpy as np
from numpy.typing import ArrayLike

POSSIBLE_DB = {"sinr_db": (-50.0, 90.0), "rsrq_db": (-45.0, 20.0)}


def without_placeholders(quantity: str, values: ArrayLike) -> np.ndarray:
    """NaN in place of what no receiver measures, such as 255 or -32768."""
    low_db, high_db = POSSIBLE_DB[quantity]
    values = np.asarray(values, float)
    return np.where((values >= low_db) & (values <= high_db), values, np.nan)
