"""Commands for the blocks of designs/board.sv, with their models."""

import re
from pathlib import Path

BOARD = Path(__file__).parent / "designs" / "board.sv"
MODELS = """\
import numpy as np

def chequer(frame, key):
    y, x = np.indices(frame.shape)
    return frame ^ key ^ x % 2 ^ y % 2 * 2

def synced(frame):
    return 255 - frame

def added(frame):
    return (frame + 3) % 256

def two_blocks(frame):
    rows = np.pad(added(frame), ((1, 1), (0, 0)), "edge")
    return rows[:-2] + 2 * rows[1:-1] + rows[2:] + 2 >> 2

def total(frame):
    return [[frame.sum()]]

def histogram(frame):
    counts = np.bincount(frame.ravel() >> 4, minlength=16)
    return [[sum(int(count) << 12 * place for place, count in enumerate(counts))]]

def joiner(frame):
    return frame[:, ::2] << 8 | frame[:, 1::2]

def halver(frame):
    return frame[:, ::2]
"""
SYNCED = """\
input = { data = "code", href = "href", vsync = "vsync" }
output.data = "code_out"
output.href = "href_out"
output.vsync = "vsync_out"
"""
PORTS = {
    "chequer": 'input.eof = "in_eop"\ntie.key = 90\ntie.width = "width"\ntie.height = "height"',
    "synced": SYNCED.replace(" }", ', hsync = "hsync" }') + 'output.hsync = "hsync_out"',
    "two_blocks": SYNCED,
}


def board(top, *lines, fault=None, model=None, size="12x8", source=BOARD):
    """`fault` is a name or a number. `lines` are added to ports.toml."""
    if isinstance(fault, str):
        fault = int(re.search(rf"\b{fault} = (\d+)", BOARD.read_text())[1])
    ties = [f"tie.fault = {fault or 0}"] * (top in PORTS)
    Path("ports.toml").write_text("\n".join([PORTS.get(top, ""), *ties, *lines]))
    Path("models.py").write_text(MODELS)
    design = ["--rtl", source, "--top", top, "--ports", "ports.toml"]
    return [
        "verify",
        *design,
        "--model",
        f"models.py:{model or top}",
        *["--size", size] * bool(size),
    ]
