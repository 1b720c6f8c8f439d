"""Help pages, examples and the spellings of flags, for whichever commands there are."""

import re
import shlex
import subprocess
import sys
from typing import ClassVar

import pytest
import typer
from pydantic import Field
from typer.testing import CliRunner

import radiomap
from radiomap.cli import build_app
from radiomap.cli.flags import with_flags
from radiomap.cli.help import CommandHelp
from radiomap_core.settings import Record

APP = build_app()
COMMANDS = typer.main.get_command(APP).commands
UNITS = {"metres": "_m", "seconds": "_s"}


def page(*arguments, app=APP, columns=80):
    result = CliRunner().invoke(app, [*arguments, "--help"], env={"COLUMNS": str(columns)}, prog_name="radiomap")
    assert result.exit_code == 0, result.output
    return re.sub(r"\x1b\[[\d;]*m", "", result.output)


def in_order(words, text):
    rest = iter(text.split())
    return all(word in rest for word in words.split())


@pytest.mark.parametrize("name", COMMANDS)
def test_nothing_is_cut_off_at_80_columns(name):
    text = page(name)
    assert max(map(len, text.splitlines())) <= 80
    assert in_order(f"{name} {COMMANDS[name].callback.__doc__.splitlines()[0]}", page())
    for parameter in COMMANDS[name].params:
        flag = parameter.opts[0] if parameter.param_type_name == "option" else ""
        assert parameter.hidden or in_order(f"{flag} {parameter.help or ''}", text), flag


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_each_page_has_examples_that_the_parser_takes(name):
    lines = page(*name.split()).partition("\nExamples:\n")[2].replace("\\\n", "").splitlines()
    examples = [words for line in lines if (words := shlex.split(line, comments=True))]
    assert any(f"radiomap {name}" in " ".join(words) for words in examples), "end the docstring with Examples:"
    for program, command, *arguments in examples:
        if program == "radiomap":
            parser = COMMANDS[command].make_parser(typer.Context(COMMANDS[command]))
            given, left_over, _ = parser.parse_args(list(arguments))
            lacking = [p.name for p in COMMANDS[command].params if p.required and not given.get(p.name)]
            assert "--help" in arguments or not (left_over or lacking)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_number_in_metres_or_seconds_says_so_in_its_flag(name):
    for flag, meaning in re.findall(r"(--[\w-]+) X\b(.*)", page(name, columns=110)):
        for unit, suffix in UNITS.items():
            assert not re.search(rf"(in|^\s*) {unit}\b", meaning) or flag.replace("-", "_").endswith(suffix), flag


class AirSettings(Record):
    panel: ClassVar[str] = "In the air"
    altitude_m: float = Field(30.0, description="height [above] take-off")


class GroundStationSettings(AirSettings):
    altitude_m: float = Field(40.0, description="height [above] take-off")
    bands: list[int] = Field(default_factory=list, description="to listen on")


def toy(seen):
    def fly(settings: GroundStationSettings) -> None:
        """Fly."""
        seen.append((settings.altitude_m, settings.bands))

    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(cls=CommandHelp)(with_flags(fly))
    return app


def test_a_setting_stands_in_the_panel_of_the_record_that_declares_it():
    wanted = "In the air --altitude-m X height [above] take-off [default 40] Ground station --bands N to listen on"
    assert in_order(wanted, page(app=toy([])))


def test_a_flag_sets_its_setting():
    CliRunner().invoke(toy(seen := []), ["--altitude-m", "12"], catch_exceptions=False)
    assert seen == [(12, [])]


@pytest.mark.parametrize("flag", ["--altitude-m", "--bounds-m", "--clock-offset-s", "--resolution-m"])
def test_a_flag_without_its_unit_is_refused_with_the_right_spelling(flag):
    refused = CliRunner().invoke(APP, ["reconstruct", "log.csv", "--out", "map", flag[:-2], "1"])
    assert refused.exit_code == 2
    assert flag in refused.output


def test_the_version_is_the_packages():
    assert CliRunner().invoke(APP, ["--version"]).output == f"radiomap {radiomap.__version__}\n"


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "radiomap", "--help"]
    imported = re.findall(r"\| +([\w.]+)$", subprocess.run(command, capture_output=True, text=True).stderr, re.M)
    assert "typer" in imported
    assert not {"numpy", "scipy", "shapely", "torch", "matplotlib", "rclpy"} & set(imported)
