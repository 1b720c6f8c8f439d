import signal
import threading
from importlib.util import find_spec

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.settings.stand_in import StandInSettings


def autopilot(settings: StandInSettings) -> None:
    """Stand in for a PX4 autopilot on loopback UDP, to rehearse --vehicle px4. Runs until Ctrl-C.

    Examples:
        radiomap autopilot
        radiomap autopilot --fault rc --fault-after-s 20 --wind-mps 5
    """
    if find_spec("pymavlink") is None:
        raise RadiomapError("the stand-in needs pymavlink; pip install pymavlink")
    from uav_sim_bridge.simulation.autopilot.stand_in import StandIn

    stand_in = StandIn(settings)
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    server = threading.Thread(target=stand_in.serve, args=[stop])
    server.start()
    print(f"A stand-in, not PX4, is sending to 127.0.0.1:{settings.port}", flush=True)
    airframe = stand_in.airframe
    printed = None
    while server.is_alive():
        if (state := _describe(airframe.mode.name, airframe.armed, bool(airframe.failsafe.action))) != printed:
            printed = state
            print(f"{airframe.now_s:7.1f} s  {state}, battery {airframe.body.level:.0%}", flush=True)
        server.join(0.1)


def _describe(mode: str, armed: bool, failsafe: bool) -> str:
    return f"{mode.lower()}{' (failsafe)' if failsafe else ''}, {'armed' if armed else 'disarmed'}"
