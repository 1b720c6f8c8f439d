"""Turning settings records into command-line flags."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any

import typer

from radiomap_core.settings.record import Record


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each parameter that is a Record by one flag per setting. Records share a flag of the same name."""
    parameters = inspect.signature(command, eval_str=True).parameters
    records: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in parameters.items()
        if Record in getattr(parameter.annotation, "__mro__", ())
    }
    plain = {name: parameter for name, parameter in parameters.items() if name not in records}
    flags: dict[str, inspect.Parameter] = {}
    for record in records.values():
        for name, field in record.model_fields.items():
            option = typer.Option(help=field.description, rich_help_panel=panel_of(record, name))
            annotation: Any = Annotated[field.annotation, option]
            default = inspect.Parameter.empty if field.is_required() else field.get_default(call_default_factory=True)
            keyword = inspect.Parameter.KEYWORD_ONLY
            flags.setdefault(name, inspect.Parameter(name, keyword, default=default, annotation=annotation))

    def run(**values: Any) -> None:
        settings = {name: record.pick(values) for name, record in records.items()}
        command(**{name: values[name] for name in plain}, **settings)

    merged = {**flags, **plain}
    ordered = [merged[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in {**plain, **flags}]
    run.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in ordered}
    run.__name__ = command.__name__
    run.__doc__ = command.__doc__
    return run


def panel_of(record: type[Record], setting: str) -> str:
    """The `panel` of the record that first declares the setting. Without one, StandInSettings gives "Stand in"."""
    owner = next(base for base in reversed(record.__mro__) if setting in inspect.get_annotations(base))
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", owner.__name__.removesuffix("Settings"))
    return str(vars(owner).get("panel", words.capitalize()))
