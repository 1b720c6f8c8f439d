"""The two topics on which a radio's ROS driver publishes its levels."""

import math
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray

from radiomap_core.quantities import QUANTITIES
from radiomap_core.ros import topics
from radiomap_core.ros.conversions import nanoseconds
from radiomap_core.ros.node import RadiomapNode
from uav_sim_bridge.process.messages import Levels

MAX_AGE_S = 30.0  # a stamp further from now is a replayed bag's, or a wrong clock's
SERVING = {"1": 1.0, "1.0": 1.0, "true": 1.0, "0": 0.0, "0.0": 0.0, "false": 0.0}


def listen_to_drivers(node: RadiomapNode, send: Callable[[Levels], None]) -> None:
    """Pass on what arrives on `rss` and `named_rss`."""

    def on_named(message: DiagnosticArray) -> None:
        stamp_ns = nanoseconds(message.header)
        age_s = (node.stamp_ns() - stamp_ns) / 1e9 if stamp_ns else 0.0
        if abs(age_s) > MAX_AGE_S:
            warning = f"dropped levels on named_rss that are {age_s:.0f} s old; stamp them now, or not at all"
            node.get_logger().warning(warning, throttle_duration_sec=5)
        else:
            pairs = [(pair.key, pair.value) for status in message.status for pair in status.values]
            send(to_levels(pairs, max(age_s, 0.0)))

    # On `rss`, NaN is an attempt that gave no level, and says nothing of how weak the signal was.
    node.listen(topics.RSS, lambda rss: send(Levels([("", math.inf if math.isnan(rss.data) else rss.data)])))
    node.listen(topics.NAMED_RSS, on_named)


def to_levels(pairs: list[tuple[str, str]], age_s: float) -> Levels:
    """A key is a transmitter, or one of its link figures, as in `mast/sinr_db`."""
    found = Levels([], age_s)
    for key, text in pairs:
        name, _, figure = key.rpartition("/")
        if figure == "serving" and name:
            found.links.setdefault(name, {})[figure] = SERVING.get(text.strip().lower(), math.nan)
        elif figure in QUANTITIES and name:
            found.links.setdefault(name, {})[figure] = level_db(text)
        else:
            found.levels.append((key, level_db(text)))
    return found


def level_db(text: str) -> float:
    """A level as a driver wrote it. Empty or `nan` is NaN, for not heard; what is no number is infinite, a fault."""
    try:
        return float(text.strip() or "nan")
    except ValueError:
        return math.inf
