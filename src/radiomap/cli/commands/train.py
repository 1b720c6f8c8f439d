from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from radiomap.cli.progress import progress
from radiomap_core.errors import RadiomapError
from radiomap_reconstructor.training.settings import TrainSettings


def train(
    data: Annotated[list[Path], typer.Argument(help="sites and maps from `radiomap trace`, or folders of them")],
    out: Annotated[Path, typer.Option(help="folder for weights, checkpoint and validation log")],
    settings: TrainSettings,
) -> None:
    """Train a prior. Run it again to resume.

    Examples:
        radiomap train traced --out prior
        radiomap train my_site.npz --out tuned --start-from shipped --steps 1000
        radiomap train traced --out tuned --start-from prior/flow.safetensors --network rays
    """
    if find_spec("torch") is None:
        raise RadiomapError("training needs torch; install it with: pip install torch")
    from radiomap_reconstructor.training import loop

    report = None
    with progress("training", settings.steps) as show:
        for report in loop.train(data, out, settings):
            show(report.step, " ".join(f"{name}={value}" for name, value in report.validation.items()))
    if report:
        print(f"weights in {out / settings.method}.safetensors")
