"""Print docs/settings.md from the settings records."""

import inspect
import json
import re
from importlib import import_module
from pkgutil import iter_modules
from typing import Literal, get_args, get_origin

from radiomap.cli import commands
from radiomap.settings.parameter_file import NODE_SETTINGS
from radiomap_core.settings.record import Record

INTRODUCTION = """# Settings

Each setting is a flag (`noise_db` is `--noise-db`; a switch also has a `--no-` form) and, where a node takes it, a
YAML key and ROS parameter of the same name. An unknown name is refused, with the nearest one.
`make docs` writes this page from the records in the code."""

BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def rows(record: type[Record]) -> list[str]:
    """The settings that the record adds to its base's."""
    lines = []
    for name in (name for name in inspect.get_annotations(record) if name in record.model_fields):
        field = record.model_fields[name]
        allowed = [f"`{choice}`" for choice in get_args(field.annotation) if get_origin(field.annotation) is Literal]
        for rule in field.metadata:
            allowed += [f"{sign} {getattr(rule, key):g}" for key, sign in BOUNDS.items() if hasattr(rule, key)]
        default = "unset" if field.default is None else f"`{json.dumps(field.default)}`"
        lines.append(f"| `{name}` | {default} | {', '.join(allowed)} | {field.description} |")
    return lines


def users() -> dict[type[Record], list[str]]:
    """Every record that a command or a node takes, bases included, with those that take it."""
    taken = []
    for module in iter_modules(commands.__path__):
        command = getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        taken += [(f"`{module.name}`", kind) for kind in inspect.get_annotations(command, eval_str=True).values()]
    taken += [(f"the node `{name}`", record) for name, record in NODE_SETTINGS.items()]
    found: dict[type[Record], list[str]] = {}
    for user, kind in taken:
        for base in getattr(kind, "__mro__", ()):
            if issubclass(base, Record) and user not in found.setdefault(base, []):
                found[base].append(user)
    return found


if __name__ == "__main__":
    print(INTRODUCTION)
    for record, names in sorted(users().items(), key=lambda item: item[0].__name__):
        if lines := rows(record):
            title = re.sub("(?<=.)(?=[A-Z])", " ", record.__name__.removesuffix("Settings")).capitalize()
            print(f"\n## {title}\n\nFor {', '.join(names)}.\n")
            print("| Setting | Default | Allowed | Meaning |", "| --- | --- | --- | --- |", *lines, sep="\n")
