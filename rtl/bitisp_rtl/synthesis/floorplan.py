"""Placing a core's multipliers and RAMs on an LFE5U-85F, in the order of the pipeline.

nextpnr spreads these blocks without regard to their neighbours. Once a design uses half of them,
multipliers that share an operand land a die apart, and those paths set Fmax. Everything else is
still the placer's to decide, and the netlist is unchanged.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

_GROUPS = (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)  # first column of each four
_KINDS = {
    # rows; columns within a group; site names within a group
    "MULT18X18D": ((10, 34, 58), (0, 1, 4, 5), ("MULT18_0", "MULT18_1", "MULT18_4", "MULT18_5")),
    "DP16KD": ((22, 46, 70), (0, 2, 4, 6), ("EBR0", "EBR1", "EBR2", "EBR3")),
}


def _sites(kind: str) -> list[str]:
    """To and fro along the rows, so that sites with near numbers are near each other."""
    rows, offsets, names = _KINDS[kind]
    sites = []
    for i, y in enumerate(rows):
        row = [f"X{x + dx}/Y{y}/{n}" for x in _GROUPS for dx, n in zip(offsets, names, strict=True)]
        sites += row[::-1] if i % 2 else row
    return sites


def _numbered(name: str) -> list[Any]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _product_names(module: dict[str, Any]) -> dict[int, str]:
    """For each wire into a product register, that register's name, which holds its step."""
    nets = module["netnames"].items()
    named = {
        bit: name for name, net in nets if re.search(r"_product_\d+$", name) for bit in net["bits"]
    }
    flops = (c["connections"] for c in module["cells"].values() if c["type"] == "TRELLIS_FF")
    return {pins["DI"][0]: named[pins["Q"][0]] for pins in flops if pins["Q"][0] in named}


def floorplan(module: dict[str, Any], stages: Sequence[str]) -> None:
    """Add BEL attributes to a flat Yosys JSON module. One that is too large is left as it is."""
    products = _product_names(module)
    blocks: dict[tuple[str, str], list[tuple[list[Any], Any]]] = defaultdict(list)
    for name, cell in module["cells"].items():
        if cell["type"] in _KINDS:
            wires = (bit for bits in cell["connections"].values() for bit in bits)
            name = next((products[bit] for bit in wires if bit in products), name)
            owner = name.split(".")[1].removesuffix("_loader")
            stage = owner if owner in stages else stages[0]
            blocks[stage, cell["type"]].append((_numbered(name), cell))

    spans = [max(len(blocks[stage, kind]) for kind in _KINDS) for stage in stages]
    for kind in _KINDS:
        sites, first = _sites(kind), 0
        if sum(spans) > len(sites):
            return
        for stage, span in zip(stages, spans, strict=True):
            cells = sorted(blocks[stage, kind], key=lambda block: block[0])
            first_site = first + (span - len(cells)) // 2
            for site, (_, cell) in zip(sites[first_site:], cells, strict=False):
                cell["attributes"]["BEL"] = site
            first += span
