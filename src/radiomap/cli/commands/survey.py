from pathlib import Path
from typing import Annotated

import typer

from radiomap.cli.progress import progress
from radiomap_core.files import folder
from radiomap_core.layers import Layers
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.settings import PlannerSettings, ReconstructorSettings, SurveySettings


def survey(
    out: Annotated[Path, typer.Option(help="folder for the results")],
    settings: SurveySettings,
    reconstruction: ReconstructorSettings,
    planning: PlannerSettings,
    truth: Annotated[Path | None, typer.Argument(help="map to fly over; by default a shipped one")] = None,
) -> None:
    """Fly a simulated survey, without ROS."""
    from radiomap.export import write_results
    from radiomap.pipelines.survey import Survey
    from radiomap_core.files.sample_log import write_samples
    from radiomap_core.files.truth import load_truth
    from radiomap_reconstructor.reconstructor import Reconstructor
    from uncertainty_planner.planners import make_planner

    world, reconstructor = load_truth(truth or shipped(DEFAULT_TRUTH)), Reconstructor(reconstruction)
    folder.claim(out)
    run = Survey(world, reconstructor, make_planner(planning), settings)
    try:
        with progress("flying", settings.steps) as show:
            for point in run.fly():
                show(point["steps"], f"error {point['rmse_db']:.2f} dB")
    except KeyboardInterrupt:
        run.stop_reason = "it was interrupted"
    metrics = run.metrics()
    write_samples(out / folder.SAMPLES, run.samples, world.anchor)
    write_results(out, Layers.of(run.estimate), run.samples, metrics, world, planning.threshold_db)
    if run.estimate.check and run.estimate.check.leans_on_kriging:
        print(run.estimate.check.describe())
    print(f"Stopped after {run.flown:.0f} cells: {run.stop_reason}.")
    print(f"Error {metrics['rmse_db']:.2f} dB, NMSE {metrics['nmse']:.4f}. Report: {out / folder.REPORT}")
