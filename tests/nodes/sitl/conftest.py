"""Flights of the three nodes on the builds that PX4_SITL and ARDUPILOT_SITL name. `make sitl` runs them."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

import pytest


@pytest.fixture(params=["px4", "ardupilot"])
def firmware(request):
    """A test of one firmware parametrizes this name itself."""
    return request.param


@pytest.fixture
def kind(firmware):
    """The simulator's class."""
    if not os.environ.get(f"{firmware.upper()}_SITL"):
        pytest.skip(f"{firmware.upper()}_SITL does not name a build of that simulator; see docs/{firmware}.md")
    from support.sitl_ardupilot import ArduPilot
    from support.sitl_px4 import Px4

    return {"px4": Px4, "ardupilot": ArduPilot}[firmware]


@pytest.fixture
def start_simulator(kind, tmp_path):
    """Each pytest worker has an instance of its own."""
    build = Path(os.environ[f"{kind.VEHICLE.upper()}_SITL"]).resolve()
    assert (build / kind.PROGRAM).is_file(), f"{build} has no {kind.PROGRAM}; see docs/{kind.VEHICLE}.md"
    instance = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    with ExitStack() as running:

        def start(remote_control=True, clock_rate=None):
            return running.enter_context(closing(kind(build, instance, tmp_path / "sitl", remote_control, clock_rate)))

        yield start


@pytest.fixture
def prepare(start_simulator, request):
    """A flight that waits on the ground. Whatever else its test asserts, it is judged when that has ended."""
    from support.sitl_flight import Flight

    flights = []

    def make(parameters=None, clock_rate=None, remote_control=True, **settings):
        simulator = start_simulator(remote_control, clock_rate)
        simulator.set(**parameters or {})
        flights.append(Flight(request.getfixturevalue("ros"), simulator, settings))
        return flights[-1]

    yield make
    for flight in flights:
        flight.close()
        flight.judge()
