"""The folder of a flown survey, as the reconstructor node keeps it. The bridge writes samples.csv itself."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from radiomap.export import write_results
from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate
from radiomap_core.files.atomic import write_text
from radiomap_core.files.folder import MAP, claim
from radiomap_core.files.map import save_map
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.layers import Layers
from radiomap_core.sample_store import to_samples
from radiomap_core.scoring import errors
from radiomap_core.settings.nodes import ReconstructorNodeSettings
from radiomap_core.site import SITE_FILE, Site, read_site
from radiomap_core.status import FlightStatus, Phase, PlannerStatus

CHECKPOINT_S = 30.0


class FlightResults:
    def __init__(self, settings: ReconstructorNodeSettings, site: Site) -> None:
        self._settings, self._site, self._out = settings, site, Path(settings.out)
        self._curve: list[dict[str, float]] = []
        self._updates, self._reconstructing_s = 0, 0.0
        self._began_s = self._checkpoint_s = time.monotonic()
        self._fault = ""
        self._truth: Truth | None = None
        with suppress(RadiomapError):  # the bridge may be on another computer
            if site.truth and (truth := load_truth(Path(site.truth))).grid == site.grid:
                self._truth = truth

    def note(self, estimate: Estimate, status: FlightStatus, planner: PlannerStatus, took_s: float) -> str:
        """Score a new map, and now and then write it, so that a power cut finds a recent one."""
        self._updates, self._reconstructing_s = self._updates + 1, self._reconstructing_s + took_s
        if not estimate.count.any():
            return self._fault
        if self._truth:
            self._curve.append({"steps": round(status.steps), **errors(self._truth.rss_dbm[0, 0], estimate.rss_dbm)})
        if time.monotonic() - self._checkpoint_s >= CHECKPOINT_S:
            self._checkpoint_s = time.monotonic()
            self._write(lambda: save_map(self._out / MAP, estimate, planner.settings.get("threshold_db")))
        return self._fault

    def save(self, estimate: Estimate, points: np.ndarray, status: FlightStatus, planner: PlannerStatus) -> str:
        metrics: dict[str, Any] = {
            "settings": {**planner.settings, **self._settings.model_dump(mode="json"), **self._site.settings},
            "counts": {
                **status.counts,
                "samples": len(points),
                "measured_cells": int(np.count_nonzero(estimate.count)),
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
            "expected_error_db": estimate.expected_error_db(self._site.obstacles),
            "stop_reason": status.reason if status.phase is Phase.DONE else f"saved while {status.phase.value}",
        }
        if self._truth:
            metrics |= {**errors(self._truth.rss_dbm[0, 0], estimate.rss_dbm), "curve": self._curve}
        samples, threshold_db = to_samples(points), planner.settings.get("threshold_db")
        self._write(lambda: write_results(self._out, Layers.of(estimate), samples, metrics, self._truth, threshold_db))
        return self._fault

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
