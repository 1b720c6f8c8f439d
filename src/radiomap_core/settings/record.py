"""Typed records of settings, from which flags, YAML keys, ROS parameters and the reference page all come."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from radiomap_core.errors import RadiomapError

R = TypeVar("R", bound="Record")


class Record(BaseModel):
    """A flat, frozen group of settings. A bad value is a RadiomapError that names it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)
    retired: ClassVar[tuple[str, ...]] = ()  # keys that are no settings, but that a stored settings file may hold

    def __init__(self, **values: Any) -> None:
        reject_unknown(values, type(self).model_fields)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise RadiomapError("; ".join(_explain(problem) for problem in error.errors())) from None

    @classmethod
    def pick(cls: type[R], values: Mapping[str, Any]) -> R:
        """Build the record from those of the values that belong to it."""
        return cls(**{key: value for key, value in values.items() if key in cls.model_fields})

    @classmethod
    def upgraded(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """A settings file's values without the retired keys. A record that has any gives them their meaning here."""
        return {key: value for key, value in stored.items() if key not in cls.retired}


def reject_unknown(keys: Iterable[str], known: Iterable[str]) -> None:
    names = list(known)
    for key in keys:
        if key not in names:
            nearest = get_close_matches(str(key).lower(), names, n=1, cutoff=0)[0]
            raise RadiomapError(f"there is no setting {key}; the nearest is {nearest}")


def _explain(problem: Mapping[str, Any]) -> str:
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{problem['loc'][0]} is {problem['input']!r}, but {reason}" if problem["loc"] else reason
