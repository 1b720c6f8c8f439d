"""What a report says of its inputs and settings. It goes to other people, so it names files without their folders."""

import re
from collections.abc import Iterator
from typing import Any

SECTIONS = {"counts": "Counts", "timings_s": "Timings in seconds", "settings": "Settings"}
NO_PATHS = re.compile(r"topic|column|frame|namespace|title|where|transmitter$")  # settings that may hold a slash
FOLDERS = re.compile(r"(?<![\w/\\:.])(?:[A-Za-z]:|~)?[/\\](?:[^/\\\s]+[/\\])+(?=[^/\\\s]+\.\w)")


def provenance(metrics: dict[str, Any], notes: list[str]) -> dict[str, Any]:
    """The `inputs`, `dropped`, `notes`, `stop_reason` and `sections` that the template shows."""
    inputs = metrics.get("inputs") or []
    paths = [file["name"] for file in inputs]
    paths += [value for key, value in _flat(metrics.get("settings") or {}) if not NO_PATHS.search(key)]
    paths = sorted((path for path in paths if _file_name(path) != path), key=len, reverse=True)

    def private(text: str) -> str:
        for path in paths:
            text = text.replace(path, _file_name(path))
        return FOLDERS.sub("", text)

    return {
        "inputs": [file | {"name": _file_name(file["name"])} for file in inputs],
        "dropped": [(private(reason), rows) for reason, rows in (metrics.get("dropped") or {}).items()],
        "notes": [private(note) for note in [*(metrics.get("notes") or []), *notes]],
        "stop_reason": private(metrics.get("stop_reason") or ""),
        "sections": {
            title: [(key, value if NO_PATHS.search(key) else _file_name(value)) for key, value in _flat(metrics[name])]
            for name, title in SECTIONS.items()
            if metrics.get(name)
        },
    }


def _file_name(path: str) -> str:
    return re.split(r"[/\\]", path.rstrip("/\\"))[-1] or path


def _flat(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            yield prefix + key, f"{round(value, 3) if abs(value) > 0.01 else value:.10g}"
        elif isinstance(value, list) and value:
            yield prefix + key, ", ".join(map(str, value))
        elif value not in (None, "", []):
            yield prefix + key, str(value)
