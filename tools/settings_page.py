"""Print docs/settings.md from the settings records."""

import json
from typing import Literal, get_args, get_origin

from radiomap_core import job_settings, log_settings, node_settings, settings
from radiomap_core.plan_settings import PlanSettings
from radiomap_core.radio_settings import RadioSettings
from radiomap_core.records import Record
from radiomap_core.stand_in_settings import StandInSettings

INTRODUCTION = """# Settings

Each setting is a flag (`noise_db` is `--noise-db`; a switch also has a `--no-` form) and, where a node takes it, a
YAML key and ROS parameter of the same name. An unknown name is refused, with the nearest one.
`make docs` writes this page from the records in `radiomap_core`."""

SECTIONS: list[tuple[str, str, type[Record]]] = [
    ("Reconstructor", "`survey`, `reconstruct` and the reconstructor node", settings.ReconstructorSettings),
    ("Reconstructor node", "the reconstructor node", node_settings.ReconstructorNodeSettings),
    ("Planner", "`survey`, `plan` and the planner node", settings.PlannerSettings),
    ("Planner node", "the planner node", node_settings.PlannerNodeSettings),
    ("Survey", "`survey` and the bridge node", settings.SurveySettings),
    ("Flight", "the bridge node", node_settings.FlightSettings),
    ("Radio", "the bridge node", RadioSettings),
    ("Logs", "`reconstruct`", log_settings.LogSettings),
    ("Map", "`reconstruct`", log_settings.MapSettings),
    ("Next flight", "`plan`", PlanSettings),
    ("Autopilot stand-in", "`autopilot`", StandInSettings),
    ("Tracing", "`trace`", job_settings.TraceSettings),
    ("Training", "`train`", job_settings.TrainSettings),
    ("Benchmark", "`benchmark`", job_settings.BenchmarkSettings),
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
