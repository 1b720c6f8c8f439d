"""The two logs that one flight of real PX4 leaves."""

import numpy as np
import pytest
from support.sitl import ids_of, message_id, write_tlog

from radiomap_core.files.sample_log import read_samples

SAVED = ids_of("HEARTBEAT", "GLOBAL_POSITION_INT", "GPS_RAW_INT", "EXTENDED_SYS_STATE", "SYSTEM_TIME", "RADIO_STATUS")


@pytest.mark.parametrize("firmware", ["px4"])
def test_the_ulog_and_the_tlog_give_the_same_readings_and_none_from_the_ground(prepare, radiomap):
    flight = prepare(steps=25)
    ground, folder = flight.ground, flight.ros.folder
    flight.simulator.stream("GLOBAL_POSITION_INT", 5)
    in_air = []

    def report():
        distance_m = max(np.linalg.norm(ground.now[1:4]), 1)
        ground.report_radio(round((-30 - 20 * np.log10(distance_m) + 127) * 1.9))
        in_air.append(ground.now.z_m > 0.1)

    timer = flight.ros.observer.node.create_timer(1.0, report)
    flight.wait(8)
    flight.take_off()
    flight.lands_at_home(status=0)
    timer.cancel()
    flight.simulator.console("logger stop")
    write_tlog(folder / "flight.tlog", [pair for pair in ground.packets[:] if message_id(pair[1]) in SAVED])
    read = []
    for log in (folder / "flight.tlog", next(flight.simulator.folder.glob("log/*/*.ulg"))):
        out = folder / log.suffix[1:]
        assert radiomap("reconstruct", log, "--method", "kriging", "--out", out).returncode == 0
        read.append(read_samples(out / "samples.csv"))
    from_tlog, from_ulog = read
    assert 20 < len(from_tlog) <= sum(in_air)
    assert from_ulog.rss_dbm == pytest.approx(from_tlog.rss_dbm)
    assert from_ulog.position_m == pytest.approx(from_tlog.position_m, abs=1)
