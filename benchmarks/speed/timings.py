"""Our speed beside peers, in one run and on new masks."""

import cProfile
import platform
import pstats
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import permutations
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy import ndimage
from threadpoolctl import threadpool_limits

import radiomap
from benchmarks.speed.memory import peak_bytes
from radiomap_core.files.truth import Truth, load_truth
from radiomap_core.geo.volume import Volume
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.samples import FLIGHT, Samples
from radiomap_core.settings import MotionSettings
from radiomap_reconstructor.live import LiveMap
from radiomap_reconstructor.networks.architectures import NETWORKS, Census
from radiomap_reconstructor.networks.runtime import available_backends, load_networks, thread_count
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from uav_sim_bridge.receivers.simulated import SimulatedReceiver
from uncertainty_planner.planners import make_planner
from uncertainty_planner.planners.uaps import step_cost
from uncertainty_planner.request import PathRequest
from uncertainty_planner.settings import PlannerSettings

T = TypeVar("T")
Figures = dict[str, float]

SIDE = 128
NOISE_DB = 2.5
FLOOR_DB = -90.0
# Shares of cells, which make about 2,300 distinct ones at 128 x 128.
SCATTERED = 0.02
FLOWN = 0.128
STAGES = {  # functions, and their modules
    "fit_covariance": "fit",
    "krige": "solver",
    "predict_posterior": "posterior",
}


def hardware(threads: int) -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    return f"{names[0].partition(': ')[2] if names else platform.machine()}, {thread_count(threads)} threads"


def survey_grid(side: int, seed: int) -> np.ndarray:
    """The shipped map, mirrored out to `side`, under scattered samples and a flight between random waypoints."""
    rng = np.random.default_rng(seed)
    truth_db = np.pad(load_truth(shipped(DEFAULT_TRUTH)).rss_dbm[0, 0], (0, side - SIDE), "symmetric")
    measured = rng.random((side, side)) < SCATTERED
    here = np.zeros(2, int)
    while measured.mean() < FLOWN + SCATTERED / 2:
        goal = rng.integers(0, side, 2)
        measured[tuple(np.linspace(here, goal, np.abs(goal - here).max() + 1).round().astype(int).T)] = True
        here = goal
    return np.where(measured, truth_db, np.nan)


def reconstruction(repeats: int, threads: int) -> Figures:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import Matern

    def gaussian_process(observed_db: np.ndarray) -> object:
        measured = np.isfinite(observed_db)
        model = GaussianProcessRegressor(Matern(25, "fixed", 1.5), alpha=0.01, normalize_y=True)
        model.fit(np.argwhere(measured), observed_db[measured])
        with threadpool_limits(thread_count(threads)):
            return model.predict(np.argwhere(np.ones_like(measured)), return_std=True)

    ours = partial(radiomap.reconstruct, settings=ReconstructorSettings(threads=threads))
    works: dict[str, Callable[[np.ndarray], object]] = {
        "flow": ours,
        "paper": partial(ours, method="paper"),
        "scikit_learn": gaussian_process,
    }
    grids = [survey_grid(SIDE, seed) for seed in range(repeats)]
    for work in works.values():
        work(grids[0][:16, :16])  # loads weights and libraries
    rounds = np.array([[_seconds(partial(work, grid)) for work in works.values()] for grid in grids])
    seconds = dict(zip(works, np.median(rounds, axis=0), strict=True))
    return {
        "samples": float(np.mean([np.isfinite(grid).sum() for grid in grids])),
        **{f"{name}_s": value for name, value in seconds.items()},
        **{f"times_faster_than_{peer}": seconds[peer] / seconds["flow"] for peer in ("scikit_learn", "paper")},
    }


