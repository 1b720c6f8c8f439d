"""What the reconstructor and the planner share: they serve one bridge's flight."""

from std_msgs.msg import String

from radiomap_core.ros import topics
from radiomap_core.ros.binding import Binding
from radiomap_core.ros.messages import BridgeStatus
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.site import Site


class FollowerNode(RadiomapNode):
    """A node that hears only the `site` and the `status` of the flight that it is bound to."""

    def follow(self, key: str) -> None:
        """Start listening for a bridge. `key` is the setting `binding`."""
        self.binding = Binding(key, self._take_up, lambda text: self.get_logger().warning(text))
        self.status = BridgeStatus()
        self.listen(topics.SITE, self._on_site)
        self.listen_to_json(topics.STATUS, BridgeStatus, self._on_status)

    def on_flight(self, site: Site) -> None:
        """A flight is taken up: forget the one before."""
        raise NotImplementedError

    def on_status(self) -> None:
        """`status` is new."""
        raise NotImplementedError

    def _on_site(self, message: String) -> None:
        self.binding.offer(Site.from_json(message.data))

    def _take_up(self, site: Site) -> None:
        self.status = BridgeStatus()
        self.frame_prefix = str(site.settings.get("frame_prefix", ""))
        self.on_flight(site)

    def _on_status(self, status: BridgeStatus) -> None:
        if self.binding.hears(status.flight_id):
            self.status = status
            self.on_status()
