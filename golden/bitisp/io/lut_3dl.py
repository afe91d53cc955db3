"""The syntax of Autodesk's .3dl files: a line of input codes, then rows with blue fastest."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io.cube_file import CubeFile, Lut

_KEYWORDS = ("3DMESH", "MESH", "LUT8", "GAMMA")
_DEPTHS = (8, 10, 12, 16)


@lru_cache(maxsize=4)
def parse_3dl(path: Path, text: str) -> tuple[CubeFile, list[str]]:
    """The table, and a note if its depth had to be assumed."""
    rows: list[list[float]] = []
    bits = 0
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].replace("\x1a", "").upper().split()
        if words[:1] == ["MESH"] and words[-1].isdecimal() and len(words) == 3:
            bits = int(words[-1])
        elif words and words[0] not in _KEYWORDS:
            if not "".join(words).isdecimal() or (rows and len(words) != 3):
                raise BitispError(f"{path}, line {number}: a .3dl row is three whole numbers")
            rows.append([float(word) for word in words])
    side = round(len(rows) ** (1 / 3))
    if rows and (len(rows[0]) != 3 or len(rows) != side**3):
        mesh = np.array(rows.pop(0))
        side = len(mesh)
        # The usual mesh, 0 64 ... 960 1023, is even but for its last step.
        if np.abs(mesh - np.linspace(0, mesh[-1], side)).max() > 2:
            raise BitispError(f"{path}: a .3dl with unevenly spaced nodes is not read; use .cube")
    if side < 2 or len(rows) != side**3:
        raise BitispError(f"{path}: expected {max(side, 2) ** 3} rows of .3dl, not {len(rows)}")
    nodes, notes = np.reshape(rows, (side, side, side, 3)).transpose(2, 1, 0, 3), []
    if not 0 < bits <= 32:
        # As OpenColorIO does, allow for outputs of up to twice full scale.
        bits = next((n for n in _DEPTHS if nodes.max() < 2 << n), _DEPTHS[-1])
        notes.append(
            f"outputs reach {nodes.max():g}, and are read as {bits}-bit codes; "
            f"a line `Mesh {(side - 1).bit_length() - 1} BITS` would state their depth"
        )
    table = Lut(nodes / ((1 << bits) - 1), np.zeros(3), np.ones(3))
    return CubeFile(None, table, video_in=False, video_out=False), notes