def layers(site: Truth, seconds: int, threads: int) -> Figures:
    """A site's layers with their deviations, beside scikit-learn with a fitted kernel, and at tenfold readings."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    samples = _lanes(site, seconds)
    cells_m = site.grid.positions_m(site.altitudes_m).reshape(-1, 3)

    def gaussian_process() -> None:
        for name in site.transmitter_names:
            own = samples.of([name])
            kernel = ConstantKernel() * Matern([100, 100, 50], nu=1.5) + WhiteKernel(0.1)
            model = GaussianProcessRegressor(kernel, normalize_y=True)
            model.fit(own.position_m, np.nan_to_num(own.rss_dbm, nan=FLOOR_DB)).predict(cells_m, return_std=True)

    with warnings.catch_warnings(), threadpool_limits(thread_count(threads)):
        warnings.simplefilter("ignore", ConvergenceWarning)
        peer_s = _seconds(gaussian_process)
    figures = {"readings": float(len(samples)), "scikit_learn_s": peer_s}
    for name, times in (("flow", 1), ("tenfold", 10)):
        work = partial(_one_site, site, times * seconds, threads)
        figures[f"{name}_s"], figures[f"{name}_peak_gb"] = in_own_process(work)
    return figures | {
        "times_faster": peer_s / figures["flow_s"],
        "tenfold_times": figures["tenfold_s"] / figures["flow_s"],
    }


def _lanes(site: Truth, seconds: int) -> Samples:
    """A noisy reading of every transmitter each second, a cell apart, on lanes at each altitude in turn."""
    rows, columns = site.grid.shape
    lane, along = np.divmod(np.arange(seconds), columns)
    altitude, across = np.divmod((lane + 0.5) / (lane[-1] + 1) * len(site.altitudes_m), 1)
    cells = np.c_[across * rows, np.where(lane % 2, columns - 1 - along, along)].astype(int)
    position_m = np.c_[site.grid.centres_m(cells), site.altitudes_m[altitude.astype(int)]]
    receiver = SimulatedReceiver(site, NOISE_DB, FLOOR_DB, np.random.default_rng(0))
    return receiver.sample(np.arange(seconds, dtype=float), position_m, FLIGHT)


def _one_site(site: Truth, seconds: int, threads: int) -> tuple[float, float]:
    reconstructor = Reconstructor(ReconstructorSettings(threads=threads))
    samples = _lanes(site, seconds)
    reconstructor.map_layers(samples[:40], site.grid, site.altitudes_m[:1])  # loads libraries
    work = partial(reconstructor.map_layers, samples, site.grid, site.altitudes_m, FLOOR_DB, live=LiveMap())
    return _seconds(work), peak_bytes() / 1e9


def stages() -> Figures:
    """Seconds of one reconstruction by function, on one thread so that the parts add up."""
    work = partial(radiomap.reconstruct, survey_grid(SIDE, 0), settings=ReconstructorSettings(threads=1))
    work()
    with cProfile.Profile() as profile:
        total_s = _seconds(work)
    parts = dict.fromkeys(STAGES, 0.0)
    for (file, _, name), row in pstats.Stats(profile).stats.items():  # type: ignore[attr-defined]
        if STAGES.get(name) == Path(file).stem and "radiomap_reconstructor" in file:
            parts[name] += row[3]
    return {**{f"{name}_s": value for name, value in parts.items()}, "other_s": total_s - sum(parts.values())}


def planning(candidates: int, repeats: int, threads: int) -> Figures:
    """The two planners that use the paper's search, beside A* on every leg between the paper's candidates."""
    import networkx

    settings = PlannerSettings(planner="paper", candidates=candidates)
    graph = networkx.grid_2d_graph(SIDE, SIDE).to_directed()

    def least_cost(a: tuple[int, int], b: tuple[int, int]) -> float:
        return (1 - settings.beta) * (abs(a[0] - b[0]) + abs(a[1] - b[1]))

    def a_star(stops: list[tuple[int, int]]) -> None:
        for a, b in permutations(stops, 2):
            if b != stops[0]:
                networkx.astar_path(graph, a, b, least_cost)

    rounds = []
    for seed in range(repeats):
        estimate = radiomap.reconstruct(survey_grid(SIDE, seed), settings=ReconstructorSettings(threads=threads))
        grid = estimate.grid
        start_m = np.r_[grid.centres_m(np.zeros(2, int)), 50]
        request = PathRequest(Volume(grid, [50]), MotionSettings(), start_m, distance_m=2000 * grid.resolution_m)
        layers = radiomap.Layers.of(estimate)
        paper = partial(make_planner(settings).plan_path, layers, request)
        uaps = partial(make_planner(PlannerSettings(planner="uaps")).plan_path, layers, request)
        stops = [(0, 0), *map(tuple, grid.cells_at(paper().candidates_m[:, :2]).tolist())]
        utility = ndimage.uniform_filter(estimate.std_db**2, settings.smooth_cells)
        cost = step_cost(utility, np.ones(grid.shape, bool), settings.beta).tolist()
        networkx.set_edge_attributes(graph, {(a, b): cost[b[0]][b[1]] for a, b in graph.edges}, "weight")
        rounds.append([_seconds(partial(a_star, stops)), _seconds(paper), _seconds(uaps)])
    peer_s, paper_s, uaps_s = np.median(rounds, axis=0)
    return {
        "networkx_s": peer_s,
        "paper_s": paper_s,
        "uaps_s": uaps_s,
        "paper_times_faster": peer_s / paper_s,
        "uaps_times_faster": peer_s / uaps_s,
    }


def scaling(sides: tuple[int, ...], repeats: int, threads: int) -> Figures:
    """Each size in a process of its own, for its peak memory."""
    figures: Figures = {}
    for side in (SIDE, *sides):
        work = partial(_one_size, side, repeats if side < 1024 else 1, threads)
        figures[f"{side}_s"], figures[f"{side}_peak_gb"] = in_own_process(work)
    return figures | {f"{side}_times_{SIDE}": figures[f"{side}_s"] / figures[f"{SIDE}_s"] for side in sides}


def _one_size(side: int, repeats: int, threads: int) -> tuple[float, float]:
    work = partial(radiomap.reconstruct, settings=ReconstructorSettings(threads=threads))
    work(survey_grid(SIDE, 0))
    seconds = np.median([_seconds(partial(work, survey_grid(side, seed))) for seed in range(repeats)])
    return float(seconds), peak_bytes() / 1e9


def network(repeats: int, threads: int) -> Figures:
    """The source network's GFLOP/s on each backend, beside the machine's fp32 matrix product."""
    inputs, architecture = NETWORKS["flow"]["source"]
    rng = np.random.default_rng(0)
    features = rng.standard_normal((4, inputs, SIDE, SIDE), np.float32)
    matrix = rng.random((1536, 1536), np.float32)
    gflop = Census(inputs, architecture).flops_per_cell * features[:, 0].size / 1e9
    with threadpool_limits(thread_count(threads)):
        figures = {"matmul_gflops": 2 * len(matrix) ** 3 / 1e9 / _best(lambda: matrix @ matrix, repeats + 1)}
    for backend in available_backends():
        source = load_networks(ReconstructorSettings.pick({"backend": backend, "threads": threads}))["source"]
        figures[f"{backend}_gflops"] = gflop / _best(partial(source, features), 2 * repeats + 1)
    return figures


def start_up(repeats: int) -> Figures:
    commands = {
        "help_s": (["-m", "radiomap", "--help"], 0),
        "refusal_s": (["-m", "radiomap", "survey", "--out", "unused", "--steps", "-1"], 2),
        "import_onnx_s": (["-c", "import onnx, onnxruntime"], 0),
    }
    if "torch" in available_backends():
        commands["import_torch_s"] = ["-c", "import torch"], 0

    def run(words: list[str], status: int) -> None:
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=False)
        if done.returncode != status:
            raise RuntimeError(f"{words} exited with {done.returncode}: {done.stderr}")

    return {name: _best(partial(run, *command), repeats) for name, command in commands.items()}


def in_own_process(work: Callable[[], T]) -> T:
    """So that the peak memory is the work's alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work).result()


def _seconds(work: Callable[[], object]) -> float:
    started_s = time.perf_counter()
    work()
    return time.perf_counter() - started_s


def _best(work: Callable[[], object], repeats: int) -> float:
    return min(_seconds(work) for _ in range(repeats))
