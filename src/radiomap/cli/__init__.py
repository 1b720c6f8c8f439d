"""The `radiomap` command."""

import sys
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import typer

from radiomap import __version__
from radiomap.cli import commands
from radiomap.cli.flags import with_flags
from radiomap.cli.help import CommandHelp, GroupHelp
from radiomap_core.errors import RadiomapError

REFUSED = 2


def _show_version(asked: bool) -> None:
    if asked:
        print(f"radiomap {__version__}")
        raise typer.Exit


def radiomap(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Map radio coverage with a drone.

    Examples:
        radiomap survey --out out/demo
        radiomap reconstruct flight.csv --out out/flight
        radiomap reconstruct --help
    """


def build_app() -> typer.Typer:
    """The program, with a command for each module of `commands`."""
    app = typer.Typer(
        cls=GroupHelp,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(radiomap)
    for module in iter_modules(commands.__path__):
        command = getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        app.command(cls=CommandHelp)(with_flags(command))
    return app


def main() -> None:
    """Run the command line. Input that is refused ends it with one line on stderr and the status REFUSED."""
    try:
        build_app()(prog_name="radiomap")
    except RadiomapError as error:
        _refuse(str(error))
    except OSError as error:
        _refuse(f"{error.filename or 'a file'}: {error.strerror or error}; check the path, permissions and free space")


def _refuse(message: str) -> None:
    print(f"radiomap: {message}", file=sys.stderr)
    sys.exit(REFUSED)
