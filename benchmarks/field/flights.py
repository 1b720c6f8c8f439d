"""One site's flights: the lawnmower with kriging, the lawnmower with our estimator, and our planner with it."""

from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.field.peer import krige
from radiomap import Layers
from radiomap.pipelines.simulated_flight import SimulatedFlight
from radiomap.pipelines.survey import Survey
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.samples import Samples
from radiomap_core.scoring import Z_90, rms
from radiomap_core.settings import SurveySettings
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uav_sim_bridge.receivers.simulated import SimulatedReceiver
from uncertainty_planner.planners import make_planner
from uncertainty_planner.settings import PlannerSettings

FLOOR_DB = -90.0
CLEARANCE_M = 5.0
SPEED_MPS = 8.0
NOISE_DB = 2.5
DRIFT_DB = 2.0
DRIFT_S = 20.0
POSITION_ERROR_M = 3.0, 3.0, 1.0  # of a known transmitter
COVERED_SHARE = 0.8  # a site's threshold is the level that its best server reaches in this share of the cells
BATTERIES = 1, 2, 4

Figures = dict[str, float]


@dataclass(frozen=True)
class Case:
    label: str
    known: bool = False  # whether the transmitters' positions are known
    coverage: bool = False
    layer_m: tuple[float, ...] = ()  # unset, all

    @property
    def measure(self) -> str:
        return "wrong_side" if self.coverage else "rmse_db"


CASES = {
    "known": Case("positions known", known=True),
    "unknown": Case("positions unknown"),
    "coverage": Case("coverage, positions known", known=True, coverage=True),
    "one_altitude": Case("60 m only, positions unknown", layer_m=(60.0,)),
}
QUICK_CASES = ("known",)


class DriftingReceiver(SimulatedReceiver):
    """Adds to each transmitter an error that lasts about DRIFT_S, as on real flights. Readings come once a second."""

    def __init__(self, truth: Truth, rng: np.random.Generator) -> None:
        super().__init__(truth, NOISE_DB, None, rng)
        self._drift_db = rng.normal(0, DRIFT_DB, len(truth.transmitter_names))

    def levels_at(self, position_m: np.ndarray) -> np.ndarray:
        levels_db = super().levels_at(position_m)
        kept = np.exp(-1 / DRIFT_S)
        for row in levels_db:
            self._drift_db = kept * self._drift_db + self._rng.normal(0, DRIFT_DB * np.sqrt(1 - kept**2), len(row))
            row += self._drift_db
        return np.where(levels_db < FLOOR_DB, np.nan, levels_db)


