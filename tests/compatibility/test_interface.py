"""Every command, flag, setting, topic and Python name of the first release is still there, and takes what it took."""

import re
import runpy
import sys
from pathlib import Path
from unittest.mock import MagicMock

import pytest
import typer
from support.first_release import INTERFACE
from support.signatures import assert_compatible, describe

from radiomap.cli import build_app
from radiomap.settings.parameter_file import NODE_SETTINGS
from radiomap_core import settings

COMMANDS = typer.main.get_command(build_app()).commands
RECORDS = {**NODE_SETTINGS, **{name: getattr(settings, name) for name in INTERFACE["records"]}}
# These defaults are spelt differently, and differ only beside a setting that came later, such as time_s.
# The exception is flow_steps, which is lower: CHANGELOG.md has the upgrade step.
NEW_DEFAULTS = {"planner", "distance_m", "margin_m", "flow_steps"}
# CHANGELOG.md has the upgrade step for each of these.
REMOVED = {"benchmark", "--lookahead", "lookahead", "uncertainty_planner.planners.Planner.plan"}
RENAMED = {flag: f"{flag}-m" for flag in ("--altitude", "--bounds", "--resolution")} | {
    "--clock-offset": "--clock-offset-s"
}


def parsed(command, *words):
    """The values that the command gets from these words, beside what it requires."""
    required = [
        word
        for name, usage in INTERFACE["commands"][command].items()
        if usage.get("required") and (name.startswith("--") or not words or words[0].startswith("--"))
        for word in (name, usage.get("choices", ["given"])[0])[not name.startswith("--") :]
    ]
    return COMMANDS[command].make_context(command, [*required, *words]).params


@pytest.mark.parametrize("command", [name for name in INTERFACE["commands"] if name not in REMOVED])
def test_every_flag_takes_its_values_and_keeps_its_default(command):
    for flag, usage in INTERFACE["commands"][command].items():
        if flag in REMOVED:
            continue
        if not flag.startswith("--"):
            for word in usage.get("choices", ["given"]):
                assert word in str(parsed(command, word)), flag
            continue
        flag = RENAMED.get(flag, flag)
        (name,) = [parameter.name for parameter in COMMANDS[command].params if flag in parameter.opts]
        for word in usage.get("choices", ["7"]):
            times = 2 if usage.get("repeats") else 1
            value = parsed(command, *[flag, *[word] * usage["nargs"]] * times)[name]
            assert str(value).count(word) == times * usage["nargs"] if usage["nargs"] else value is True, flag
        if "off" in usage:
            assert parsed(command, usage["off"])[name] is False
        if "default" in usage and name not in NEW_DEFAULTS:
            default = parsed(command)[name]
            default = (
                list(default) if isinstance(default, tuple) else str(default) if isinstance(default, Path) else default
            )
            assert (default or None) == (usage["default"] or None), flag


@pytest.mark.parametrize("record", RECORDS)
def test_every_setting_keeps_its_type_range_choices_and_default(record):
    now = RECORDS[record].model_json_schema()["properties"]
    for name, then in (INTERFACE["parameters"] | INTERFACE["records"])[record].items():
        if name in REMOVED:
            continue
        schema = now[name].get("anyOf", [now[name]])[0]
        if schema["type"] == "array" and then["type"] == "string":  # one file stands for a list of it
            assert getattr(RECORDS[record](**{name: "given"}), name) == ["given"]
            assert getattr(RECORDS[record](**{name: then["default"]}), name) == now[name]["default"]
            continue
        assert schema["type"] == then["type"], name
        assert set(schema.get("enum", then.get("enum", ()))) >= set(then.get("enum", ())), name
        assert schema.get("minimum", -1e99) <= then.get("minimum", -1e99), name
        assert schema.get("maximum", 1e99) >= then.get("maximum", 1e99), name
        assert name in NEW_DEFAULTS or now[name]["default"] == then["default"], name


@pytest.mark.parametrize("name", [name for name in INTERFACE["python"] if name not in REMOVED])
def test_a_python_name_takes_the_same_arguments_in_the_same_places(name):
    then, owner = INTERFACE["python"][name], name.rpartition(".")[0]
    now = describe(owner)[name] if owner.endswith(".Control") else describe(name)[name]
    assert_compatible(then, now)


@pytest.mark.parametrize("protocol", ["Vehicle", "Autopilot", "Signal"])
def test_an_interface_asks_for_no_new_method(protocol):
    assert set(describe(f"uav_sim_bridge.interfaces.{protocol}")) <= set(INTERFACE["python"])


def test_every_topic_keeps_its_type_and_quality_of_service():
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from radiomap_core.ros import topics

    now = {
        topic.name: {
            "type": f"{topic.type.__module__.partition('.')[0]}/{topic.type.__name__}",
            "latched": topic.latched,
            "reliable": topic.reliable,
        }
        for topic in vars(topics).values()
        if isinstance(topic, topics.Topic)
    }
    assert {name: now.get(name) for name in INTERFACE["topics"]} == INTERFACE["topics"]


def test_every_launch_argument_is_still_declared(monkeypatch):
    file, launch = Path(__file__).parents[2] / "launch" / "bringup.launch.py", MagicMock()
    for name in re.findall(r"^(?:from|import) ((?:launch|ament)[\w.]*)", file.read_text(), re.MULTILINE):
        monkeypatch.setitem(sys.modules, name, launch)
    runpy.run_path(str(file))["generate_launch_description"]()
    declared = {call.args[0] for call in launch.DeclareLaunchArgument.call_args_list}
    assert declared >= set(INTERFACE["launch"]["arguments"])
