"""The step of `make lint` that runs Verilator's linter on the HDL that bitisp ships."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bitisp_sim.hdl.primitives.library import MODELS, SHARED
from bitisp_sim.simulators.tools import find_verilator

# A model declares every parameter and port of the vendor's, and compares texts of any length.
# Its registers have a power-up value, and a parameter says whether a reset is synchronous.
_WAIVED = "UNUSEDPARAM UNUSEDSIGNAL PINCONNECTEMPTY WIDTHEXPAND PROCASSINIT SYNCASYNCNET"
MODEL_WAIVERS = [f"-Wno-{name}" for name in _WAIVED.split()]

DESIGNS = {top: [*MODEL_WAIVERS, *SHARED, path] for top, path in MODELS.items()}
"""By top module, its files and options."""


def lint(top):
    arguments = ["--lint-only", "-Wall", "--top-module", top, *DESIGNS[top]]
    status, output = find_verilator()(arguments, Path.cwd())
    return f"{top}:\n{output}" if status else ""


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        sys.exit("".join(pool.map(lint, DESIGNS)) or None)
