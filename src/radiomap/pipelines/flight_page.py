"""The live page of a flown survey, as the reconstructor node feeds it."""

import logging

import numpy as np

from radiomap.export import check_report
from radiomap.pipelines.flight_results import in_buildings, min_sinr_db, signal_kind, threshold_db
from radiomap.view.live import LiveView, Progress
from radiomap_core.ros.messages import BridgeStatus
from radiomap_core.settings.report import ReportSettings, ViewSettings
from radiomap_reconstructor.ros.outputs import Snapshot
from radiomap_reconstructor.settings import ReconstructorNodeSettings


class FlightPage:
    """The node's `Page`. With `view_port` 0 it does nothing."""

    def __init__(self, settings: ReconstructorNodeSettings) -> None:
        """Refuses, before take-off, a port that is taken and a background that the report could not use."""
        report = ReportSettings.pick(dict(settings))
        check_report(report)
        self._view = LiveView(ViewSettings.pick(dict(settings)), report)
        if self._view.address:
            logging.getLogger(__name__).info("the live page is at %s", self._view.address)

    def show_map(self, snapshot: Snapshot) -> None:
        """The newest layers and track."""
        self._view.show_map(
            snapshot.layers,
            snapshot.samples,
            threshold_db=threshold_db(snapshot),
            signal_kind=signal_kind(snapshot.site),
            fence=snapshot.site.fence,
            blocked=in_buildings(snapshot.site),
            min_sinr_db=min_sinr_db(snapshot),
        )

    def show_path(self, points_m: np.ndarray) -> None:
        """The (n, 3) planned path."""
        self._view.show_path(points_m)

    def show_status(self, status: BridgeStatus) -> None:
        """The vehicle and the phase."""
        self._view.show_progress(
            Progress(
                status.phase.value,
                status.reason,
                status.fault,
                status.position_m,
                status.heading_deg,
                status.battery,
                status.time_left_s,
                status.position_age_s,
            )
        )

    def close(self) -> None:
        """Stop serving."""
        self._view.close()
