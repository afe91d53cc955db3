"""The few faults of a Verilog design under which its simulation and its hardware differ."""

import json
import sys
from collections.abc import Iterator
from dataclasses import astuple, replace
from functools import cache
from pathlib import Path

from bitisp.build_cache import cached
from bitisp_sim.hdl.drivers import two_drivers
from bitisp_sim.hdl.finding import Finding, place_of
from bitisp_sim.hdl.flow.clocks import Clocking, Wiring
from bitisp_sim.hdl.flow.design import Design
from bitisp_sim.hdl.flow.graph import Flow, Masks, Net, Process, reach
from bitisp_sim.hdl.races import races
from bitisp_sim.hdl.syntax_tree import Tree

_UNKNOWN = Wiring()
_DEPTH = 20_000
"""Python frames. A chain of `else if` takes several for each link."""


def findings(tree: Tree, wiring: Wiring = _UNKNOWN) -> list[Finding]:
    """One for each kind and line, however many instances have it. The worst come first."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _DEPTH))
    try:
        design = Design(tree)
        found = [*races(design, Clocking(design.inputs, wiring)), *two_drivers(design)]
        found += [*_stale(design, wiring), *_latches(design)]
    finally:
        sys.setrecursionlimit(limit)
    unique: dict[tuple[str, str], Finding] = {}
    for finding in sorted(found, key=lambda f: (not f.forbids_pass, f.only_in_icarus)):
        if finding.place:
            first = unique.setdefault(key := (finding.kind, finding.place), finding)
            outputs = sorted({*first.early_outputs, *finding.early_outputs})
            unique[key] = replace(first, early_outputs=outputs)
    return list(unique.values())


def cached_findings(tree: Tree, wiring: Wiring = _UNKNOWN) -> list[Finding]:
    """A whole ISP takes a second, which is as long as a short run of it."""

    def write(folder: Path) -> None:
        found = [astuple(finding) for finding in findings(tree, wiring)]
        (folder / "findings.json").write_text(json.dumps(found))

    code = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    key: list[str | bytes] = [tree.key, repr((wiring, Path.cwd())), *code]
    stored = json.loads(cached("lint", key, "findings.json", write).read_text())
    return [Finding(*fields) for fields in stored]


def _stale(design: Design, wiring: Wiring) -> Iterator[Finding]:
    """Combinational logic that a simulator does not run again when something that it read moves."""

    @cache
    def moving(*, in_a_frame: bool) -> Masks:
        tied = wiring.tied if in_a_frame else {}
        start = {net: net.bits & ~tied.get(net.name, 0) for net in design.inputs}
        start |= {w.net: w.net.bits for p in design.processes if p.edges for w in p.writes}
        return reach(start, lambda _: True)

    for process in design.processes:
        if process.edges or process.node["type"] == "PIN":
            continue
        for flow, unseen, kind in _unseen_reads(process):
            net, read = flow.term.net, flow.term.read
            if read and unseen & moving(in_a_frame=False).get(net, 0):
                lagging = unseen & moving(in_a_frame=True).get(net, 0)
                text, remedy = (part.format(net.name) for part in _STALE[kind])
                yield Finding(
                    "evaluation order" if kind == "early" else "sensitivity list",
                    place_of(design.tree, process.node if kind == "unlisted" else read.node),
                    text,
                    remedy,
                    forbids_pass=bool(design.used(flow) & lagging),
                    only_in_icarus=process.listed is None,
                )


_STALE = {
    "unlisted": (
        "{} is missing from the sensitivity list: hardware follows it, and a simulator does not",
        "write always @*",
    ),
    "hidden": (
        "{} is read inside a function or a task and is no argument of it: hardware follows it, "
        "and most simulators do not",
        "pass {} as an argument",
    ),
    "early": (
        "{} is read before this combinational block writes it: hardware uses the new value, "
        "and most simulators the last one",
        "assign {} before it is read",
    ),
}


def _unseen_reads(process: Process) -> Iterator[tuple[Flow, int, str]]:
    blocking: Masks = {}
    for write in process.writes:
        if write.is_blocking and write.node["type"] != "ASSIGNW":
            blocking[write.net] = blocking.get(write.net, 0) | write.mask
    direct = {f.term.net for f in process.reads if f.term.read and not f.term.read.in_function}
    for flow in process.reads:
        net, taken, *_, read = flow.term
        if own := taken & blocking.get(net, 0):
            early = own & _assigned_later(process, net, read.after.get(net, {})) if read else 0
            if early and not _fed_back(flow):
                yield flow, early, "early"
        elif process.listed is not None:
            if unlisted := taken & ~process.listed.get(net, 0):
                yield flow, unlisted, "unlisted"
        elif net not in direct and process.node.get("keyword") not in (
            "always_comb",
            "always_latch",
        ):
            yield flow, taken, "hidden"


def _assigned_later(process: Process, net: Net, values: Masks) -> int:
    """The bits that no path has written so far, and that every path writes in the end."""
    later = ~process.held.get(net, net.bits)
    for value, mask in values.items():
        if value is not net:
            later &= ~mask
    return later


def _fed_back(flow: Flow) -> int:
    """The bits of a read that the same process writes back, as `q = enable ? d : q` does."""
    after = reach({flow.target: flow.term.given}, lambda step: step.process is flow.process)
    return after.get(flow.term.net, 0) & flow.term.taken


def _latches(design: Design) -> Iterator[Finding]:
    for process in design.processes:
        if process.node.get("keyword") == "always_latch":
            continue
        held = process.held
        nets = [w.net for w in process.writes if w.mask & held.get(w.net, 0) and not w.is_vague]
        nets += [f.term.net for f in process.reads if f.term.net in held and _fed_back(f)]
        for net in nets:
            if not design.is_temporary(net, process):
                text = (
                    f"{net.name} keeps its value on some path through this block, so it is a "
                    "latch, whose timing and glitches no simulation here shows"
                )
                remedy = f"give {net.name} a default value"
                yield Finding("latch", place_of(design.tree, process.node), text, remedy)
