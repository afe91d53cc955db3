"""What commands print: results on stdout, everything else on stderr. Text is never markup."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from typing import Any, TextIO

STANDARD_OUTPUT = ("-", "/dev/stdout")
_results: ContextVar[TextIO] = ContextVar("results")


def note(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def emit(data: Mapping[str, Any], text: str, *, as_json: bool) -> None:
    """Print a command's result, for a program or for a person."""
    if as_json:
        print_json(data)
    else:
        print(text)


def print_json(data: Mapping[str, Any]) -> None:
    print(json.dumps(data, default=str, allow_nan=False), file=standard_output())


def standard_output() -> TextIO:
    """The real one, even under `results_only`."""
    return _results.get(sys.stdout)


@contextmanager
def results_only(wanted: bool) -> Iterator[None]:
    """Keep standard output for JSON or video, whatever a user's model or plugin prints."""
    token = _results.set(sys.stdout)
    try:
        with redirect_stdout(sys.stderr if wanted else sys.stdout):
            yield
    finally:
        _results.reset(token)
