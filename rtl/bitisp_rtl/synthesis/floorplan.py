"""Pin a bitisp core's multipliers and RAMs on an LFE5U-85F, in the order of the pipeline.

nextpnr spreads these blocks without regard to their neighbours, so that multipliers which share an
operand land a die apart. A large core also gets the source of its reset in the middle.
Everything else is still the placer's to decide, and the logic is unchanged.
This file needs only Python's own library, as `bitisp rtl` exports it.
"""

import argparse
import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

GROUPS = (4, 13, 22, 31, 40, 49, 58, 69, 78, 87, 96, 105, 114)  # first column of each four
KINDS = {
    # rows; columns within a group; site names within a group
    "MULT18X18D": ((10, 34, 58), (0, 1, 4, 5), ("MULT18_0", "MULT18_1", "MULT18_4", "MULT18_5")),
    "DP16KD": ((22, 46, 70), (0, 2, 4, 6), ("EBR0", "EBR1", "EBR2", "EBR3")),
}
LARGE = 25_000  # flip-flops, beyond which the logic needs the die's whole height
FLOPS_A_SITE = 900  # that fit above and below one site, with room to route
MIDDLE = "X63/Y47"
Blocks = dict[str, list[Any]]
"""One stage's cells of each kind, lane by lane and step by step."""


class FloorplanError(Exception):
    """The netlist has been left as it was."""


def _tracks(kind: str, count: int) -> list[list[str]]:
    """Rows of sites side by side. A single one runs to and fro over the whole die."""
    ys, offsets, names = KINDS[kind]
    places = [(x + dx, name) for x in GROUPS for dx, name in zip(offsets, names, strict=True)]
    rows = [[f"X{x}/Y{y}/{name}" for x, name in places] for y in ys]
    return rows[-count:] if count > 1 else [rows[0] + rows[1][::-1] + rows[2]]


def _numbered(name: str) -> list[Any]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def _named_blocks(module: dict[str, Any]) -> list[tuple[str, Any]]:
    """A multiplier goes by the name of its product register, which holds its lane and step."""
    nets = module["netnames"].items()
    named = {
        b: name for name, net in nets if re.search(r"_product_\d+$", name) for b in net["bits"]
    }
    flops = (c["connections"] for c in module["cells"].values() if c["type"] == "TRELLIS_FF")
    products = {pins["DI"][0]: named[pins["Q"][0]] for pins in flops if pins["Q"][0] in named}

    def name_of(name: str, cell: Any) -> str:
        wires = (bit for bits in cell["connections"].values() for bit in bits)
        return next((products[bit] for bit in wires if bit in products), name)

    blocks = [(name_of(n, c), c) for n, c in module["cells"].items() if c["type"] in KINDS]
    return sorted(blocks, key=lambda block: _numbered(block[0]))


def cores_in(module: dict[str, Any], stages: Sequence[str]) -> list[str]:
    """The path to each core that has these stages, ending in a dot unless it is the top."""
    found = (re.fullmatch(r"(.*\.|)(\w+)\.(?:buffer|front)\.\w+", n) for n in module["netnames"])
    parts = defaultdict(set)
    for match in filter(None, found):
        parts[match[1]].add(match[2])
    return sorted(path for path, names in parts.items() if names == {"guard", *stages})


def _starts(counts: Sequence[int], spans: Sequence[int], room: int) -> list[int]:
    """Centre each run of sites in its span, and then squeeze the runs into `room`."""
    starts, scale = [0], min(1, room / max(1, sum(spans)))
    for i, (count, span, end) in enumerate(zip(counts, spans, accumulate(spans), strict=True)):
        wanted = int((end - span / 2) * scale - count / 2)
        starts[-1] = min(max(starts[-1], wanted), room - sum(counts[i:]))
        starts.append(starts[-1] + count)
    return starts[:-1]


