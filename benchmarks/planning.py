"""What the planners add by themselves: each flies beside lanes, and the same estimator maps both."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.field import QUICK_TIME_S, TIME_S, traced_sites
from benchmarks.field.flights import CASES, Case, Figures, Judge, SiteFlights
from benchmarks.settings import PlanningSettings, claim_folder
from radiomap.cli.progress import progress
from radiomap_core.files.atomic import write_text
from radiomap_reconstructor.settings import ReconstructorSettings

SEED = 91  # of the sites
HUNT = Case("hunts", layer_m=(60.0,))
HUNT_BATTERIES = 1 / 3
MEASURES = {"db": "rmse_db", "coverage": "wrong_side"}
RESAMPLES = 1000

Run = dict[str, Figures]


def run_planning(settings: PlanningSettings, out: Path) -> str:
    """Keeps each site's results, so that a run can resume. Returns the tables."""
    claim_folder(settings, out)
    estimator = ReconstructorSettings(threads=settings.threads, views=1, check_prior=False, flow_steps=0)
    runs: dict[str, list[Run]] = {"tours": [], "hunts": []}
    with progress("sites", 1 if settings.quick else settings.sites) as show:
        for index, path in enumerate(traced_sites(settings, out, SEED)):
            site = SiteFlights(path, QUICK_TIME_S if settings.quick else TIME_S, index, estimator)
            for name, fly in (("tours", _tours), ("hunts", _hunts)):
                show(index, name)
                stored = out / "runs" / f"{name}_{index:04d}.json"
                if not stored.exists():
                    write_text(stored, json.dumps(dict(fly(site)), indent=2))
                runs[name].append(json.loads(stored.read_text()))
    tables = f"{tours_table(runs['tours'])}\n{hunts_table(runs['hunts'])}"
    write_text(out / "planning.md", tables)
    return tables


def _tours(site: SiteFlights) -> Iterator[tuple[str, Figures]]:
    case = CASES["known"]
    judge = Judge(site.truth, case.layer_m)
    for batteries in (1, 2):
        yield f"lanes_{batteries}", judge.mapped(site.fly(case, batteries, planner="lawnmower"))
    for objective in MEASURES:
        layers = site.fly(case, 1, planner="tour", objective=objective, threshold_db=judge.threshold_db)
        yield objective, judge.mapped(layers)


def _hunts(site: SiteFlights) -> Iterator[tuple[str, Figures]]:
    """Each transmitter that stands on the site is hunted alone."""
    mown = site.fly(HUNT, 1, planner="lawnmower")
    for index, name in enumerate(site.truth.transmitter_names):
        true_m = site.places_m[index, :2]
        if site.truth.grid.contains(true_m):
            (hunted,) = site.alone(index).fly(HUNT, HUNT_BATTERIES, objective="source").locations
            for flight, found in (("hunt", hunted), ("lanes", mown.locations[index])):
                miss_m = float(np.hypot(*(true_m - (found.x_m, found.y_m))))
                yield f"{flight} {name}", {"miss_m": miss_m, "radius_m": found.radius90_m}


def batteries_of_lanes(errors: np.ndarray) -> np.ndarray:
    """From [..., site, 3] errors of one battery of lanes, of two, and of the tour. Error falls as a power of time."""
    one, two, tour = np.moveaxis(np.log(errors.mean(-2)), -1, 0)
    return np.asarray(2 ** ((tour - one) / (two - one)))


def tours_table(runs: list[Run]) -> str:
    """In Markdown. The interval is from drawing the sites again, with replacement."""
    lines = [
        "| Objective | Batteries of lanes | 90 % interval | Error over the lanes' | Sites won |",
        "| --- " * 5 + "|",
    ]
    again = np.random.default_rng(0).integers(len(runs), size=(RESAMPLES, len(runs)))
    for objective, measure in MEASURES.items():
        errors = np.array([[run[name][measure] for name in ("lanes_1", "lanes_2", objective)] for run in runs])
        low, high = np.quantile(batteries_of_lanes(errors[again]), (0.05, 0.95))
        lanes, _, tour = errors.T
        lines.append(
            f"| `{objective}` | {batteries_of_lanes(errors):.2f} | {low:.2f} to {high:.2f} | "
            f"{tour.sum() / lanes.sum():.3f} | {np.sum(tour < lanes)} of {len(runs)} |"
        )
    return "\n".join(lines) + "\n"


def hunts_table(runs: list[Run]) -> str:
    """In Markdown."""
    lines = ["| Flight | Median miss | Median radius | The radius held |", "| --- " * 4 + "|"]
    for flight in ("hunt", "lanes"):
        if found := [each for run in runs for name, each in run.items() if name.startswith(flight)]:
            miss_m, radius_m = np.array([(each["miss_m"], each["radius_m"]) for each in found]).T
            held = f"{np.sum(miss_m <= radius_m)} of {len(found)}"
            lines.append(f"| {flight} | {np.median(miss_m):.0f} m | {np.median(radius_m):.0f} m | {held} |")
    return "\n".join(lines) + "\n"
