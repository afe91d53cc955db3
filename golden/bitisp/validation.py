"""Turning pydantic's findings into one line that names the key and what it may be."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bitisp.errors import BitispError

M = TypeVar("M", bound=BaseModel)


def unknown(what: str, name: str, known: Iterable[str], prefix: str = "", more: str = "") -> str:
    """The message for a name that is not one of `known`. `more` follows if none is close."""
    known = list(known)
    close = get_close_matches(name, known, n=1)
    hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}{more}"
    return f"unknown {what} {prefix + name!r}: {hint}"


def _limits(schema: Any) -> tuple[float, float] | None:
    """The first pair of numeric bounds in a JSON schema."""
    if isinstance(schema, dict) and {"minimum", "maximum"} <= schema.keys():
        return schema["minimum"], schema["maximum"]
    children = schema.values() if isinstance(schema, dict) else schema
    if isinstance(schema, dict | list):
        return next(filter(None, map(_limits, children)), None)
    return None


def _progress(error: Any) -> tuple[bool, bool]:
    """Of a union's alternatives, the one that got as far as its range or length explains most."""
    return error["type"].endswith("_than_equal"), error["type"] in ("missing", "too_long")


def validate(model: type[M], data: Any, *, prefix: str = "") -> M:
    """`data` as a `model`, or a `BitispError` about the first key that is wrong."""
    if not isinstance(data, dict):
        raise BitispError(f"{prefix}: expected a [{prefix}] section, but got {data!r}")
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        error = max(failure.errors(), key=_progress)
    if not error["loc"]:
        raise BitispError(f"{prefix}: {error['msg'].removeprefix('Value error, ')}".lstrip(": "))
    key, dotted = str(error["loc"][0]), f"{prefix}." if prefix else ""
    if error["type"] == "extra_forbidden":
        raise BitispError(unknown("key", key, model.model_fields, dotted))
    limits = _limits(model.model_json_schema()["properties"][key])
    if limits and error["type"].endswith("_than_equal"):
        cause = f"{error['input']} is outside {limits[0]:g} to {limits[1]:g}"
    elif error["type"] == "missing":
        cause = f"too few values in {error['input']!r}" if len(error["loc"]) > 1 else "is missing"
    elif error["type"] == "too_long":
        cause = f"{error['input']!r} should be a list of {error['ctx']['max_length']}"
    elif error["type"] == "path_type":
        cause = f"should be a file name, in quotes (got {error['input']!r})"
    else:
        expected = error["msg"].replace("Input should", "should").replace("valid tuple", "list")
        cause = f"{expected.removeprefix('Value error, ')} (got {error['input']!r})"
    raise BitispError(f"{dotted}{key}: {cause}")
