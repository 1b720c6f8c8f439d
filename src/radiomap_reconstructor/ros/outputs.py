"""What the node needs of the survey's folder and the live page. The package `radiomap` provides both."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from radiomap_core.layers import Layers
from radiomap_core.ros.messages import BridgeStatus
from radiomap_core.samples import Samples
from radiomap_core.site import Site
from radiomap_core.status import PlannerStatus


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A flight's layers, with everything else as it stood when they were begun."""

    site: Site
    layers: Layers
    samples: Samples
    status: BridgeStatus
    planner: PlannerStatus


class Results(Protocol):
    """Keeps one survey's folder. Its methods run on the worker, and return what could not be written, or nothing."""

    def note(self, snapshot: Snapshot, took_s: float) -> str:
        """Take new layers, which took this long to make."""

    def save(self, snapshot: Snapshot) -> str:
        """Write every result."""


class Page(Protocol):
    """The live page. No method waits for it."""

    def show_map(self, snapshot: Snapshot) -> None:
        """The newest layers and track."""

    def show_path(self, points_m: np.ndarray) -> None:
        """The (n, 3) planned path."""

    def show_status(self, status: BridgeStatus) -> None:
        """Called with each status, and so the page's sign that its data is fresh."""

    def close(self) -> None:
        """Stop serving."""
