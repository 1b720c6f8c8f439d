"""A simulated survey without ROS, on the reconstructor and planner objects that the nodes run."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.files.truth import Truth
from radiomap_core.samples import FLIGHT, INITIAL, CellMeans, Samples
from radiomap_core.scoring import errors
from radiomap_core.settings import SurveySettings
from radiomap_core.site import take_off_cell
from radiomap_reconstructor.reconstructor import Reconstructor
from uncertainty_planner.planners import Planner
from uncertainty_planner.route import distance_along

SPEED_MPS = 5.0  # gives the samples their times, and nothing else


class Survey:
    """Reconstruct, plan, fly, and again, with one reading in every cell that is entered."""

    def __init__(self, truth: Truth, reconstructor: Reconstructor, planner: Planner, settings: SurveySettings) -> None:
        self.truth, self.settings = truth, settings
        self.blocked = truth.blocked(settings.clearance_m)
        if self.blocked.all():
            raise RadiomapError("every cell has a building within clearance_m of the altitude; lower --clearance-m")
        self.flown = 0.0  # cells
        self.stop_reason = ""
        self.curve: list[dict[str, float]] = []
        self._reconstructor, self._planner = reconstructor, planner
        self._rng = np.random.default_rng(settings.seed)
        self._means = CellMeans(truth.grid)
        self._parts: list[Samples] = []
        self._timings_s = {"reconstruct": 0.0, "plan": 0.0}
        self._here = take_off_cell(self.blocked)

        known = self._rng.choice(truth.grid.size, round(settings.initial * truth.grid.size), replace=False)
        self._read(np.column_stack(np.divmod(known, truth.grid.shape[1])), np.zeros(len(known)), INITIAL)
        self._read(np.array([self._here]), np.zeros(1), FLIGHT)
        self._update()

    def fly(self) -> Iterator[dict[str, float]]:
        """Fly until the planner stops, yielding the steps and errors after each reconstruction."""
        while True:
            started_s = time.perf_counter()
            route = self._planner.plan(self.estimate, self._here, self.blocked, self.settings.steps - self.flown)
            self._timings_s["plan"] += time.perf_counter() - started_s
            if route.reason:
                self.stop_reason = route.reason
                return
            cells = route.cells[: route.replan_after + 1]
            steps = self.flown + distance_along(cells)
            self._read(cells[1:], steps[1:], FLIGHT)
            self._here, self.flown = (int(cells[-1, 0]), int(cells[-1, 1])), float(steps[-1])
            self._update()
            yield self.curve[-1]

    @property
    def samples(self) -> Samples:
        return Samples.join(self._parts)

    def metrics(self) -> dict[str, Any]:
        records = (self.settings, self._reconstructor.settings, self._planner.settings)
        source = self.samples.source
        return {
            "settings": {key: value for record in records for key, value in record.model_dump().items()},
            "counts": {
                "initial": int(np.sum(source == INITIAL)),
                "flight": int(np.sum(source == FLIGHT)),
                "measured_cells": int(np.count_nonzero(self.estimate.count)),
                "reconstructions": len(self.curve),
            },
            "timings_s": {name: round(seconds, 3) for name, seconds in self._timings_s.items()},
            "stop_reason": self.stop_reason,
            "expected_error_db": self.estimate.expected_error_db(self.blocked),
            **self.curve[-1],
            "curve": self.curve,
        }

    def _read(self, cells: np.ndarray, steps: np.ndarray, source: str) -> None:
        grid, n = self.truth.grid, len(cells)
        rss_dbm = self.truth.rss_dbm[0, 0][tuple(cells.T)] + self._rng.normal(0, self.settings.noise_db, n)
        position_m = np.c_[grid.centres_m(cells), np.full(n, self.truth.altitude_m)]
        self._parts.append(Samples(steps * grid.resolution_m / SPEED_MPS, position_m, rss_dbm, np.full(n, source)))
        self._means.add(self._parts[-1])

    def _update(self) -> None:
        started_s = time.perf_counter()
        estimate = self._reconstructor.reconstruct(self.truth.grid, self._means.observed_db, self._means.count)
        self._timings_s["reconstruct"] += time.perf_counter() - started_s
        self.estimate = replace(estimate, anchor=self.truth.anchor, altitude_m=self.truth.altitude_m)
        self.curve.append({"steps": round(self.flown, 2), **errors(self.truth.rss_dbm[0, 0], estimate.rss_dbm)})
