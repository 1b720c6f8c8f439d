import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the test data in ../shared is not part of a clone")
    return folder


@pytest.fixture(scope="session")
def radiomap():
    """Run the command as a user would."""

    def run(*words, timeout=300, **options):
        command = [sys.executable, "-m", "radiomap", *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)

    return run


@pytest.fixture
def radiomap_here(monkeypatch, capfd):
    """Run the command in this process, which spares a second of imports."""
    from radiomap.cli import main

    def run(*words):
        capfd.readouterr()
        monkeypatch.setattr(sys, "argv", ["radiomap", *map(str, words)])
        monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # typer replaces it
        with pytest.raises(SystemExit) as ended:
            main()
        return subprocess.CompletedProcess(words, ended.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="log.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
