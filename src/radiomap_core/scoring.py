"""Errors of a map against the truth."""

import numpy as np

DEPTH_DB = 40.0  # levels further than this below the peak are scored as if they were at that depth
Z_90 = 1.645


def nmse(truth_db: np.ndarray, estimate_db: np.ndarray) -> float:
    """Normalised squared error in linear power."""
    truth, estimate = (10 ** ((np.asarray(m, float) - truth_db.max()) / 10) for m in (truth_db, estimate_db))
    return float(np.sum((truth - estimate) ** 2) / np.sum(truth**2))


def error_db(truth_db: np.ndarray, estimate_db: np.ndarray) -> np.ndarray:
    floor = truth_db.max() - DEPTH_DB
    return np.maximum(estimate_db, floor) - np.maximum(truth_db, floor)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def errors(truth_db: np.ndarray, estimate_db: np.ndarray) -> dict[str, float]:
    return {"nmse": nmse(truth_db, estimate_db), "rmse_db": rms(error_db(truth_db, estimate_db))}
