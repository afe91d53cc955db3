"""The design under test, ready to be built: our own core, or anyone's Verilog."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from bitisp import Config
from bitisp_rtl import RegisterMap
from bitisp_rtl.values import Values, unsigned_bits
from bitisp_sim.design.adapter import adapter_verilog, hdl_templates, statistic_ports
from bitisp_sim.design.binding import Binding, bind
from bitisp_sim.design.elaboration import elaborate
from bitisp_sim.design.portmap import PortMap
from bitisp_sim.design.user_rtl import UserRtl, inspect_rtl
from bitisp_sim.simulators.sources import Sources


@dataclass(frozen=True)
class Dut:
    top: str
    config: Config
    binding: Binding
    design: Sources
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    memories: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """Words that the simulation reads as it starts, by file name."""
    folder: Path | None = None
    """Where the design's own relative paths lead from."""

    def sources(self, *, probed: bool = False) -> Sources:
        """The design with its adapter. `probed` lets the harness tap the stream after any stage."""
        stages = self.config.build_stages() if probed else ()
        adapter = adapter_verilog(self.top, self.binding, self.parameters, stages)
        widths = {
            "STAT_BITS": sum(port.width for _, _, port in statistic_ports(self.binding)) or 1,
            "UPDATE_BITS": len(self.binding.statistics) or 1,
        }
        generated = {**self.design.generated, "bitisp_adapter.sv": adapter}
        return replace(self.design, generated=generated, harness_parameters=widths)

    def write_memories(self, folder: Path) -> None:
        for name, words in {**self.memories, "ties": list(self.binding.ties.values())}.items():
            (folder / f"{name}.hex").write_text("".join(f"{word:x}\n" for word in words))


def loadable_values(values: Values) -> tuple[str, dict[str, Sequence[int]]]:
    """Twins of the values modules that read their numbers from files, and those numbers."""
    memories = {name: rom.words for name, rom in values.roms.items()}
    for name, words in values.constants.items():
        memories[name] = [unsigned_bits(word) for word in words.values()]
    return hdl_templates().get_template("values.sv.j2").render(values=values), memories


def own_core(config: Config, *, exact: bool = False) -> Dut:
    """The core that `bitisp rtl` exports. Unless `exact`, its numbers are loaded at run time."""
    design, logic, numbers = elaborate(config)
    values, memories = (numbers.verilog(), {}) if exact else loadable_values(numbers)
    sources = Sources({"bitisp_core.v": logic, "bitisp_values.sv": values})
    binding = bind(design.top, design.ports, PortMap(), config)
    return Dut(design.top, config, binding, sources, memories=memories)


def user_design(config: Config, rtl: UserRtl) -> Dut:
    found = inspect_rtl(rtl)
    binding = bind(rtl.top, found.ports, found.port_map, config)
    if binding.is_bitisp_core and binding.bus and not binding.writes:
        # An exported bitisp core. It keeps its own settings, but must learn the frame size.
        registers = RegisterMap(config)
        binding.writes = [(registers[n].address, registers[n].reset) for n in ("width", "height")]
        binding.writes.append((registers["commit"].address, 1))
    return Dut(rtl.top, config, binding, found.sources, found.parameters, folder=found.folder)
