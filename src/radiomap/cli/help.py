"""Help pages: flags in panels, then examples.

Typer's own pages give each row five columns, and cut flags and summaries short on a terminal of 80.
"""

import inspect
import re
import types
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from typer.core import TyperCommand, TyperGroup

Rows = list[tuple[str, str]]  # what to type, and what it means

MAX_WIDTH = 110
NAMES_WIDTH = 24
VALUE_NAMES = {int: "N", float: "X", Path: "PATH"}
TUPLE_NAMES = {"anchor": "LAT LON", "home": "LAT LON", "bounds_m": "XMIN YMIN XMAX YMAX"}


def split_docstring(docstring: str | None) -> tuple[str, list[str]]:
    """A command's description, and the lines under its `Examples:`."""
    description, *examples = re.split(r"^\s*Examples?:\s*$", inspect.cleandoc(docstring or ""), flags=re.MULTILINE)
    paragraphs = [" ".join(paragraph.split()) for paragraph in description.strip().split("\n\n")]
    return "\n\n".join(paragraphs), [" ".join(line.split()) for line in "".join(examples).splitlines() if line.strip()]


class CommandHelp(TyperCommand):
    """A command whose page has a panel for each record of settings."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        assert self.callback
        description, examples = split_docstring(self.callback.__doc__)
        parameters = inspect.signature(self.callback).parameters
        usage = [ctx.command_path]
        panels = dict[str, Rows](Arguments=[], Options=[])
        parameter: Any
        for parameter in self.get_params(ctx):
            if parameter.hidden:
                continue
            kind = _without_none(parameters[parameter.name].annotation) if parameter.name in parameters else bool
            if parameter.param_type_name == "argument":
                name = parameter.metavar or parameter.name.upper()
                title = "Arguments"
                usage.append(name if parameter.required or name.startswith("[") else f"[{name}]")
            else:
                name = _flag(parameter, kind)
                title = getattr(parameter, "rich_help_panel", None) or "Options"
                usage += [name] if parameter.required else []
            panels.setdefault(title, []).append((name, _meaning(parameter, kind)))
        formatter.write(_page(" ".join([*usage, "[OPTIONS]"]), description, panels, examples))


class GroupHelp(TyperGroup):
    """The first page, with each command's whole first paragraph."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        description, examples = split_docstring(self.help)
        commands = [(name, split_docstring(c.help)[0].partition("\n")[0]) for name, c in sorted(self.commands.items())]
        options = [(option.opts[0], getattr(option, "help", "")) for option in self.get_params(ctx)]
        panels = {"Commands": commands, "Options": options}
        formatter.write(_page(f"{ctx.command_path} COMMAND [OPTIONS]", description, panels, examples))


def _without_none(annotation: Any) -> Any:
    """The type in `Annotated[type | None, ...]`."""
    if get_origin(annotation) in (Annotated, Union, types.UnionType):
        return _without_none(next(part for part in get_args(annotation) if part is not type(None)))
    return annotation


def _flag(option: Any, kind: Any) -> str:
    """Its name and its values. A switch that is on also shows how to turn it off."""
    if kind is bool:
        return " ".join(option.opts[:1] + (option.secondary_opts[:1] if option.default is True else []))
    parts = get_args(kind) if get_origin(kind) in (tuple, list) else (kind,)
    values = " ".join("NAME" if get_origin(part) is Literal else VALUE_NAMES.get(part, "TEXT") for part in parts)
    return f"{option.opts[0]} {option.metavar or TUPLE_NAMES.get(option.name, values)}"


def _meaning(parameter: Any, kind: Any) -> str:
    notes = []
    default = parameter.default
    if get_origin(kind) is list:
        kind = get_args(kind)[0]
    if get_origin(kind) is Literal:
        notes.append("one of " + ", ".join(map(str, get_args(kind))))
    if parameter.required:
        notes.append("required")
    elif default is True:
        notes.append("default on")
    elif kind is not bool and default not in (None, "", [], ()):
        values = default if isinstance(default, list | tuple) else [default]
        notes.append("default " + " ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in values))
    meaning = parameter.help or ""
    return f"{meaning} [{'; '.join(notes)}]".lstrip() if notes else meaning


def _page(usage: str, description: str, panels: Mapping[str, Rows], examples: Iterable[str]) -> str:
    from rich.console import Console
    from rich.panel import Panel
    from rich.table import Column, Table

    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, MAX_WIDTH)
    names = [name for rows in panels.values() for name, _ in rows]
    longest_word = max(len(word) for name in names for word in name.split())
    names_width = min(max(map(len, names)), max(NAMES_WIDTH, longest_word), console.width // 2)
    with console.capture() as page:
        console.print(f"Usage: {usage}\n", style="bold")
        console.print(f"{description}\n")
        for title, rows in panels.items():
            first = Column(style="cyan", width=names_width, overflow="fold")
            table = Table.grid(first, Column(overflow="fold"), padding=(0, 2))
            for row in rows:
                table.add_row(*row)
            if rows:
                console.print(Panel(table, title=title, title_align="left", border_style="dim"))
        console.print("\nExamples:", style="bold")
        for example in examples:
            console.print(_continued(example, console.width), soft_wrap=True)
    return page.get()


def _continued(example: str, width: int) -> str:
    """The command over as many lines as it needs, in a form that a shell takes."""
    first, *flags = re.split(r" (?=--)", example)
    lines = [f"  {first}"]
    for flag in flags:
        if len(f"{lines[-1]} {flag} \\") > width:
            lines[-1] += " \\"
            lines.append("     ")
        lines[-1] += f" {flag}"
    return "\n".join(lines)
