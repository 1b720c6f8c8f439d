"""Ray tracing with Sionna RT, into a folder that can be resumed."""

import json
import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import replacing, write_text
from uav_sim_bridge.settings.trace import TraceSettings
from uav_sim_bridge.simulation.tracing.maps import trace_map
from uav_sim_bridge.simulation.tracing.own_site import OwnSite
from uav_sim_bridge.simulation.tracing.sionna import SionnaScene, require_backend
from uav_sim_bridge.simulation.tracing.sites import trace_site

RECORD = "trace.json"


def trace(settings: TraceSettings, out: Path) -> Iterator[Path]:
    """Trace the maps that `out` still lacks, and yield every map's path as it is ready."""
    _check_folder(settings, out)
    scenes: dict[str, SionnaScene] = {}
    own = OwnSite(settings) if settings.anchor else None
    for line in own.account if own else ():
        logging.getLogger(__name__).warning(line)
    for index in range(settings.maps):
        name = "site" if own else settings.scene[index % len(settings.scene)]
        path = out / f"{Path(name).stem}_{index:04d}.npz"
        if not path.exists():
            if not scenes:
                require_backend()
            if name not in scenes:
                scenes[name] = own.scene() if own else SionnaScene(name)
            trace_one = trace_site if settings.layer_m else trace_map
            arrays = trace_one(scenes[name], settings, np.random.default_rng([settings.seed, index]))
            out.mkdir(parents=True, exist_ok=True)
            write_text(out / RECORD, settings.model_dump_json(indent=2, exclude={"maps"}))
            with replacing(path) as file:
                np.savez_compressed(file, **arrays | (own.keys if own else {}))
        yield path


def _check_folder(settings: TraceSettings, out: Path) -> None:
    """Resuming is sound only with the settings that the folder was started with."""
    wanted = settings.model_dump(mode="json", exclude={"maps"})
    record = out / RECORD
    if not record.exists():
        return
    try:
        stored = TraceSettings().model_dump(mode="json") | TraceSettings.upgraded(dict(json.loads(record.read_text())))
    except (ValueError, TypeError) as error:
        raise RadiomapError(f"{record} is damaged ({error}); choose another --out") from error
    changed = [f"{key} {stored.get(key)}" for key in wanted if stored.get(key) != wanted[key]]
    if changed:
        raise RadiomapError(f"{out} was traced with {', '.join(changed)}; resume with those, or choose another --out")
