"""The `radiomap` command."""

import sys
from importlib import import_module
from pkgutil import iter_modules

import typer

from radiomap.cli import commands
from radiomap.cli.flags import with_flags
from radiomap_core.errors import RadiomapError

REFUSED = 2


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Map radio coverage with a drone.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for module in iter_modules(commands.__path__):
        app.command()(with_flags(getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)))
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
