"""map.npz: one layer."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from radiomap_core.estimate import Estimate
from radiomap_core.files.archive import MapFile, place_keys
from radiomap_core.files.atomic import replacing


def save_map(
    path: Path, estimate: Estimate, threshold_db: float | None = None, chance: np.ndarray | None = None
) -> None:
    """Write the map whole or not at all. With a threshold it has the probability of coverage: `chance`, or its own."""
    arrays: dict[str, Any] = {
        **place_keys(estimate.grid, estimate.anchor),
        "rss_dbm": estimate.rss_dbm.astype(np.float32),
        "std_db": estimate.std_db.astype(np.float32),
        "noise_db": estimate.noise_db,
        "count": estimate.count.astype(np.int32),
    }
    if estimate.unheard is not None:
        arrays["unheard"] = estimate.unheard.astype(np.uint8)
    if estimate.tails is not None:
        arrays["tails"] = estimate.tails
    if estimate.altitude_m is not None:
        arrays["altitude_m"] = estimate.altitude_m
    if estimate.check:
        arrays["prior_check"] = json.dumps(asdict(estimate.check))
    if threshold_db is not None:
        arrays["threshold_db"] = threshold_db
        chance = estimate.coverage_probability(threshold_db) if chance is None else chance
        arrays["coverage_probability"] = chance.astype(np.float32)
    with replacing(path) as file:
        np.savez_compressed(file, **arrays)


def load_map(path: Path) -> Estimate:
    file = MapFile(path)
    return Estimate(
        file.grid,
        file.layer("rss_dbm"),
        file.layer("std_db"),
        float(file.numbers("noise_db", ())),
        file.layer("count").astype(np.int64),
        file.anchor,
        file.altitude_m,
        file.check,
        file.layer("unheard") > 0 if "unheard" in file.arrays else None,
        file.tails("tails", file.arrays["rss_dbm"].shape),
    )