class SiteFlights:
    """A traced site with its transmitters' positions. A battery lasts `time_s`."""

    def __init__(self, path: Path, time_s: float, seed: int, estimator: ReconstructorSettings) -> None:
        self.truth = load_truth(path)
        self._time_s = time_s
        self._seed = seed
        with np.load(path) as stored:
            self.places_m = stored["transmitters_m"]
        places_m = np.random.default_rng(seed).normal(self.places_m, POSITION_ERROR_M)
        self._known_m = {
            name: (x, y, z) for name, (x, y, z) in zip(self.truth.transmitter_names, places_m, strict=True)
        }
        self._reconstructor = Reconstructor(estimator)
        self._mown: dict[tuple[float, ...], dict[str, Figures]] = {}

    def compare(self, case: Case) -> dict[str, Figures]:
        """The errors of `kriging_N` after N batteries of lawnmower, of `estimator` after one, and of `ours`."""
        judge = Judge(self.truth, case.layer_m)
        if case.layer_m not in self._mown:
            start = self._survey(case, 1, PlannerSettings(planner="lawnmower"))
            flights = {n: self._mow(start, case, n) for n in BATTERIES}
            self._mown[case.layer_m] = {f"kriging_{n}": judge.kriged(samples) for n, samples in flights.items()}
        objective = "coverage" if case.coverage else "db"
        flown = {
            "estimator": self.fly(case, 1, planner="lawnmower"),
            "ours": self.fly(case, 1, objective=objective, threshold_db=judge.threshold_db),
        }
        return self._mown[case.layer_m] | {name: judge.mapped(layers) for name, layers in flown.items()}

    def fly(self, case: Case, batteries: float, **planning: Any) -> Layers:
        """The map after a survey with these settings of the planner."""
        survey = self._survey(case, batteries, PlannerSettings.pick(planning))
        list(survey.fly())
        return survey.layers

    def alone(self, transmitter: int) -> "SiteFlights":
        """The site with the others switched off."""
        one = np.s_[transmitter : transmitter + 1]
        site = copy(self)
        site.truth = replace(
            site.truth, rss_dbm=site.truth.rss_dbm[one], transmitter_names=site.truth.transmitter_names[one]
        )
        site.places_m = site.places_m[one]
        return site

    def _survey(self, case: Case, batteries: float, planning: PlannerSettings) -> Survey:
        known_m = self._known_m if case.known else None
        settings = self._settings(case, batteries)
        return Survey(
            self.truth, self._reconstructor, make_planner(planning), settings, known_m, self._receiver(batteries)
        )

    def _mow(self, start: Survey, case: Case, batteries: int) -> Samples:
        """A lawnmower's readings. It looks at no map, so that of an unflown survey serves for the whole flight."""
        planner = make_planner(PlannerSettings(planner="lawnmower"))
        flight = SimulatedFlight(start.volume, self._receiver(batteries), self._settings(case, batteries))
        while True:
            path = planner.plan_path(start.layers, flight.request())
            flight.follow(path)
            if path.reason:
                return flight.samples

    def _settings(self, case: Case, batteries: float) -> SurveySettings:
        return SurveySettings(
            time_s=batteries * self._time_s,
            speed_mps=SPEED_MPS,
            sample_rate_hz=1,
            initial=0,
            floor_db=FLOOR_DB,
            clearance_m=CLEARANCE_M,
            layer_m=list(case.layer_m),
        )

    def _receiver(self, batteries: float) -> DriftingReceiver:
        return DriftingReceiver(self.truth, np.random.default_rng([self._seed, round(batteries)]))


class Judge:
    """Errors over the cells that may be flown. A level under the floor counts as at it."""

    def __init__(self, truth: Truth, layer_m: tuple[float, ...]) -> None:
        altitudes_m = np.array(layer_m) if layer_m else truth.altitudes_m
        self._free = np.array([~truth.blocked(CLEARANCE_M, z_m) for z_m in altitudes_m])
        cells = np.argwhere(self._free)
        self._places_m = np.c_[truth.grid.centres_m(cells[:, 1:]), altitudes_m[cells[:, 0]]]
        self._true_db = np.maximum(truth.levels_at(self._places_m), FLOOR_DB)
        self.threshold_db = float(np.quantile(self._true_db.max(0), 1 - COVERED_SHARE))

    def kriged(self, samples: Samples) -> Figures:
        """Of the peer, which takes a reading that was not heard to be at the floor."""
        each = [samples[samples.transmitter == k] for k in range(len(self._true_db))]
        levels_db = [krige(own.position_m, np.nan_to_num(own.rss_dbm, nan=FLOOR_DB), self._places_m) for own in each]
        return self._errors(np.maximum(levels_db, FLOOR_DB))

    def mapped(self, layers: Layers) -> Figures:
        """With `cover90`, the share within 1.645 deviations of the truth where it or the map is above the floor."""
        levels_db = np.maximum(layers.rss_dbm[:, self._free], FLOOR_DB)
        std_db = layers.std_db[:, self._free]
        inside = np.abs(levels_db - self._true_db) <= Z_90 * std_db
        return self._errors(levels_db) | {
            "cover90": float(inside[np.maximum(levels_db, self._true_db) > FLOOR_DB].mean())
        }

    def _errors(self, levels_db: np.ndarray) -> Figures:
        covered, truly = (maps_db.max(0) >= self.threshold_db for maps_db in (levels_db, self._true_db))
        rmse_db = np.mean([rms(error_db) for error_db in levels_db - self._true_db])
        return {"rmse_db": float(rmse_db), "wrong_side": float(np.mean(covered != truly))}
