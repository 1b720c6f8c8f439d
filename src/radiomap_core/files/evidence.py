"""The keys of layers.npz that hold the evidence, the SINR and the area."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import shapely

from radiomap_core.evidence.findings import Evidence, FlightOffset, Sinr
from radiomap_core.files.archive import MapFile
from radiomap_core.layers import Layers


def evidence_keys(layers: Layers) -> dict[str, Any]:
    """None stands for a key that is left out."""
    keys: dict[str, Any] = {"min_sinr_db": layers.min_sinr_db}
    if layers.area is not None:
        keys["area_wkb"] = np.frombuffer(layers.area.wkb, np.uint8)
    if sinr := layers.sinr:
        keys |= {"sinr_db": sinr.mean_db.astype(np.float32), "sinr_std_db": sinr.std_db.astype(np.float32)}
        keys["sinr_tails"] = sinr.tails
    if evidence := layers.evidence:
        keys |= {name: getattr(evidence, name) for name in ("ground", "reach_m", "least_db", "most_db", "shift_db")}
        keys["serving"] = None if evidence.serving is None else evidence.serving.astype(np.uint8)
        keys["flight_offsets"] = json.dumps([asdict(each) for each in evidence.offsets])
        keys["level_sum_db"] = evidence.level_sum_db
    return keys


def with_stored_evidence(layers: Layers, file: MapFile) -> Layers:
    """The layers with whichever of these the file has."""
    held = file.arrays
    shape = layers.rss_dbm.shape[1:]

    def number(key: str) -> float | None:
        return float(file.numbers(key, ())) if key in held else None

    def levels(key: str) -> np.ndarray:
        return file.numbers(key, shape, finite=False)

    try:
        area = shapely.from_wkb(held["area_wkb"].tobytes()) if "area_wkb" in held else None
        offsets = tuple(FlightOffset(**each) for each in json.loads(str(held.get("flight_offsets", "[]"))))
    except (ValueError, TypeError, shapely.errors.ShapelyError) as error:
        raise file.fault(str(error)) from error
    sinr = (
        Sinr(levels("sinr_db"), levels("sinr_std_db"), file.tails("sinr_tails", shape)) if "sinr_db" in held else None
    )
    evidence = None
    if "ground" in held:
        evidence = Evidence(
            file.numbers("ground", shape).astype(np.uint8),
            float(file.numbers("reach_m", ())),
            levels("least_db"),
            levels("most_db"),
            float(file.numbers("shift_db", ())),
            offsets,
            file.stack("serving") > 0 if "serving" in held else None,
            number("level_sum_db"),
        )
    return replace(layers, evidence=evidence, sinr=sinr, min_sinr_db=number("min_sinr_db"), area=area)
