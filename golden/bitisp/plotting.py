"""Figures, made without pyplot or any other global state.

Pass `parse_math=False` with any text that comes from the user, such as a file name.
"""

import io
import warnings
from typing import TYPE_CHECKING

from bitisp.errors import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def new_figure(width: float = 7.0, height: float = 4.5) -> "Figure":
    """An empty figure that lays itself out. The size is in hundreds of pixels."""
    require("matplotlib", extra="colour")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=100, layout="constrained")


def png_bytes(figure: "Figure") -> bytes:
    """The figure as a PNG file, the same from run to run."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure.savefig(buffer, format="png", dpi="figure", metadata={"Software": None})
    return buffer.getvalue()
