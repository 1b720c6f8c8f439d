"""Print docs/settings.md from the settings records."""

import json
from typing import Literal, get_args, get_origin

from radiomap_core import settings
from radiomap_core.settings import benchmark, flight, logs, nodes, trace, train
from radiomap_core.settings.plan import PlanSettings
from radiomap_core.settings.radio import RadioSettings
from radiomap_core.settings.record import Record
from radiomap_core.settings.stand_in import StandInSettings

INTRODUCTION = """# Settings

Each setting is a flag (`noise_db` is `--noise-db`; a switch also has a `--no-` form) and, where a node takes it, a
YAML key and ROS parameter of the same name. An unknown name is refused, with the nearest one.
`make docs` writes this page from the records in `radiomap_core`."""

SECTIONS: list[tuple[str, str, type[Record]]] = [
    ("Reconstructor", "`survey`, `reconstruct` and the reconstructor node", settings.ReconstructorSettings),
    ("Reconstructor node", "the reconstructor node", nodes.ReconstructorNodeSettings),
    ("Planner", "`survey`, `plan` and the planner node", settings.PlannerSettings),
    ("Planner node", "the planner node", nodes.PlannerNodeSettings),
    ("Layers", "`reconstruct`, `survey`, `plan` and the bridge node", settings.LayerSettings),
    ("Motion", "`survey`, `plan` and the bridge node", settings.MotionSettings),
    ("Survey", "`survey` and the bridge node", settings.SurveySettings),
    ("Flight", "the bridge node", flight.FlightSettings),
    ("Radio", "the bridge node", RadioSettings),
    ("Logs", "`reconstruct`", logs.LogSettings),
    ("Map", "`reconstruct`", logs.MapSettings),
    ("Next flight", "`plan`", PlanSettings),
    ("Autopilot stand-in", "`autopilot`", StandInSettings),
    ("Tracing", "`trace`", trace.TraceSettings),
    ("Training", "`train`", train.TrainSettings),
    ("Benchmark", "`benchmark`", benchmark.BenchmarkSettings),
]
BOUNDS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def rows(record: type[Record]) -> list[str]:
    """The settings that the record adds to its base's."""
    lines = []
    for name in record.__annotations__:
        field = record.model_fields[name]
        allowed = [f"`{choice}`" for choice in get_args(field.annotation) if get_origin(field.annotation) is Literal]
        for rule in field.metadata:
            allowed += [f"{sign} {getattr(rule, key):g}" for key, sign in BOUNDS.items() if hasattr(rule, key)]
        default = "unset" if field.default is None else f"`{json.dumps(field.default)}`"
        lines.append(f"| `{name}` | {default} | {', '.join(allowed)} | {field.description} |")
    return lines


if __name__ == "__main__":
    print(INTRODUCTION)
    for title, users, record in SECTIONS:
        print(f"\n## {title}\n\nFor {users}.\n\n| Setting | Default | Allowed | Meaning |\n| --- | --- | --- | --- |")
        print(*rows(record), sep="\n")
