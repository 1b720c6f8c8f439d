"""Radio maps from Sionna RT: one file per site, with a layer for each transmitter."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from radiomap_core.atomic import replacing, write_text
from radiomap_core.errors import RadiomapError
from radiomap_core.job_settings import TraceSettings

RECORD = "trace.json"
FLOOR_DBM = -100.0
LAYER_FLOOR_DBM = -140.0
POWER_DBM = 30.0
MAST_M = 2.0
MAX_DEPTH = 3
OLDEST_LLVM = 16  # with LLVM 15 the process aborts while it loads a scene
RAYS_PER_CALL = 30_000_000  # bounds the solver's memory
BANDS_GHZ = (1.0, 1.8, 2.4, 3.5, 5.8)  # the ITU materials are defined from 1 GHz


@dataclass(frozen=True)
class Site:
    """One window of a scene, and the radio set-up in it."""

    centre_m: tuple[float, float]
    resolution_m: float
    altitude_m: float
    frequency_ghz: float
    pattern: str
    mast_m: float


def trace(settings: TraceSettings, out: Path) -> Iterator[Path]:
    """Trace the maps that `out` still lacks, and yield every map's path as it is ready."""
    _check_folder(settings, out)
    scenes: dict[str, Any] = {}
    for index in range(settings.maps):
        name = settings.scene[index % len(settings.scene)]
        path = out / f"{Path(name).stem}_{index:04d}.npz"
        if not path.exists():
            if not scenes:
                require_backend()
            if name not in scenes:
                scenes[name] = _load_scene(name)
            arrays = _trace_site(scenes[name], settings, np.random.default_rng([settings.seed, index]))
            out.mkdir(parents=True, exist_ok=True)
            write_text(out / RECORD, settings.model_dump_json(indent=2, exclude={"maps"}))
            with replacing(path) as file:
                np.savez_compressed(file, **arrays)
        yield path


def require_backend() -> None:
    """Refuse where Sionna would fail. The probe runs apart, since a bad LLVM can abort its process."""
    if find_spec("sionna") is None:
        raise RadiomapError("tracing needs Sionna RT; install it with: pip install sionna-rt")
    probe = (
        "import drjit as d;"
        "print('cuda' if d.has_backend(d.JitBackend.CUDA) else"
        " f'llvm {d.detail.llvm_version()}' if d.has_backend(d.JitBackend.LLVM) else 'none')"
    )
    answer = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=False).stdout
    if "cuda" in answer:
        return
    version = re.search(r"llvm \D*(\d+)", answer)
    if version is None or int(version[1]) < OLDEST_LLVM:
        found = f"LLVM {version[1]} is too old" if version else "no LLVM library was found"
        chosen = os.environ.get("DRJIT_LIBLLVM_PATH")
        raise RadiomapError(
            f"Sionna RT needs LLVM {OLDEST_LLVM} or later to trace on a CPU, and {found}; install it "
            "(Debian and Ubuntu: apt install libllvm19) or point DRJIT_LIBLLVM_PATH at it"
            + (f" (now {chosen})" if chosen else "")
        )


def _check_folder(settings: TraceSettings, out: Path) -> None:
    """Resuming is sound only with the settings that the folder was started with."""
    wanted, record = settings.model_dump(mode="json", exclude={"maps"}), out / RECORD
    if not record.exists():
        return
    try:
        stored = dict(json.loads(record.read_text()))
    except (ValueError, TypeError) as error:
        raise RadiomapError(f"{record} is damaged ({error}); choose another --out") from error
    changed = [f"{key} {stored.get(key)}" for key in wanted if stored.get(key) != wanted[key]]
    if changed:
        raise RadiomapError(f"{out} was traced with {', '.join(changed)}; resume with those, or choose another --out")


def _load_scene(name: str) -> Any:
    from sionna import rt

    bundled = {key: value for key, value in vars(rt.scene).items() if str(value).endswith(".xml")}
    if name not in bundled and not Path(name).is_file():
        raise RadiomapError(f"scene {name} is neither a file nor one of Sionna's: {', '.join(sorted(bundled))}")
    try:
        return rt.load_scene(bundled.get(name, name))
    except (RuntimeError, ValueError, SyntaxError) as error:
        raise RadiomapError(f"Sionna cannot load {name} ({error}); give a Mitsuba XML scene") from error


