"""The files of the models."""

from collections.abc import Iterable
from pathlib import Path

_HERE = Path(__file__).parent
MODELS = {path.stem: path for path in sorted((_HERE / "models").glob("*.sv"))}
SHARED = [_HERE / "shared" / "bitisp_macros.svh", *sorted((_HERE / "shared").glob("*.sv"))]
FILE = "bitisp_primitives.sv"
"""The one generated source that holds all that a design needs of them."""


def model_verilog(names: Iterable[str], contents: str = "") -> str:
    """These models and no others, so that none can stand in for a module of the user's."""
    text = "".join(path.read_text() for path in [*SHARED, *(MODELS[name] for name in names)])
    return text.replace("    // contents\n", contents)
