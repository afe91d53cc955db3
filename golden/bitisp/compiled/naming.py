"""Gives each value the name and the line that it has in the stage's own code."""

import inspect
import linecache
import re
from collections.abc import Iterator
from types import FrameType

from bitisp.compiled.engine import Recorded
from bitisp.compiled.graph import Node
from bitisp.neighbourhood import Window

_FRAMEWORK = re.compile(r"bitisp\.(?!stages\.|blocks\.|matrix_stage)")


def _stage_frames() -> Iterator[FrameType]:
    """The innermost first."""
    frame = inspect.currentframe()
    while frame and (module := frame.f_globals["__name__"]) != "bitisp.compiled.recording":
        if not _FRAMEWORK.match(module):
            yield frame
        frame = frame.f_back


def note_origin(node: Node) -> None:
    """For each new value. Those before it have been given their names by now."""
    for frame in _stage_frames():
        node.line = node.line or linecache.getline(frame.f_code.co_filename, frame.f_lineno).strip()
        for name, held in frame.f_locals.items():
            for value in held if isinstance(held, list | tuple) else [held]:
                value = value.padded if isinstance(value, Window) else value
                is_name = re.fullmatch(r"[a-z]\w*", name, re.ASCII)
                if isinstance(value, Recorded) and is_name and not value.node.name:
                    value.node.name, value.node.fmt = name, value.fmt
