"""The design under test, ready to be built: our own core, or anyone's RTL."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import bitisp_rtl
from bitisp import BitispError, Config
from bitisp_rtl.emit.port import Port
from bitisp_sim.portmap.adapter import adapter_verilog, statistic_ports
from bitisp_sim.portmap.binding import Binding, bind
from bitisp_sim.portmap.drive import Driven, drive
from bitisp_sim.portmap.file import PortMap, Tie
from bitisp_sim.portmap.finder import Bits
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.targets.elaboration import exported_core, loadable_core
from bitisp_sim.targets.user_rtl import UserRtl, inspect_rtl

_EDGE_PORTS = {
    "camera": "cam_pclk",
    "sync": "vid_de",
    "bus-clock": "s_axil_aclk",
    "prot": "s_axil_awprot",
}


def size_writes(width: int, height: int) -> list[tuple[int, int]]:
    """They set the frame size of any core that bitisp has exported, and commit."""
    return [(0x20, width), (0x24, height), (0x0C, 1)]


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
    """Where a user's design's own relative paths lead from."""
    driven: Driven = field(default_factory=Driven)
    stage_port: str = "dut.{}.o_"
    """How the paths of a stage's output ports start, inside a bitisp core."""
    blanking: int = 0
    """Clocks for which its rig may keep it waiting."""

    @property
    def is_users(self) -> bool:
        return self.folder is not None

    @property
    def has_rig(self) -> bool:
        return "bitisp_rig.sv" in self.design.generated

    def driving(self, config: Config, ties: Mapping[Bits, Tie] | None = None) -> "Dut":
        """The same design, given this config's numbers as its port map says."""
        driven, binding = drive(self.binding, config, ties), self.binding
        if self.is_users and binding.is_bitisp_core and binding.bus and not driven.writes:
            # An exported bitisp core. It keeps its own settings, but must learn the frame size.
            driven.writes = size_writes(config.core.width, config.core.height)
        return replace(self, config=config, driven=driven)

    def written(self, config: Config) -> "Dut":
        """A bitisp core, taken to this config over its bus."""
        driven = replace(self.driven, writes=bitisp_rtl.RegisterMap(config).writes())
        return replace(self, config=config, driven=driven)

    def with_map(self, changes: dict[str, object]) -> "Dut":
        return replace(self, binding=self.binding.with_map(changes))

    def sources(self, *, probed: bool = False) -> Sources:
        """The design with its adapter. `probed` lets the harness tap the stream after any stage."""
        stages, binding = self.config.build_stages() if probed else (), self.binding
        rows = len(self.driven.script)
        adapter = adapter_verilog(self.top, binding, self.parameters, rows, stages, self.stage_port)
        sizes = {
            "STAT_BITS": sum(port.width for _, _, port in statistic_ports(binding)) or 1,
            "UPDATE_BITS": len(binding.statistics) or 1,
            "IN_LANES": binding.input.lanes,
            "OUT_LANES": binding.output.lanes,
            "CLOCKS_PER_TICK": binding.port_map.clocks_per_enable,
        }
        generated = {**self.design.generated, "bitisp_adapter.sv": adapter}
        return replace(self.design, generated=generated, harness_parameters=sizes)

    def write_memories(self, folder: Path) -> None:
        driven = {"ties": self.driven.ties, "script": self.driven.script}
        for name, words in {**self.memories, **driven}.items():
            (folder / f"{name}.hex").write_text("".join(f"{word:x}\n" for word in words))


def own_core(config: Config, *, exact: bool = False, seed: int = 1) -> Dut:
    """The core that `bitisp rtl` exports. Unless `exact`, its numbers are loaded at run time.

    If it has edges it stands in a rig, whose clocks follow from the `seed`.
    """
    core = exported_core(config) if exact else loadable_core(config)
    files = {"bitisp_core.v": core.logic, "bitisp_values.sv": core.values}
    if config.core.edges:
        dut = _in_a_rig(config, core.top, Sources(files), core.ports, seed)
        dut = replace(dut, memories=core.memories).driving(config)
        return dut.written(config) if "bus-clock" in config.core.edges else dut
    binding = bind(core.top, core.ports, PortMap(), config)
    return Dut(core.top, config, binding, Sources(files), memories=core.memories)


def _in_a_rig(config: Config, top: str, sources: Sources, ports: Sequence[Port], seed: int) -> Dut:
    from bitisp_sim.targets import rig

    clocks = rig.Clocks.drawn(seed)
    text, ports, port_map = rig.rig(config, top, ports, clocks)
    binding = bind(rig.TOP, ports, port_map, config)
    binding.notes += clocks.notes(config)
    sources = replace(sources, generated={**sources.generated, "bitisp_rig.sv": text})
    wait = rig.longest_wait(config)
    return Dut(rig.TOP, config, binding, sources, stage_port="dut.core.{}.o_", blanking=wait)


def _edges_of(ports: Sequence[Port]) -> set[str]:
    """Those of a core that bitisp exported. Any other design has none."""
    names = {port.name for port in ports}
    return {edge for edge, port in _EDGE_PORTS.items() if {port, "stream_errors"} <= names}


def user_design(config: Config, rtl: UserRtl, *, own_model: bool = False, seed: int = 1) -> Dut:
    """It has no numbers yet: see `driving`. A core that was exported with edges gets a rig."""
    found = inspect_rtl(rtl)
    if (edges := _edges_of(found.ports)) and not (rtl.ports or own_model):
        if edges != {*config.core.edges}:
            raise BitispError(
                f"{rtl.top} has the edges {', '.join(sorted(edges))}: give the config and the "
                "--edge options that it was exported with"
            )
        dut = _in_a_rig(config, found.top, found.sources, found.ports, seed)
        return replace(dut, folder=found.folder)
    binding = bind(
        rtl.top, found.ports, found.port_map, config, own_model=own_model, any_case=found.is_vhdl
    )
    binding.notes[:0] = found.notes
    return Dut(found.top, config, binding, found.sources, found.parameters, folder=found.folder)
