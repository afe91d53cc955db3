"""Gives each value the name and the line that it has in the stage's own code."""

import inspect
import linecache
import re

from bitisp.compiled.engine import Recorded
from bitisp.compiled.graph import Node
from bitisp.neighbourhood import Window
from bitisp.user_code import formula_frames


def note_origin(node: Node) -> None:
    """For each new value. Those before it have been given their names by now."""
    for frame in formula_frames(inspect.currentframe(), "bitisp.compiled.recording"):
        node.line = node.line or linecache.getline(frame.f_code.co_filename, frame.f_lineno).strip()
        for name, held in frame.f_locals.items():
            for value in held if isinstance(held, list | tuple) else [held]:
                value = value.padded if isinstance(value, Window) else value
                is_name = re.fullmatch(r"[a-z]\w*", name, re.ASCII)
                if isinstance(value, Recorded) and is_name and not value.node.name:
                    value.node.name, value.node.fmt = name, value.fmt
