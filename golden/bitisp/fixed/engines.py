"""Choosing an engine by name."""

from bitisp.errors import BitispError
from bitisp.fixed.numpy_engine import NumpyFixed
from bitisp.fixed.value import Fixed

Engine = type[Fixed]
"""An engine is the class of its values: `engine(raw, fmt)` makes one."""

ENGINES = ("numpy", "fxpmath")


def load_engine(name: str) -> Engine:
    if name == "numpy":
        return NumpyFixed
    if name == "fxpmath":
        from bitisp.fixed.fxpmath_engine import FxpFixed

        return FxpFixed
    raise BitispError(f"unknown engine {name!r}: choose {', '.join(ENGINES)} or c")
