"""Python names and their signatures, as data that a test can pin."""

import inspect
from enum import Enum
from pkgutil import resolve_name

from pydantic import BaseModel


def describe(name):
    """{name: parameters} of a function, or of a class and its public members. None for what cannot be called."""
    thing = resolve_name(name)
    if not inspect.isclass(thing):
        return {name: parameters(thing)}
    if issubclass(thing, Enum):
        return {f"{name}.{member.name}": [repr(member.value)] for member in thing}
    constructed = not (issubclass(thing, Exception | BaseModel) or getattr(thing, "_is_protocol", False))
    own = [
        base for base in thing.__mro__ if base.__module__.split(".")[0] not in ("builtins", "pydantic", "typing", "abc")
    ]
    members = {member for base in own for member in vars(base) if not member.startswith(("_", "model_"))}
    members -= set(getattr(thing, "__dataclass_fields__", ()))
    found = {f"{name}.{member}": parameters(getattr(thing, member)) for member in sorted(members)}
    return {name: parameters(thing) if constructed else None, **found}


def parameters(function):
    """Each parameter as it is written without its type, such as `method=None`, with `*` before the keyword-only."""
    if not callable(function):
        return None
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(str(parameter.replace(annotation=parameter.empty)))
    return words


def assert_compatible(then, now):
    """Every call that fitted the parameters `then` fits those `now`, and means the same."""
    if then is None:
        assert now is None
        return
    positional = then[: then.index("*")] if "*" in then else then
    assert now[: len(positional)] == positional
    assert set(then) <= set(now)
    assert all("=" in added or added.startswith("*") for added in set(now) - set(then))
