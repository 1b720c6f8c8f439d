import os

import pytest
from support.radios import STAND_IN, until

from uav_sim_bridge.receivers import make_radio, radio
from uav_sim_bridge.settings.radio import RadioSettings


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Start a radio on scripted answers, and return it once it has used them all."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(radio, "RETRY_S", 0.01)
    monkeypatch.setattr(radio, "SILENCE_EVERY_S", 0.0)
    started = []

    def run(answers, cells=(), set_up="exit 0", signal="", earlier_names=(), **settings):
        (tmp_path / "set_up").write_text(set_up)
        (tmp_path / "signal").write_text(signal)  # the answer to every --signal-get, if there is one
        for name in ("iw", "mmcli", "rtl_power", "hackrf_sweep"):
            (tmp_path / name).write_text(STAND_IN)
            (tmp_path / name).chmod(0o755)
        for kind, scripts in (("level", answers), ("cell", cells)):
            (tmp_path / f"{kind}.next").write_text("0")
            for number, script in enumerate(scripts):
                (tmp_path / f"{kind}.{number}").write_text(script)
        started.append(make_radio(RadioSettings(**{"radio_period_s": 0.02, **settings}), earlier_names))
        until(lambda: (tmp_path / "hanging").exists() and (tmp_path / "hanging").read_text())
        return started[-1]

    yield run
    for signal in started:
        signal.close()
