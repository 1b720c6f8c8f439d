"""The folder of a flown survey, as the reconstructor node keeps it. The bridge writes samples.csv itself."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.export import write_results
from radiomap.pipelines.truth_errors import truth_errors
from radiomap.view.presentation import Presentation
from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import write_text
from radiomap_core.files.folder import LAYERS, MAP, claim
from radiomap_core.files.layers import save_layer, save_layers
from radiomap_core.files.text import listing
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.layers import Layers
from radiomap_core.settings.report import ReportSettings
from radiomap_core.site import SITE_FILE, Site, read_site
from radiomap_core.status import Phase
from radiomap_reconstructor.ros.outputs import Snapshot
from radiomap_reconstructor.settings import ReconstructorNodeSettings
from uav_sim_bridge.settings.radio import RECEIVERS

CHECKPOINT_S = 30.0


class FlightResults:
    """The node's `Results`: a score for each map where there is a truth, checkpoints, and the final files."""

    def __init__(self, settings: ReconstructorNodeSettings, site: Site) -> None:
        self._settings = settings
        self._site = site
        self._out = Path(settings.out)
        self._curve: list[dict[str, float]] = []
        self._updates = 0
        self._reconstructing_s = 0.0
        self._began_s = self._checkpoint_s = time.monotonic()
        self._fault = ""
        self._truth: Truth | None = None
        with suppress(RadiomapError):  # the bridge may be on another computer
            if site.truth and (truth := load_truth(Path(site.truth))).grid == site.grid:
                self._truth = truth

    def note(self, snapshot: Snapshot, took_s: float) -> str:
        """Score new layers, and now and then write them, so that a power cut finds recent ones."""
        layers = snapshot.layers
        status = snapshot.status
        self._updates = self._updates + 1
        self._reconstructing_s = self._reconstructing_s + took_s
        if not layers.count.any():
            return self._fault
        if scores := self._score(layers):
            clock = {"time_s": round(status.time_s, 1)} if self._site.motion.time_s else {}
            self._curve.append({"steps": round(status.steps), **clock, **scores})
        if time.monotonic() - self._checkpoint_s >= CHECKPOINT_S:
            self._checkpoint_s = time.monotonic()
            self._write(lambda: self._checkpoint(snapshot))
        return self._fault

    def save(self, snapshot: Snapshot) -> str:
        """Write every result. A picture or a report that fails is logged, and is no fault of the survey."""

        def write() -> None:
            written = write_results(
                self._out,
                replace(snapshot.layers, line=self._site.line),
                snapshot.samples,
                self._metrics(snapshot),
                self._truth,
                threshold_db(snapshot),
                self._settings.draws,
                report=ReportSettings.pick(dict(self._settings)),
                fence=self._site.fence,
                blocked=in_buildings(self._site),
                min_sinr_db=min_sinr_db(snapshot),
            )
            for line in written.summary:
                logging.getLogger(__name__).info(line)

        self._write(write)
        return self._fault

    def _metrics(self, snapshot: Snapshot) -> dict[str, Any]:
        layers = snapshot.layers
        status = snapshot.status
        planner = snapshot.planner
        mapped = set(layers.transmitter_names)
        left_out = [name for name in snapshot.samples.transmitter_names if name not in mapped]
        metrics: dict[str, Any] = {
            "settings": {**planner.settings, **self._settings.model_dump(mode="json"), **self._site.settings},
            "counts": {
                **status.counts,
                "samples": len(snapshot.samples),
                "measured_cells": int(np.count_nonzero(layers.count.any(0))),
                "reconstructions": self._updates,
                "plans": planner.plans,
            },
            "timings_s": {
                "total": time.monotonic() - self._began_s,
                "flight": status.time_s,
                "reconstruct": self._reconstructing_s,
                "plan": planner.planning_s,
            },
            "steps": round(status.steps, 2),
            "distance_m": round(status.distance_m, 1),
            "expected_error_db": layers.expected_error_db(self._site.obstacles),
            "stop_reason": status.reason if status.phase is Phase.DONE else f"saved while {status.phase.value}",
            "signal_kind": signal_kind(self._site),
        }
        if left_out:
            metrics["notes"] = [f"only the best heard transmitters are mapped, and not {listing(left_out)}"]
            metrics["unmapped_transmitters"] = left_out
        return metrics | {**scores, "curve": self._curve} if (scores := self._score(layers)) else metrics

    def _score(self, layers: Layers) -> dict[str, float]:
        """Errors against the truth, where there is one."""
        if not (truth := self._truth) or not set(layers.transmitter_names) <= set(truth.transmitter_names):
            return {}
        return truth_errors(truth, layers)

    def _checkpoint(self, snapshot: Snapshot) -> None:
        report = ReportSettings.pick(dict(self._settings))
        kind = signal_kind(self._site)
        layers = Presentation(
            snapshot.layers,
            snapshot.samples,
            report,
            detected_kind=kind,
            fence=self._site.fence,
            user_min_sinr_db=min_sinr_db(snapshot),
        ).layers
        save_layers(self._out / LAYERS, layers, threshold_db(snapshot))
        save_layer(self._out / MAP, layers, layers.main_layer, threshold_db(snapshot))

    def _write(self, write: Callable[[], object]) -> None:
        try:
            self._own_the_folder()
            write()
            self._fault = ""
        except RadiomapError as error:
            self._fault = str(error)
        except OSError as error:
            self._fault = f"cannot write the results to {self._out} ({error.strerror}); make room there"

    def _own_the_folder(self) -> None:
        """Usually the bridge has claimed it for this survey. Another survey's results are never overwritten."""
        with suppress(RadiomapError):
            if read_site(self._out).survey_id == self._site.survey_id:
                return
        claim(self._out)
        write_text(self._out / SITE_FILE, self._site.to_json())


def threshold_db(snapshot: Snapshot) -> float | None:
    """The level that counts as coverage, which is a setting of the planner."""
    return snapshot.planner.settings.get("threshold_db")


def min_sinr_db(snapshot: Snapshot) -> float | None:
    """Likewise the SINR."""
    return snapshot.planner.settings.get("min_sinr_db")


def in_buildings(site: Site) -> np.ndarray | None:
    """[altitude, iy, ix]: the cells that are no part of the site, where its buildings are known."""
    return None if site.height_m is None else site.height_m > np.reshape(site.altitudes_m, (-1, 1, 1))


def signal_kind(site: Site) -> str | None:
    """What the receiver measures, where its settings tell."""
    if site.settings.get("signal") == "radio":
        return RECEIVERS[site.settings["radio"]].signal_kind
    return "dbm" if site.truth else None
