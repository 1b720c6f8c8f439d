import numpy as np
import pytest

from uav_sim_bridge.vehicles.autopilot.clock import AutopilotClock


@pytest.mark.parametrize(("rate", "jump_s"), [(1, 0), (1.0005, 0), (0.9995, 0), (1, -3), (1, 3), (0.9, 0)])
def test_the_offset_is_found_through_latency_and_jitter_and_follows_a_clock_that_drifts_or_jumps(rate, jump_s):
    def boot_s(now_s):
        return 77 + rate * now_s + jump_s * (now_s > 100)

    rng, clock = np.random.default_rng(0), AutopilotClock()
    for now_s in np.arange(0, 200, 0.5).tolist():
        up_s, down_s = 0.3 + rng.exponential(0.1, 2)
        clock.observe(boot_s(now_s), now_s + down_s, now_s - up_s)
    assert clock.ours(boot_s(now_s)) == pytest.approx(now_s, abs=0.05 if rate > 0.99 else 0.4)


def test_without_timesync_a_message_that_was_held_up_keeps_its_time():
    clock = AutopilotClock()
    clock.observe(50.0, 10.0)
    clock.observe(50.05, 10.85)
    assert clock.ours(50.05) == pytest.approx(10.05, abs=0.01)


@pytest.mark.parametrize("rate", [0.95, 0.99, 1, 1.05])
def test_without_timesync_a_clock_that_is_off_is_followed_for_an_hour(rate):
    rng, clock, errors_s = np.random.default_rng(0), AutopilotClock(), []
    for now_s in np.arange(0, 3600, 0.2).tolist():
        clock.observe(77 + rate * now_s, now_s + rng.exponential(0.05))
        errors_s.append(clock.ours(77 + rate * now_s) - now_s)
    assert np.abs(errors_s[10:]).max() < 0.2
