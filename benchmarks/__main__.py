"""`python -m benchmarks`: one command for each benchmark."""

import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.settings import FieldSettings, PaperSettings, PlanningSettings, SafetySettings, SpeedSettings
from radiomap import RadiomapError
from radiomap.cli import REFUSED
from radiomap.cli.flags import with_flags

QUICK_FLIGHTS = 36
Out = Annotated[Path, typer.Option(help="folder for the results")]


def field(settings: FieldSettings, out: Out = Path("out/field")) -> None:
    """Count the batteries that a lawnmower with kriging needs to match one of ours."""
    _require("sklearn")
    from benchmarks.field import run_field

    print(run_field(settings, out))
    print(f"results in {out}")


def planning(settings: PlanningSettings, out: Out = Path("out/planning")) -> None:
    """Fly tours and hunts beside lanes, with the same estimator."""
    _require("sklearn")
    from benchmarks.planning import run_planning

    print(run_planning(settings, out))
    print(f"results in {out}")


def paper(settings: PaperSettings, out: Out = Path("out/paper-benchmark")) -> None:
    """Run the paper's experiment, for our method and for its baselines."""
    from benchmarks.paper import run_paper

    print(run_paper(settings, out))
    print(f"results in {out}")


def speed(settings: SpeedSettings, out: Out = Path("out/speed")) -> None:
    """Measure time and memory beside peers."""
    _require("sklearn", "networkx")
    from benchmarks.speed.run import run_speed

    run_speed(settings, out)
    print(f"results in {out}")


def safety(settings: SafetySettings, out: Out = Path("out/safety")) -> None:
    """Fly random missions with faults, and count the breaches."""
    from benchmarks.safety import safety_table

    flights = min(settings.flights, QUICK_FLIGHTS) if settings.quick else settings.flights
    table, clean = safety_table(flights, out, partial(typer.echo, err=True))
    print(table)
    print(f"results in {out}" if clean else f"some flights broke a limit; results in {out}")
    if not clean:
        raise typer.Exit(1)


def _require(*modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise RadiomapError('this benchmark needs its peers; install them with: pip install ".[benchmark]"')


def main() -> None:
    app = typer.Typer(
        help="Measure radiomap. All but `speed` resume when they are run again.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for command in (field, planning, paper, speed, safety):
        app.command()(with_flags(command))
    try:
        app(prog_name="python -m benchmarks")
    except (RadiomapError, OSError) as error:
        print(f"benchmarks: {error}", file=sys.stderr)
        sys.exit(REFUSED)


if __name__ == "__main__":
    main()