def _choose_site(scene: Any, settings: TraceSettings, rng: np.random.Generator) -> Site:
    if not settings.varied:
        return Site((0.0, 0.0), settings.resolution, settings.altitude, settings.frequency_ghz, "iso", MAST_M)
    resolution = settings.resolution * (1.0 if rng.random() < 0.6 else 2 ** rng.uniform(-1.5, 0.8))
    box = scene.mi_scene.bbox()
    low, high = np.array(box.min)[:2], np.array(box.max)[:2]
    slack = np.maximum(high - low - settings.cells * resolution, 0) / 2
    x, y = (low + high) / 2 + rng.uniform(-1, 1, 2) * slack
    return Site(
        centre_m=(x, y),
        resolution_m=resolution,
        altitude_m=settings.altitude * 2 ** (rng.uniform(-0.3, 0.25) if rng.random() < 0.6 else rng.uniform(-1.2, 1.2)),
        frequency_ghz=rng.choice(BANDS_GHZ),
        pattern=rng.choice(["iso", "tr38901", "hw_dipole"], p=[0.76, 0.16, 0.08]),
        mast_m=MAST_M if rng.random() < 0.8 else rng.uniform(MAST_M, 12),
    )


def _surface_m(scene: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Height of the topmost surface at each point; the scene's lowest level where there is none."""
    import mitsuba as mi

    box = scene.mi_scene.bbox()
    top = float(box.max[2]) + 1
    start = mi.Point3f(mi.Float(x.ravel()), mi.Float(y.ravel()), top)
    depth = np.array(scene.mi_scene.ray_intersect(mi.Ray3f(start, mi.Vector3f(0, 0, -1))).t)
    return np.where(np.isfinite(depth), top - depth, float(box.min[2])).reshape(x.shape)


def _trace_site(scene: Any, settings: TraceSettings, rng: np.random.Generator) -> dict[str, Any]:
    site = _choose_site(scene, settings, rng)
    side_m = settings.cells * site.resolution_m
    origin = np.array(site.centre_m) - side_m / 2
    centres = (np.arange(settings.cells) + 0.5) * site.resolution_m
    surface = _surface_m(scene, *np.meshgrid(origin[0] + centres, origin[1] + centres))
    ground_m = float(np.percentile(surface, 25)) if settings.varied else 0.0  # some scenes have hills

    spots = origin + rng.uniform(0, side_m, (50 * settings.transmitters, 2))
    masts = np.c_[spots, _surface_m(scene, *spots.T) + site.mast_m]
    too_high = masts[:, 2] > ground_m + site.altitude_m - 3
    masts = masts[np.argsort(too_high, kind="stable")[: settings.transmitters]]

    per_call = max(1, RAYS_PER_CALL // settings.rays)
    milliwatts = np.concatenate(
        [
            _solve(scene, site, masts[first : first + per_call], ground_m, settings, rng)
            for first in range(0, len(masts), per_call)
        ]
    )
    return {
        "format_version": 1,
        "rss_dbm": _dbm(milliwatts.sum(0), FLOOR_DBM).astype(np.float32),
        "layers_dbm": _dbm(milliwatts, LAYER_FLOOR_DBM).astype(np.float16),
        "resolution_m": site.resolution_m,
        "origin_m": origin,
        "altitude_m": site.altitude_m,
        "frequency_ghz": site.frequency_ghz,
        "height_m": np.maximum(surface - ground_m, 0).astype(np.float32),
        "transmitters_m": masts - [0, 0, ground_m],
    }


def _solve(
    scene: Any, site: Site, masts: np.ndarray, ground_m: float, settings: TraceSettings, rng: np.random.Generator
) -> np.ndarray:
    """Received power in mW, as (transmitter, y, x)."""
    from sionna import rt

    for name in list(scene.transmitters):
        scene.remove(name)
    try:
        scene.frequency = float(site.frequency_ghz) * 1e9
    except ValueError as error:
        raise RadiomapError(f"{error}; choose another --frequency-ghz") from error
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern=str(site.pattern), polarization="V")
    for number, mast in enumerate(masts):
        aim = [rng.uniform(0, 2 * np.pi), rng.uniform(-0.2, 0.2), 0.0] if site.pattern == "tr38901" else [0.0] * 3
        scene.add(rt.Transmitter(f"tx{number}", position=mast.tolist(), orientation=aim, power_dbm=POWER_DBM))
    # Sionna rounds the number of cells up, so a hair less keeps it from adding one.
    side_m = float(settings.cells * site.resolution_m * (1 - 1e-6))
    radio_map = rt.RadioMapSolver()(
        scene,
        center=[*map(float, site.centre_m), float(ground_m + site.altitude_m)],
        orientation=[0, 0, 0],
        size=[side_m, side_m],
        cell_size=[float(site.resolution_m)] * 2,
        samples_per_tx=settings.rays,
        max_depth=MAX_DEPTH,
    )
    return np.array(radio_map.rss) * 1e3


def _dbm(milliwatts: np.ndarray, floor_dbm: float) -> np.ndarray:
    return 10 * np.log10(np.maximum(milliwatts, 10 ** (floor_dbm / 10)))