def _sites(
    chain: Sequence[Blocks], abreast: int, logic: Sequence[int]
) -> Iterator[tuple[Any, str]]:
    """Each stage gets a stretch of `abreast` tracks, among which its lanes are shared out.

    `logic` is the least stretch of each.
    """
    counts = {kind: [-(-len(blocks[kind]) // abreast) for blocks in chain] for kind in KINDS}
    spans = [max(each) for each in zip(*counts.values(), logic, strict=True)]
    for kind in KINDS:
        tracks = _tracks(kind, abreast)
        if sum(counts[kind]) > len(tracks[0]):
            total, most = sum(len(blocks[kind]) for blocks in chain), abreast * len(tracks[0])
            raise FloorplanError(f"it has {total} {kind}, and the floorplan has room for {most}")
        starts = _starts(counts[kind], spans, len(tracks[0]))
        for blocks, count, start in zip(chain, counts[kind], starts, strict=True):
            for i, cell in enumerate(blocks[kind]):
                yield cell, tracks[i // count][start + i % count]


def _centre_reset(module: dict[str, Any]) -> list[tuple[Any, str]]:
    """The largest reset starts in the middle, since from a side it would be the slowest path.

    nextpnr packs a LUT with a flip-flop that it feeds, and can then pin neither. So the resets
    get a copy of their LUT, and the flip-flop before that is pinned only if no logic feeds it.
    """
    cells = module["cells"]
    pins = [cell["connections"] for cell in cells.values()]
    loads = Counter(bit for own in pins for bit in own.get("LSR", ()) if isinstance(bit, int))
    reset = [bit for bit, _ in loads.most_common(1)]
    sites, sources = [], reset
    for name, lut in [(n, c) for n, c in cells.items() if c["connections"].get("Z") == reset]:
        if lut["type"] == "LUT4":
            nets = (bit for net in module["netnames"].values() for bit in net["bits"])
            wired = (bit for own in pins for bits in own.values() for bit in bits)
            fresh = [1 + max(bit for bit in (*nets, *wired) if isinstance(bit, int))]
            copy = {**lut, "attributes": {}, "connections": {**lut["connections"], "Z": fresh}}
            cells[f"{name}_copy"] = copy
            for own in (own for own in pins if own.get("LSR") == reset):
                own["LSR"] = fresh
            sites.append((copy, f"{MIDDLE}/SLICEA.K0"))
            sources = [bits[0] for bits in lut["connections"].values()]
    logic = {bit for own in pins for pin in ("Z", "S0", "S1") for bit in own.get(pin, ())}
    flops = (c for c in cells.values() if c["type"] == "TRELLIS_FF")
    before = [c for c in flops if c["connections"]["Q"][0] in sources][:1]
    free = (c for c in before if c["connections"]["DI"][0] not in logic)
    return sites + [(flop, f"{MIDDLE}/SLICEB.FF0") for flop in free]


def floorplan(module: dict[str, Any], stages: Sequence[str], paths: Sequence[str]) -> int:
    """Add BEL attributes to the cores at `paths` in a flat Yosys JSON module. Returns how many."""
    chain = {(path, stage): Blocks({k: [] for k in KINDS}) for path in paths for stage in stages}
    for name, cell in _named_blocks(module):
        for path in (path for path in paths if name.startswith(path)):
            owner = name.removeprefix(path).removeprefix("control.").split(".")[0]
            owner = owner.removesuffix("_loader")
            chain[path, owner if owner in stages else stages[0]][cell["type"]].append(cell)
    has_lanes = any(".lane_1." in name for name in module["netnames"])
    flops = [name for name, cell in module["cells"].items() if cell["type"] == "TRELLIS_FF"]
    owned = [sum(name.startswith(f"{path}{stage}.") for name in flops) for path, stage in chain]
    is_large = sum(owned) > LARGE
    logic = [count // FLOPS_A_SITE * is_large for count in owned]
    for abreast in (3, 1) if is_large else (2, 3, 1) if has_lanes else (1,):
        try:
            sites = list(_sites(list(chain.values()), abreast, logic))
            break
        except FloorplanError:
            if abreast == 1:
                raise
    sites += _centre_reset(module) if is_large else []
    for cell, site in sites:
        cell["attributes"]["BEL"] = site
    return len(sites)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stages", help="the core's, in order, with commas between")
    parser.add_argument("netlist", type=Path, help="from Yosys: synth_ecp5 -json")
    parser.add_argument("output", type=Path, help="for nextpnr-ecp5 --85k --json")
    options = parser.parse_args()
    try:
        stages, netlist = options.stages.split(","), json.loads(options.netlist.read_text())
        tops = [each for each in netlist["modules"].values() if "top" in each["attributes"]]
        if not (paths := tops and cores_in(tops[0], stages)):
            raise FloorplanError(f"it has no flattened bitisp core of {', '.join(stages)}")
        count = floorplan(tops[0], stages, paths)
        partial = options.output.with_name(f"{options.output.name}.partial")
        partial.write_text(json.dumps(netlist))
        partial.replace(options.output)
    except (FloorplanError, OSError, ValueError, KeyError) as error:
        sys.exit(f"error: cannot place {options.netlist}: {error}")
    print(f"pinned {count} blocks of {', '.join(path[:-1] or 'the top' for path in paths)}")


if __name__ == "__main__":
    main()
