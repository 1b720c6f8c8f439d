"""layers.npz: every transmitter at every altitude."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
from pydantic import TypeAdapter

from radiomap_core.covariance import Covariance
from radiomap_core.estimate import PriorCheck
from radiomap_core.files.archive import MapFile, place_keys
from radiomap_core.files.atomic import replacing
from radiomap_core.files.evidence import evidence_keys, with_stored_evidence
from radiomap_core.files.folder import LAYERS, MAP
from radiomap_core.files.map import load_map, save_map
from radiomap_core.layers import Layers
from radiomap_core.location import Location


def save_layers(path: Path, layers: Layers, threshold_db: float | None = None, draws: int = 0) -> None:
    """Write the file whole or not at all, with the first `draws` draws, and with a threshold the chance of coverage."""
    best = layers.best_server
    arrays: dict[str, Any] = {
        **place_keys(layers.grid, layers.anchor),
        "transmitter_names": np.array(layers.transmitter_names, str),
        "altitudes_m": layers.altitudes_m,
        "above_home": int(layers.above_home),
        "rss_dbm": layers.rss_dbm.astype(np.float32),
        "std_db": layers.std_db.astype(np.float32),
        "tails": layers.tails,
        "count": layers.count.astype(np.int32),
        "noise_db": layers.noise_db,
        "best_server": best.transmitter.astype(np.int32),
        "best_rss_dbm": np.where(best.transmitter >= 0, best.rss_dbm, np.nan).astype(np.float32),
        "margin_db": best.margin_db.astype(np.float32),
        "covariances": json.dumps([asdict(covariance) for covariance in layers.covariances]),
        "prior_checks": json.dumps([check and asdict(check) for check in layers.checks]),
        "locations": json.dumps([asdict(location) for location in layers.locations]),
        "floor_db": layers.floor_db,
        "height_m": layers.height_m,
        "unheard": None if layers.unheard is None else layers.unheard.astype(np.uint8),
        "transmitters_m": layers.transmitters_m,
        **evidence_keys(layers),
    }
    if draws and layers.draws_dbm is not None:
        arrays["draws_dbm"] = layers.draws_dbm[:draws].astype(np.float32)
    if threshold_db is not None:
        arrays["threshold_db"] = threshold_db
        arrays["coverage_probability"] = layers.coverage_probability(threshold_db).astype(np.float32)
    # Levels hardly compress, so NumPy's own writer would spend most of its time for nothing.
    with replacing(path) as file, ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for key, value in arrays.items():
            if value is not None:
                with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                    np.save(member, value, allow_pickle=False)


def save_layer(path: Path, layers: Layers, at: tuple[int, int], threshold_db: float | None = None) -> None:
    """Write one transmitter at one altitude as a map.npz. It is no likelier to cover a cell than the link is."""
    estimate = layers.layer(*at)
    chance = None
    if threshold_db is not None:
        chance = layers.coverage_probability(threshold_db)[at[1]]
        if len(layers.transmitter_names) > 1:
            chance = np.minimum(chance, estimate.coverage_probability(threshold_db))
    save_map(path, estimate, threshold_db, chance)


def load_layers(path: Path) -> Layers:
    """Read a layers.npz, a map.npz, or the first of these that a survey's folder holds."""
    if path.is_dir():
        path /= LAYERS if (path / LAYERS).exists() else MAP
    file = MapFile(path)
    if not file.stacked:
        return Layers.of(load_map(path))
    names, altitudes_m = file.axes
    if not (np.diff(altitudes_m) > 0).all():
        raise file.fault("altitudes_m do not ascend")
    rss_dbm = file.stack("rss_dbm")
    held = file.arrays
    draws_dbm = file.numbers("draws_dbm", held["draws_dbm"].shape[:1] + rss_dbm.shape) if "draws_dbm" in held else None
    try:
        covariances = tuple(_covariance(values) for values in json.loads(str(held.get("covariances", "[]"))))
        checks = tuple(values and PriorCheck(**values) for values in json.loads(str(held.get("prior_checks", "[]"))))
        locations = TypeAdapter(tuple[Location, ...]).validate_json(str(held.get("locations", "[]")))
        places_m = held["transmitters_m"].astype(float).reshape(len(names), 3) if "transmitters_m" in held else None
    except (ValueError, TypeError) as error:
        raise file.fault(str(error)) from error
    if not {len(covariances), len(checks), len(locations)} <= {0, len(names)}:
        raise file.fault(f"covariances, prior_checks and locations should describe {len(names)} transmitters")
    layers = Layers(
        file.grid,
        names,
        altitudes_m,
        rss_dbm,
        file.stack("std_db"),
        file.stack("count").astype(np.int64),
        file.numbers("noise_db", (len(names),)),
        file.anchor,
        bool(file.numbers("above_home", ())),
        float(file.numbers("floor_db", ())) if "floor_db" in held else None,
        file.stack("unheard") > 0 if "unheard" in held else None,
        places_m,
        covariances,
        checks,
        draws_dbm,
        tails=file.tails("tails", file.arrays["rss_dbm"].shape),
    )
    layers = replace(layers, height_m=file.layer("height_m") if "height_m" in held else None)
    return with_stored_evidence(replace(layers, locations=locations), file)


def _covariance(values: dict[str, Any]) -> Covariance:
    covariance = Covariance(**values)
    return replace(covariance, source_m=values.get("source_m") and tuple(values["source_m"]))
