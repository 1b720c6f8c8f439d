"""The YAML file of ROS parameters, checked as a whole before any node starts.

ROS itself ignores a misspelt node or key, takes the last of two equal keys, and fails on a byte-order mark.
"""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml

from radiomap_core.errors import RadiomapError
from radiomap_core.files.text import read_text
from radiomap_core.settings.node import BRIDGE, PLANNER, RECONSTRUCTOR, ROS_PARAMETERS, SIM_TIME
from radiomap_core.settings.record import Record, reject_unknown
from radiomap_reconstructor.settings import ReconstructorNodeSettings
from uav_sim_bridge.settings.node import BridgeSettings
from uncertainty_planner.settings import PlannerNodeSettings

NODE_SETTINGS: dict[str, type[Record]] = {
    BRIDGE: BridgeSettings,
    RECONSTRUCTOR: ReconstructorNodeSettings,
    PLANNER: PlannerNodeSettings,
}
DEFAULT_PARAMETERS = "config/radiomap.yaml"
MAX_BYTES = 256 * 1024
EVERY_NODE = "**"
SECTION = "ros__parameters"
NULLS = ("", "~", "null", "Null", "NULL")
MAX_SECTIONS = 100

Parameters = dict[str, dict[str, Any]]  # by node, then by key


def read_parameters(path: Path, overrides: Mapping[str, Any] | None = None) -> Parameters:
    """Each node's parameters, with the types that ROS needs. An override goes to every node that has its key."""
    text = read_text(path, MAX_BYTES)
    try:
        # Values stay text until a record gives them a type: YAML would read the BSSID 10:20:30:40:50:59 as a number.
        sections = _sections(yaml.compose(text, yaml.BaseLoader))
        if not sections:  # a failed copy must not turn into a flight without its fence
            raise RadiomapError(f"it holds no settings; start from a copy of {DEFAULT_PARAMETERS}")
        shared = sections.get(EVERY_NODE, {})
        reject_unknown(shared, set().union(*map(_keys, NODE_SETTINGS.values())))
        return {
            name: _checked(name, record, shared, sections.get(name, {}), overrides or {})
            for name, record in NODE_SETTINGS.items()
        }
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise RadiomapError(
            f"line {line} of {path} is not YAML ({error.problem}); write `key: value`, and indent with spaces"
        ) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise RadiomapError(f"{path} is not YAML; start from a copy of {DEFAULT_PARAMETERS}") from error
    except RadiomapError as error:
        raise RadiomapError(f"{path}: {error}") from None


class _Clock(Record):
    use_sim_time: bool = False


def _keys(record: type[Record]) -> set[str]:
    return {SIM_TIME, *record.model_fields, *record.retired}


def _checked(
    name: str, record: type[Record], shared: Mapping[str, Any], own: Mapping[str, Any], overrides: Mapping[str, Any]
) -> dict[str, Any]:
    known = _keys(record)
    for key in own.keys() - known:
        for other, others in NODE_SETTINGS.items():
            if key in others.model_fields:
                raise RadiomapError(f"{key} is a setting of {other}, not of {name}; move it there")
    reject_unknown(own, known)
    values = {key: value for key, value in {**shared, **own, **overrides}.items() if key in known and value is not None}
    clock = _Clock.pick(values).model_dump(exclude_unset=True)
    values.pop(SIM_TIME, None)
    typed = record(**record.upgraded(values)).model_dump(mode="json", exclude_unset=True)
    return clock | {key: value for key, value in typed.items() if value != []}  # ROS cannot type an empty list


def _sections(root: yaml.Node | None) -> Parameters:
    """The keys under each `ros__parameters`, by the last name on the way there. Namespaces are not compared."""
    sections: Parameters = {}
    waiting = [("", root)] if root else []
    for _ in range(MAX_SECTIONS):
        if not waiting:
            return sections
        name, node = waiting.pop(0)
        for key, value in _entries(node).items():
            if key == SECTION:
                section = sections.setdefault(_node_name(name), {})
                for setting, item in _entries(value).items():
                    if setting in section:
                        raise RadiomapError(f"line {item.start_mark.line + 1} sets {setting} again; keep one")
                    if setting.partition(".")[0] not in ROS_PARAMETERS:  # `ros2 param dump` lists these too
                        section[setting] = _value(setting, item)
            elif isinstance(value, yaml.MappingNode):
                waiting.append((key, value))
            elif not _is_null(value):
                raise RadiomapError(
                    f"{key} on line {value.start_mark.line + 1} is not under a node's `{SECTION}:`; "
                    f"check its spelling and indentation against {DEFAULT_PARAMETERS}"
                )
    raise RadiomapError(f"it has more than {MAX_SECTIONS} sections; keep those of the three nodes")


def _node_name(written: str) -> str:
    name = written.rstrip("/").rpartition("/")[2]
    if name not in (EVERY_NODE, *NODE_SETTINGS):
        nearest = get_close_matches(name.lower(), NODE_SETTINGS, n=1, cutoff=0)[0]
        raise RadiomapError(f"there is no node {name or 'without a name'}; the nearest is {nearest}")
    return name


def _entries(node: yaml.Node) -> dict[str, yaml.Node]:
    if _is_null(node):
        return {}
    if not isinstance(node, yaml.MappingNode):
        raise RadiomapError(f"line {node.start_mark.line + 1} should be `key: value`, with a space after the colon")
    entries: dict[str, yaml.Node] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise RadiomapError(f"the key on line {key.start_mark.line + 1} is not a name; write `key: value`")
        if key.value in entries:
            raise RadiomapError(f"line {key.start_mark.line + 1} sets {key.value} again; keep one")
        entries[key.value] = value
    return entries


def _value(key: str, node: yaml.Node) -> str | list[str] | None:
    if isinstance(node, yaml.ScalarNode):
        return None if _is_null(node) else str(node.value).strip()
    if isinstance(node, yaml.SequenceNode) and all(isinstance(item, yaml.ScalarNode) for item in node.value):
        return [item.value.strip() for item in node.value]
    raise RadiomapError(f"{key} on line {node.start_mark.line + 1} has keys under it; give it a value or a list")


def _is_null(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style and node.value in NULLS
