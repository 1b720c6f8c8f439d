"""The thread that ticks a flight. It waits for nothing but its clock, and in a simulation for the planner."""

import math
import threading
import time
from collections.abc import Callable

from radiomap_core.status import Phase
from uav_sim_bridge.mission.session import FlightSession

TICK_S = 0.05
PLANNER_SILENT_S = 1.5
SIMULATION_PATIENCE_S = 120.0  # real seconds for which simulated time waits for one plan


class SimulatedClock:
    """Seconds that the loop advances itself, at most `speedup` times as fast as real ones."""

    def __init__(self, speedup: float) -> None:
        self.speedup = speedup
        self.now_s = 0.0

    def __call__(self) -> float:
        return self.now_s


class ControlLoop:
    """Simulated time stands still while a plan is awaited, so a simulation's result does not depend on the load."""

    def __init__(self, flight: FlightSession, clock: Callable[[], float], on_news: Callable[[], None]) -> None:
        """`on_news` is called from the loop's thread when a plan is wanted, and when the loop has failed."""
        self.error: Exception | None = None
        self._flight = flight
        self._clock = clock
        self._on_news = on_news
        self._planner_heard_s = -math.inf
        self._wake = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="flight loop", daemon=True)
        self._thread.start()

    def planner_heard(self) -> None:
        """Note the planner's heartbeat."""
        self._planner_heard_s = time.monotonic()
        self._wake.set()

    def path_offered(self) -> None:
        """Wake a simulation that waits for a plan."""
        self._wake.set()

    def stop(self) -> None:
        """End the thread. No tick follows."""
        self._stopping.set()
        self._wake.set()
        self._thread.join()

    @property
    def _planner_alive(self) -> bool:
        return time.monotonic() - self._planner_heard_s < PLANNER_SILENT_S

    def _run(self) -> None:
        clock = self._clock
        due_s = time.monotonic()
        announced = None
        patience_s = SIMULATION_PATIENCE_S
        try:
            while not self._stopping.is_set():
                tick_s = TICK_S
                planner_alive = self._planner_alive
                if isinstance(clock, SimulatedClock):
                    planner_alive, patience_s = self._await_planner(patience_s)
                    if self._flight.mission.phase not in (Phase.WAITING, Phase.PAUSED, Phase.DONE):
                        tick_s /= clock.speedup
                    clock.now_s += TICK_S
                self._flight.tick(clock(), planner_alive)
                if (request := self._flight.request) and request is not announced:
                    announced = request
                    self._on_news()
                due_s = max(due_s + tick_s, time.monotonic() - TICK_S / 2)
                self._stopping.wait(max(due_s - time.monotonic(), 0))
        except Exception as error:  # the owner lets go of the vehicle, and then raises it
            self.error = error
            self._on_news()

    def _await_planner(self, patience_s: float) -> tuple[bool, float]:
        """Wait while the flight needs the planner. Returns whether it is alive, and the patience that is left."""
        flight = self._flight
        until_s = time.monotonic() + patience_s
        while True:
            self._wake.clear()
            alive = self._planner_alive
            if not flight.mission.outbound or (alive and not flight.request):
                return alive, SIMULATION_PATIENCE_S
            if self._stopping.is_set() or time.monotonic() >= until_s:
                return alive, 0.0
            self._wake.wait(TICK_S)
