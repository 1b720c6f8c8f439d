"""From a parameter file and a user's overrides to the parameters of three nodes that are bound to each other."""

import json
import sys
import time
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from radiomap.settings.parameter_file import DEFAULT_PARAMETERS, Parameters, read_parameters
from radiomap_core.files.folder import claim
from radiomap_core.resources import shipped
from radiomap_core.ros.discovery import NODE_ENVIRONMENT, discovery_environment, require_ros
from radiomap_core.settings.node import BRIDGE, MAX_RESTARTS, RECONSTRUCTOR
from uav_sim_bridge.settings.node import BridgeSettings

WATCHED_SPEEDUP = 10.0  # the default survey then takes about three minutes


def prepare_survey(file: Path | None, overrides: Mapping[str, Any], rviz: bool = False) -> Parameters:
    """Check the file, or the shipped one, and claim the folder; failing any `out`, one named after the time.

    A simulation that is watched, in RViz or on the live page, runs at a pace for that unless `speedup` is set.
    """
    file = file or shipped(DEFAULT_PARAMETERS)
    asked = read_parameters(file, overrides)
    out = asked[BRIDGE].get("out") or time.strftime("survey-%Y%m%d-%H%M%S")
    parameters = read_parameters(file, {**overrides, "out": out, "binding": f"survey-{uuid.uuid4().hex[:12]}"})
    if rviz or asked[RECONSTRUCTOR].get("view_port"):
        parameters[BRIDGE].setdefault("speedup", WATCHED_SPEEDUP)
    require_ros()
    if not BridgeSettings.pick(parameters[BRIDGE]).resume:
        claim(Path(out))
    return parameters


def describe_launch(file: str, overrides_json: str) -> None:
    """Print, as JSON, what the launch file needs. It runs under the system's Python, and cannot import this."""
    overrides = json.loads(overrides_json)
    discovery = discovery_environment()
    if "layer_m" in overrides:
        overrides["layer_m"] = overrides["layer_m"].strip("[] ").replace(",", " ").split()
    rviz = overrides.pop("rviz", False)
    parameters = prepare_survey(Path(file), overrides, rviz)
    described = {"parameters": parameters, "threads": NODE_ENVIRONMENT, "discovery": discovery}
    json.dump(described | {"restarts": MAX_RESTARTS}, sys.stdout)
