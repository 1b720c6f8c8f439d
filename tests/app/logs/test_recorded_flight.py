"""Both logs of one flight of PX4 1.16 in SITL, at 8 m. A SiK radio's status told -30 dBm less 20 log10 of its range."""

from pathlib import Path

import numpy as np
import pytest
from support.logs import read

from radiomap.logs import read_track

pytest.importorskip("pymavlink")
pytest.importorskip("pyulog")

TLOG, ULOG = (Path(__file__).parents[2] / "recordings" / f"px4_survey.{kind}" for kind in ("tlog", "ulg"))


@pytest.mark.parametrize("mix", [False, True])
def test_the_ulog_and_the_tlog_give_the_same_readings_and_none_from_the_ground(mix):
    from_tlog, from_ulog = (read(log, mix=mix) for log in (TLOG, ULOG))
    assert from_ulog.samples.rss_dbm == pytest.approx(from_tlog.samples.rss_dbm)
    assert from_ulog.samples.position_m == pytest.approx(from_tlog.samples.position_m, abs=0.1)
    assert len(from_ulog.samples) > 40
    assert from_ulog.samples.position_m[:, 2].min() > 0.5

    home_m = [*from_ulog.anchor.to_local(*read_track(ULOG).position[0]), 0]
    range_m = np.linalg.norm(from_ulog.samples.position_m - home_m, axis=1)
    assert from_ulog.samples.rss_dbm == pytest.approx(-30 - 20 * np.log10(range_m), abs=1.5)
