"""The images are linted, not built. Each linter is also shown a broken file, to prove that it can object."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[2]
DOCKER = ROOT / "docker"
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
DOCKERFILE = (DOCKER / "Dockerfile").read_text()
STAGES = dict(re.findall(r"^FROM \S+ AS (\w+)\n(.*?)(?=^FROM|\Z)", DOCKERFILE, re.MULTILINE | re.DOTALL))


@pytest.mark.parametrize(
    ("name", "linter", "right", "wrong"),
    [
        ("Dockerfile", ["hadolint"], "--from=build", "--from=nowhere"),
        ("compose.yaml", ["check-jsonschema", "-q", "--builtin-schema", "vendor.compose-spec"], "init:", "innit:"),
        ("radiomap.service", ["systemd-analyze", "verify", "--recursive-errors=no"], "KillMode=", "KilMode="),
    ],
)
def test_the_linter_accepts_the_file_and_not_a_broken_copy(tmp_path, name, linter, right, wrong):
    if not (program := shutil.which(linter[0], path=PATH)):
        pytest.skip(f"needs {linter[0]}")

    def complaints(text):
        (tmp_path / name).write_text(text.replace("ExecStart=/usr/local/bin", f"ExecStart={DOCKER}"))
        done = subprocess.run([program, *linter[1:], tmp_path / name], capture_output=True, text=True, check=False)
        said = done.stdout + done.stderr
        return f"{done.returncode} {said}" if done.returncode or name in said else ""

    text = (DOCKER / name).read_text()
    assert complaints(text) == ""
    assert complaints(text.replace(right, wrong))


@pytest.mark.parametrize("image", ["companion", "simulation"])
def test_no_image_runs_as_root(image):
    assert re.findall(r"^USER (\d+)", STAGES[image], re.MULTILINE)[-1] != "0"


def test_the_build_context_holds_everything_that_the_package_installs():
    setup = (ROOT / "setup.py").read_text()
    folders = re.findall(r'"(\w+)"', re.search(r"\*shared_files\((.*?)\)", setup)[1])
    sent = set(re.findall(r"^!(.*)", (DOCKER / "Dockerfile.dockerignore").read_text(), re.MULTILINE))
    assert {*folders, "scripts", "resource", "src", "package.xml", "setup.py"} <= sent
    assert [name for name in sent if not (ROOT / name).exists()] == []


def test_the_images_ask_for_extras_that_exist_and_not_for_torch():
    extras = re.search(r'"\.\[(.*?)\]"', DOCKERFILE)[1].split(",")
    assert [extra for extra in extras if f'"{extra}":' not in (ROOT / "setup.py").read_text()] == []
    assert not {"train", "trace", "ros"} & set(extras)


def test_launch_arguments_and_build_targets_exist():
    launch, compose = (ROOT / "launch" / "bringup.launch.py").read_text(), (DOCKER / "compose.yaml").read_text()
    arguments = set(re.findall(r"(\w+):=", DOCKERFILE + compose))
    assert {"vehicle"} <= arguments <= set(re.findall(r'"(\w+)"', launch))
    assert {service["build"]["target"] for service in yaml.safe_load(compose)["services"].values()} <= set(STAGES)


def test_the_start_script_gives_each_flight_a_folder_and_lets_arguments_win(tmp_path):
    def fly(setup, *arguments):
        (tmp_path / "setup.bash").write_text(setup)
        env = {**os.environ, "PATH": PATH, "RADIOMAP_ROS_SETUP": str(tmp_path / "setup.bash")}
        command = [DOCKER / "radiomap-fly", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False)

    (tmp_path / "radiomap").write_text('#!/bin/sh\nprintf "%s\\n" "$@"')
    (tmp_path / "radiomap").chmod(0o755)
    first, second = (fly(f"PATH={tmp_path}:$PATH").stdout.splitlines() for _ in range(2))
    assert first[:-1] == ["bringup", "--vehicle", "px4", "--params", "/etc/radiomap/radiomap.yaml", "--out"]
    assert Path(first[-1]).parent == tmp_path
    assert first[-1] != second[-1]

    refused = fly("", "--params", "no such file.yaml")  # the real command
    assert (refused.returncode, "no such file.yaml" in refused.stderr) == (2, True)


def test_the_units_address_filter_lets_dds_discovery_through_and_no_host():
    (allowed,) = re.findall(r"^IPAddressAllow=(.*)", (DOCKER / "radiomap.service").read_text(), re.MULTILINE)
    assert set(allowed.split()) == {"localhost", "239.255.0.1"}  # the second is RTPS's default multicast group
