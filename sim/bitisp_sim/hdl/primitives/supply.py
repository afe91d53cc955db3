"""Gives a design the modules that it lacks: a model where there is one, else an empty one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bitisp_sim.hdl.primitives.contents import initial_contents
from bitisp_sim.hdl.primitives.instances import find_instances
from bitisp_sim.hdl.primitives.library import FILE, MODELS, model_verilog
from bitisp_sim.hdl.primitives.limits import check_parameters
from bitisp_sim.hdl.primitives.missing import Missing
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.simulators.verilator import CompileError

if TYPE_CHECKING:
    from bitisp_sim.hdl.top import Top


def _completed(sources: Sources, missing: Missing, contents: str = "") -> Sources:
    models = [name for name in missing.places if name in MODELS]
    text = model_verilog(models, contents) if models else ""
    text += "".join(missing.empty_module(name) for name in missing.places if name not in MODELS)
    return replace(sources, generated={**sources.generated, FILE: text})


def _elaborated(
    elaborate: Callable[[Sources], "Top"], sources: Sources, error: CompileError
) -> tuple["Top", Missing]:
    missing = Missing()
    while missing.learn(error.output):
        try:
            return elaborate(_completed(sources, missing)), missing
        except CompileError as another:
            error = another
    if empty := sorted(missing.places.keys() - MODELS.keys()):
        raise missing.error(empty)
    raise error


def supply(
    elaborate: Callable[[Sources], "Top"],
    sources: Sources,
    error: CompileError,
    folders: Sequence[Path],
    *,
    ports_only: bool,
) -> "Top":
    """The design on which `elaborate` gave `error`. Memory files are looked for in `folders`."""
    top, missing = _elaborated(elaborate, sources, error)
    instances = list(find_instances(top.tree, missing.places))
    used = sorted({instance.model for instance in instances})
    empty = [name for name in used if name not in MODELS]
    if ports_only:
        if empty:
            top.remarks.append(
                f"no source defines {', '.join(empty)}; `bitisp verify` will need each one's source"
            )
        return top
    if empty:
        raise missing.error(empty)

    for instance in instances:
        check_parameters(instance)
    contents, files = initial_contents(instances, folders)
    top.sources = _completed(top.sources, missing, contents)
    if used:
        top.remarks.append(f"bitisp's own models stand in for {', '.join(used)}")
    if files:
        top.remarks.append(f"their initial contents come from {', '.join(files)}")
    return top
