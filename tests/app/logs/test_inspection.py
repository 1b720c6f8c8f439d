from support.logs import rows, text, with_columns

from radiomap.logs.formats import log
from radiomap.logs.inspection import inspect_logs
from radiomap.settings.logs import LogSettings


def test_it_shows_the_columns_the_transmitters_and_the_first_readings_and_writes_nothing(radiomap, save, tmp_path):
    done = radiomap("inspect", save(with_columns(ssid=["Barn\x1b[2J", "Shed", "Shed"], rel_alt=40)))
    assert (done.returncode, done.stderr, len(list(tmp_path.iterdir()))) == (0, "", 1)
    for said in ("level: rssi", "Shed: heard 40 times", "layers: 40 m", "45 x 25 m", "-60.25 at 47.397700, 8.545600"):
        assert said in done.stdout
    assert "\x1b" not in done.stdout


def test_only_the_start_of_a_long_log_is_read_and_that_is_said(save, monkeypatch):
    whole = text(rows())
    monkeypatch.setattr(log, "PREVIEW_BYTES", len(text(rows()[:30])) + 9)
    shown = "\n".join(inspect_logs([save(whole)], LogSettings()))
    assert "readings: 30," in shown
    assert "only the first" in shown
