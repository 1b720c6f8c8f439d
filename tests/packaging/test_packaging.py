import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "models" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def run(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_an_installed_copy_finds_its_own_models_and_flies(tmp_path):
    source, prefix = tmp_path / "source", tmp_path / "prefix"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "out", "build", "*.egg-info", "__pycache__"))
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    run(*pip, "--ignore-installed", "--prefix", prefix, source)
    shutil.rmtree(source)

    installed = {
        "env": os.environ | {"PYTHONPATH": str(next(prefix.glob("lib/python*/site-packages")))},
        "cwd": tmp_path,
    }
    where = run(sys.executable, "-c", "from radiomap_core.resources import *; print(shipped('models'))", **installed)
    assert Path(where.strip()) == prefix / "share" / "radiomap" / "models"
    run(prefix / "bin" / "radiomap", "survey", "--steps=50", "--effort=0.2", "--out=flown", **installed)
    assert np.load(tmp_path / "flown" / "map.npz")["count"].sum() > 328 + 30
    assert (prefix / "share" / "ament_index" / "resource_index" / "packages" / "radiomap").is_file()
    executable = {script.name for script in (prefix / "lib" / "radiomap").iterdir() if os.access(script, os.X_OK)}
    assert executable == {script.name for script in (ROOT / "scripts").iterdir()}


def test_the_settings_page_is_current():
    assert run(sys.executable, ROOT / "tools" / "settings_page.py") == (ROOT / "docs" / "settings.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_in_the_manual_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings], target.name
