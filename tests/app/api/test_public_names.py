"""docs/api.md: its examples print what they say, and its names keep their signatures."""

import json
import re
from pathlib import Path

import pytest
from support.first_release import INTERFACE
from support.signatures import assert_compatible, describe

import radiomap

PAGE = (Path(__file__).parents[3] / "docs" / "api.md").read_text()
NAMES = sorted(
    set(re.findall(r"`((?:radiomap\w*|uncertainty_planner|uav_sim_bridge)(?:\.\w+)+)`", PAGE))
    - {"radiomap_core.settings"}
)
PINNED = json.loads(Path(__file__).with_name("signatures.json").read_text())


def test_the_examples_print_what_their_comments_say(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print\(.*\)  # (.*)", code, re.MULTILINE)


def test_the_page_states_what_the_package_offers_and_what_the_first_release_did():
    assert {name.removeprefix("radiomap.") for name in NAMES if name.startswith("radiomap.")} == set(radiomap.__all__)
    assert all(name.startswith(tuple(NAMES)) for name in INTERFACE["python"])
    assert set(NAMES) == set(PINNED)


@pytest.mark.parametrize("name", PINNED)
def test_a_public_name_keeps_its_signatures(name):
    now = describe(name)
    for member, then in PINNED[name].items():
        assert_compatible(then, now[member])
