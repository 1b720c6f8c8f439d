"""Flights of the three nodes on the PX4 build that PX4_SITL names. `make sitl` runs them."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

import pytest


@pytest.fixture
def start_px4(tmp_path):
    """Starts PX4 with the parameters that docs/px4.md gives. Each pytest worker has an instance of its own."""
    if not os.environ.get("PX4_SITL"):
        pytest.skip("PX4_SITL does not name a build of PX4's simulator; see docs/px4.md")
    from support.sitl import Px4
    from support.sitl_flight import documented

    build = Path(os.environ["PX4_SITL"]).resolve()
    assert (build / "bin/px4").is_file(), f"{build} has no bin/px4; name a folder such as build/px4_sitl_default"
    instance = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    with ExitStack() as running:

        def start(clock_rate=None):
            px4 = running.enter_context(closing(Px4(build, instance, tmp_path / "px4", clock_rate)))
            for line in documented("param set COM_OBL_RC_ACT").splitlines():
                px4.console(line)
            return px4

        yield start


@pytest.fixture
def prepare(start_px4, request):
    """A flight that waits on the ground. Whatever else its test asserts, it is judged when that has ended."""
    from support.sitl_flight import Flight

    flights = []

    def make(parameters=None, clock_rate=None, joystick=True, **settings):
        px4 = start_px4(clock_rate)
        px4.set(**parameters or {})
        flights.append(Flight(request.getfixturevalue("ros"), px4, joystick, settings))
        return flights[-1]

    yield make
    for flight in flights:
        flight.close()
        flight.judge()
