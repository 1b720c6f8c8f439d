"""Which flight a reconstructor or a planner serves, when the topics carry more than one."""

from collections.abc import Callable

from radiomap_core.site import Site

STRANGER = "another survey or a replayed bag publishes in this namespace, and is ignored; give it one of its own"
PATIENCE = 50  # statuses of another flight, with none of ours between, after which our bridge counts as gone


class Binding:
    """With a key, only a bridge that has the same key is followed. Without one, the first bridge that is heard.

    Either way a flight is left only for a bridge that goes on talking after ours has fallen silent.
    """

    def __init__(self, key: str, on_flight: Callable[[Site], None], warn: Callable[[str], object]) -> None:
        """`on_flight` is called with the site of each flight that is taken up."""
        self.site: Site | None = None
        self.crowded = False  # whether another flight has been heard beside this one
        self._key = key
        self._on_flight = on_flight
        self._warn = warn
        self._next: Site | None = None
        self._unanswered = 0

    def offer(self, site: Site) -> None:
        """Note a message on `site`."""
        if self._key and site.settings.get("binding") != self._key:
            self._ignore()
        elif self.site is None:
            self._follow(site)
        elif site.flight_id != self.site.flight_id:
            self._next = site
            self._unanswered = 0

    def hears(self, flight_id: str) -> bool:
        """Note a message on `status`. True if it is our flight's."""
        if self._next and flight_id == self._next.flight_id:
            self._unanswered += 1
            if self._unanswered >= PATIENCE:
                self._follow(self._next)
        if ours := self.owns(flight_id):
            if self._unanswered and not self.crowded:
                self._ignore()
            self._unanswered = 0
        return ours

    def owns(self, flight_id: str) -> bool:
        """Whether a message with this `flight_id` belongs to our flight."""
        return self.site is not None and flight_id == self.site.flight_id

    def _follow(self, site: Site) -> None:
        self.site = site
        self._next = None
        self._unanswered = 0
        self._on_flight(site)

    def _ignore(self) -> None:
        self.crowded = True
        self._warn(STRANGER)
