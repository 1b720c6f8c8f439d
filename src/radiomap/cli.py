"""The `radiomap` command."""

import sys

import typer

from radiomap.commands import autopilot, benchmark, bringup, call, plan, reconstruct, survey, trace, train, world
from radiomap.flags import with_flags
from radiomap_core.errors import RadiomapError

REFUSED = 2
COMMANDS = (
    reconstruct.reconstruct,
    plan.plan,
    survey.survey,
    bringup.bringup,
    call.call,
    autopilot.autopilot,
    world.world,
    trace.trace,
    train.train,
    benchmark.benchmark,
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Map radio coverage with a drone.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for command in COMMANDS:
        app.command()(with_flags(command))
    return app


def main() -> None:
    try:
        build_app()(prog_name="radiomap")
    except RadiomapError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename or 'a file'}: {error.strerror or error}; check the path, permissions and free space")


def _refuse(message: str) -> None:
    print(f"radiomap: {message}", file=sys.stderr)
    sys.exit(REFUSED)
