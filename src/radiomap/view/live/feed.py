"""The flight's side of the live page. It hands its news to a server process, and never waits for it."""

import logging
import pickle
import select
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from subprocess import PIPE
from typing import TYPE_CHECKING, Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.report import ReportSettings, ViewSettings
from radiomap_core.status import Phase

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

    from radiomap_core.layers import Layers
    from radiomap_core.samples import Samples

MAX_RESTARTS = 5
EXIT_WITHIN_S = 10.0
LAST_MAP_WITHIN_S = 60.0  # the server yields to all else, and may first have to load its libraries
STAYS = b"+"  # what the server writes when it outlives the flight


@dataclass(frozen=True)
class Progress:
    """The flight at one instant. None is shown as unknown."""

    phase: str
    reason: str = ""
    fault: bool = False  # whether the reason is something that went wrong
    position_m: tuple[float, float, float] | None = None
    heading_deg: float | None = None  # clockwise from north
    battery: float | None = None  # 0 to 1
    time_left_s: float | None = None
    position_age_s: float | None = None  # since the vehicle last said where it is


class LiveView:
    """Serves the page from a process of its own, which ends with `close` or with this process.

    After a survey that is done, it stays for a browser that has not seen the end: see `radiomap.view.live.server`.

    Every `show_` call returns at once, from any thread, and replaces what the same call gave before. Do not change
    an array after handing it over. With `view_port` 0 nothing is started, and the calls do nothing.
    """

    def __init__(self, settings: ViewSettings, report: ReportSettings | None = None) -> None:
        """Refuses, with a RadiomapError, an address that cannot be served."""
        self.address = ""  # for a browser; empty when off
        self._latest: dict[str, Any] = {"settings": (settings, report or ReportSettings())}
        self._unsent: dict[str, Any] = {}
        self._changed = threading.Condition()
        self._closed = not settings.view_port
        if self._closed:
            return
        self._listener = _listen(settings)
        host = f"[{settings.view_host}]" if ":" in settings.view_host else settings.view_host
        self.address = f"http://{socket.gethostname() if host in ('0.0.0.0', '[::]') else host}:{settings.view_port}/"
        self._start()
        threading.Thread(target=self._keep_sending, name="live page", daemon=True).start()

    def show_map(
        self,
        layers: "Layers",
        samples: "Samples",
        *,
        threshold_db: float | None = None,
        signal_kind: str | None = None,
        fence: "BaseGeometry | None" = None,
        blocked: np.ndarray | None = None,
        min_sinr_db: float | None = None,
    ) -> None:
        """The newest map, and all readings so far, which give the track. The rest is as for `write_results`."""
        if not self._closed:
            asked = {
                "user_threshold_db": threshold_db,
                "user_min_sinr_db": min_sinr_db,
                "detected_kind": signal_kind,
                "fence": fence,
                "blocked": blocked,
            }
            self._offer("map", (replace(layers, draws_dbm=None), samples, asked))

    def show_path(self, path_m: np.ndarray) -> None:
        """The planned path, as (n, 2) or (n, 3) metres."""
        self._offer("path", path_m)

    def show_progress(self, progress: Progress) -> None:
        """Call this whenever the bridge reports, and only then: the page calls its data stale after 5 s without."""
        self._offer("progress", progress)

    def close(self) -> None:
        """Free the port. A survey that is done first hands over its last news."""
        with self._changed:
            if self._closed:
                return
            self._closed = True
            self._changed.notify()
        self._listener.close()
        assert self._server.stdout
        with self._server.stdout as answer:
            done = "progress" in self._latest and self._latest["progress"].phase == Phase.DONE.value
            if done and select.select([answer], [], [], LAST_MAP_WITHIN_S)[0] and answer.read(1) == STAYS:
                return
        self._server.kill()
        self._server.wait()

    def __enter__(self) -> "LiveView":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _offer(self, kind: str, news: Any) -> None:
        with self._changed:
            if not self._closed:
                self._latest[kind] = self._unsent[kind] = news
                self._changed.notify()

    def _start(self) -> None:
        handle = self._listener.fileno()
        command = [sys.executable, "-m", "radiomap.view.live.server", str(handle)]
        # In a session of its own, so that the page outlasts Ctrl-C and shows the return.
        self._server = subprocess.Popen(command, stdin=PIPE, stdout=PIPE, pass_fds=[handle], start_new_session=True)
        self._unsent = {kind: news for kind, news in self._latest.items() if kind != "progress"}

    def _keep_sending(self) -> None:
        for restarts in range(MAX_RESTARTS + 1):
            assert self._server.stdin and self._server.stdout
            with suppress(OSError), self._server.stdin as pipe:
                while news := self._wait_for_news():
                    pickle.dump(news, pipe, pickle.HIGHEST_PROTOCOL)
                    pipe.flush()
            self._server.wait()
            with self._changed:
                if self._closed:
                    return
                if restarts < MAX_RESTARTS:
                    self._server.stdout.close()
                    self._start()
        logging.getLogger(__name__).warning("the live page's server keeps ending, so the survey goes on without it")
        self.close()

    def _wait_for_news(self) -> dict[str, Any]:
        with self._changed:
            self._changed.wait_for(lambda: self._unsent or self._closed)
            news = self._unsent
            self._unsent = {}
            return news


def handover_address(port: int) -> str:
    """A server that has outlived its flight listens here, and gives up the port to whoever connects."""
    return f"\0radiomap-live:{port}"


def _listen(settings: ViewSettings) -> socket.socket:
    with suppress(OSError), socket.socket(socket.AF_UNIX) as earlier:
        earlier.settimeout(EXIT_WITHIN_S)
        earlier.connect(handover_address(settings.view_port))
        earlier.recv(1)
    family = socket.AF_INET6 if ":" in settings.view_host else socket.AF_INET
    try:
        return socket.create_server((settings.view_host, settings.view_port), family=family)
    except (OSError, TypeError) as error:
        raise RadiomapError(
            f"cannot serve the live page on {settings.view_host}, port {settings.view_port} ({error}); choose "
            "another --view-port, and a --view-host that is an address of this computer"
        ) from error
