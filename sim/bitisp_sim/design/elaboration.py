"""bitisp's own core for a config, without doing again what an earlier run has done."""

from dataclasses import replace
from pathlib import Path

from bitisp import Config
from bitisp_rtl import RegisterMap
from bitisp_rtl.emit.design import Design
from bitisp_rtl.values import Values
from bitisp_sim.simulators.cache import cached, digest

_KEPT = 32
_designs: dict[str, Design] = {}


def _all_but_the_frame_size(config: Config) -> str:
    stages = config.build_stages()
    core = config.core.model_dump(exclude={"width", "height"}), config.core.max_size
    tables = [table.raw.tobytes() for stage in stages for table in stage.tables.values()]
    return digest([repr([core, *((stage.input, stage.params) for stage in stages)]), *tables])


def elaborate(config: Config) -> tuple[Design, str, Values]:
    """A design with the right top and ports; and the logic and values that `bitisp rtl` exports.

    Amaranth takes seconds, so one elaboration serves every picture of a run. Yosys's Verilog is
    kept in the build cache.
    """
    key = _all_but_the_frame_size(config)
    design = _designs.get(key) or Design(config)
    _designs[key] = design
    for oldest in list(_designs)[:-_KEPT]:
        _designs.pop(oldest, None)

    def write_logic(folder: Path) -> None:
        (folder / "core.v").write_text(design.logic)

    logic = cached("verilog", design.logic_key(), "core.v", write_logic).read_text()
    registers = RegisterMap(config)
    constants = {
        module: {name: registers[name].word for name in words}
        for module, words in design.values.constants.items()
    }
    return design, logic, replace(design.values, constants=constants)
