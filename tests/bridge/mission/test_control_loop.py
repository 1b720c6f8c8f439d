import threading
import time
from types import SimpleNamespace

from uav_sim_bridge.mission.control_loop import ControlLoop


def test_a_planner_counts_as_silent_within_two_seconds():
    ticks, silent = [], threading.Event()

    def tick(now_s, planner_alive):
        if not planner_alive and any(alive for _, alive in ticks):
            silent.set()
        ticks.append((now_s, planner_alive))

    loop = ControlLoop(SimpleNamespace(tick=tick, request=None), time.monotonic, lambda: None)
    while not any(alive for _, alive in ticks):
        loop.planner_heard()
        heard_s = time.monotonic()
        silent.wait(0.05)
    assert silent.wait(60)
    loop.stop()
    last_alive = max(i for i, (_, alive) in enumerate(ticks) if alive)
    assert ticks[max(last_alive - 1, 0)][0] - heard_s < 1.9
