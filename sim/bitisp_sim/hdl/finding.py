"""A place at which a design's simulation and its hardware may differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bitisp_sim.result import Diagnosis, Result

if TYPE_CHECKING:
    from bitisp_sim.hdl.syntax_tree import Node, Tree

SHOWN = 5
_PRIMITIVES = Path(__file__).resolve().parent / "primitives"


@dataclass(frozen=True)
class Finding:
    kind: str
    place: str
    """FILE:LINE. It is empty where the text is not the user's."""
    text: str
    """What was found, and why it matters."""
    remedy: str
    forbids_pass: bool = False
    only_in_icarus: bool = False
    """Verilator simulates it as the hardware behaves, so there it forbids nothing."""
    early_outputs: Sequence[str] = ()
    """Ports of the top that change on a clock edge before `<=` would change them."""

    def forbids(self, simulator: str) -> bool:
        return self.forbids_pass and (simulator == "icarus" or not self.only_in_icarus)

    def __str__(self) -> str:
        return f"{self.place}: {self.text}"


def _lines(findings: Sequence[Finding]) -> list[str]:
    lines = [str(finding) for finding in findings]
    if len(lines) > SHOWN + 1:
        lines[SHOWN:] = [f"{len(lines) - SHOWN} more findings, the next at {findings[SHOWN].place}"]
    return lines


def place_of(tree: "Tree", node: "Node") -> str:
    path, line = tree.line(node)
    if not path or path.is_relative_to(_PRIMITIVES):
        return ""
    return f"{path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path}:{line}"


def mention(tree: "Tree", node: "Node") -> str:
    """The place of a second line that a finding is about."""
    return f"at {place}" if (place := place_of(tree, node)) else "in a module that bitisp supplies"


def apply_findings(result: Result, findings: Sequence[Finding], simulator: str) -> None:
    """One that forbids a PASS is named as the cause, before whatever else the run has shown."""
    faults = [finding for finding in findings if finding.forbids(simulator)]
    result.notes = [*result.notes, *_lines([f for f in findings if f not in faults])]
    if faults:
        result.fault = "; ".join([*_lines(faults), *filter(None, [result.fault])])
        remedies = dict.fromkeys(f"at {fault.place}, {fault.remedy}" for fault in faults[:SHOWN])
        why = "no simulation of this source shows what its hardware does"
        text = f"{why}: {'; '.join(remedies)}"
        if (other := result.diagnosis) and other.cause not in ("unknown", "uncertain"):
            text += f". As simulated, {other.explanation}"
        result.diagnosis = Diagnosis(
            faults[0].kind.replace(" ", "_"), text, stage=other.stage if other else None
        )
