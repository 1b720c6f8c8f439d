from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from radiomap.cli.progress import progress
from radiomap.settings.rehearsal import RehearsalSettings
from radiomap_core.files import folder
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.settings import SurveySettings
from radiomap_core.settings.report import ReportSettings
from radiomap_reconstructor.settings import ReconstructorSettings
from uncertainty_planner.settings import PlannerSettings


def survey(
    out: Annotated[Path, typer.Option(help="folder for the results")],
    settings: SurveySettings,
    reconstruction: ReconstructorSettings,
    planning: PlannerSettings,
    report: ReportSettings,
    ground: RehearsalSettings,
    truth: Annotated[Path | None, typer.Argument(help="map or site to fly over; by default a shipped map")] = None,
) -> None:
    """Fly a simulated survey, without ROS.

    Examples:
      radiomap survey --out out/paper
      radiomap survey site.npz --time-s 900 --speed-mps 8 --initial 0 --noise-db 2.5 --out out/site
      radiomap survey mine/site_0000.npz --mission first.plan --initial 0 --out out/rehearsal
      radiomap survey site.npz --objective source --time-s 300 --initial 0 --out out/hunt
    """
    from radiomap.export import check_report, write_results
    from radiomap.pipelines.rehearsal import Rehearsal, placed
    from radiomap.pipelines.survey import Survey
    from radiomap_core.files.sample_log import write_samples
    from radiomap_core.files.terrain import above_edge
    from radiomap_core.files.transmitters import read_transmitters
    from radiomap_core.files.truth import load_truth
    from radiomap_reconstructor.reconstructor import Reconstructor
    from uncertainty_planner.planners import make_planner

    check_report(report)
    world = load_truth(truth or shipped(DEFAULT_TRUTH))
    reconstructor = Reconstructor(reconstruction)
    world, area, account = placed(world, ground)
    for line in account:
        print(line)
    known_m = None
    if settings.transmitters:
        known_m = read_transmitters(settings.transmitters, world.anchor, world.transmitter_names)
        known_m = above_edge(known_m, ground.terrain, world.anchor, world.grid)
    fence = area.polygon if area else None
    with folder.writing(out, (truth and truth.resolve(), settings, reconstruction, planning, report, ground)) as writer:
        begin = partial(Rehearsal, ground.mission) if ground.mission else Survey
        buildings_m = world.height_m if ground.buildings else None
        run = begin(
            world, reconstructor, make_planner(planning), settings, known_m, fence=fence, buildings_m=buildings_m
        )
        try:
            with progress("flying", round(settings.time_s or settings.steps)) as show:
                for point in run.fly():
                    show(point["time_s" if settings.time_s else "steps"], f"error {point['rmse_db']:.2f} dB")
        except KeyboardInterrupt:
            run.stop_reason = "it was interrupted"
        metrics = run.metrics()
        samples = run.samples
        write_samples(out / folder.SAMPLES, samples, world.anchor)
        written = write_results(
            out, replace(run.layers, line=area.line if area else None), samples, metrics, world, planning.threshold_db,
            reconstruction.draws, report=report, fence=fence, blocked=run.in_buildings,
            min_sinr_db=planning.min_sinr_db,
        )  # fmt: skip
        writer.whole = not written.failures
    if run.estimate.check and run.estimate.check.leans_on_kriging:
        print(run.estimate.check.describe())
    print(f"Stopped after {run.flown:.0f} cells, in {run.time_s:.0f} s: {run.stop_reason}.", *written.summary, sep="\n")
    where = f"Report: {out / folder.REPORT}" if (out / folder.REPORT).exists() else f"Results: {out}"
    print(f"Error {metrics['rmse_db']:.2f} dB, NMSE {metrics['nmse']:.4f}. {where}")
