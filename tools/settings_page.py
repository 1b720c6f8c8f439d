"""Print docs/settings.md from the nodes' settings records."""

import inspect
import json
from typing import Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from radiomap.settings.parameter_file import NODE_SETTINGS
from radiomap_core.settings.node import NodeSettings
from radiomap_core.settings.record import Record

INTRODUCTION = """# Settings

`radiomap COMMAND --help` lists a command's flags. Here are the nodes' YAML keys and ROS parameters, with defaults.
A flag has the same name: `noise_db` is `--noise-db`, and a switch also has a `--no-` form. A name or a value that is
not allowed is refused, with the nearest name or the range. `make docs` writes this page."""


def entry(name: str, field: FieldInfo) -> str:
    default = "" if field.default in (None, "", []) else f"={json.dumps(field.default)}".replace('"', "")
    choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
    notes = ", ".join(f"`{choice}`" for choice in choices) or interval(field)
    return f"- `{name}{default}`: {field.description}" + (f" ({notes})" if notes else "")


def interval(field: FieldInfo) -> str:
    """The allowed range, where it has an upper end."""
    bounds = {
        key: getattr(rule, key) for rule in field.metadata for key in ("gt", "ge", "lt", "le") if hasattr(rule, key)
    }
    if len(bounds) < 2:
        return ""
    low, high = (f"{bound:.10g}" for bound in sorted(bounds.values()))
    return f"{'over ' if 'gt' in bounds else ''}{low} to {'under ' if 'lt' in bounds else ''}{high}"


def entries(record: type[Record], without: type[Record] = Record) -> list[str]:
    """The record's settings, those of one base together."""
    names = dict.fromkeys(name for base in reversed(record.__mro__) for name in inspect.get_annotations(base))
    fields = record.model_fields
    return [entry(name, fields[name]) for name in names if name in fields and name not in without.model_fields]


if __name__ == "__main__":
    print(INTRODUCTION)
    print("\n## Every node\n", *entries(NodeSettings), sep="\n")
    for node, record in NODE_SETTINGS.items():
        print(f"\n## {node}\n", *entries(record, without=NodeSettings), sep="\n")
