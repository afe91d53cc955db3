"""The design under test, as the bench sees it, whatever its kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from bitisp import Config
from bitisp.stage import Stage
from bitisp_sim.portmap.adapter import adapter_verilog, statistic_ports
from bitisp_sim.portmap.binding import Binding
from bitisp_sim.portmap.drive import Driven, drive
from bitisp_sim.portmap.file import Tie
from bitisp_sim.portmap.finder import Bits
from bitisp_sim.simulators.sources import Sources


@dataclass(frozen=True)
class Dut:
    """Sources, ports, and how to drive them. As it stands here, it is a user's own RTL."""

    top: str
    config: Config
    binding: Binding
    design: Sources
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    memories: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """Words that the simulation reads as it starts, by file name."""
    folder: Path | None = None
    """Where the design's own relative paths lead from."""
    driven: Driven = field(default_factory=Driven)
    stage_ports: tuple[str, ...] = ()
    """The ways in which the path of a stage's output port may start. The first is in use."""
    longest_wait: int = 0
    """Clocks for which it may move no pixel, beyond the usual."""
    takes_stalls: bool = True

    from_files: ClassVar[bool] = True
    """Its sources are the user's files, so it may depend on its power-up state, or call $finish."""
    is_exact: ClassVar[bool] = False
    """It is compared on every bit, with no allowance."""
    reset_clocks: ClassVar[int] = 16

    def driving(self, config: Config, ties: Mapping[Bits, Tie] | None = None) -> Self:
        """The same design, given this config's numbers as its port map says."""
        return replace(self, config=config, driven=drive(self.binding, config, ties))

    def at_size(self, width: int, height: int) -> "Dut":
        """Ready for frames of this size."""
        return self.driving(self._sized(width, height))

    def _sized(self, width: int, height: int) -> Config:
        return self.config.updated({"core": {"width": width, "height": height}})

    def with_settings(self, config: Config, ties: Mapping[Bits, Tie] | None = None) -> "Dut":
        """Under other settings, in whichever way this design takes them."""
        return self.driving(config, ties)

    def settings_taken(self) -> set[str]:
        """The names of the settings and tables that reach it."""
        return {*self.driven.settings, *self.driven.tables}

    def check_takes(self, stages: Sequence[Stage[Any]]) -> None:
        """Raises BitispError if its ports cannot hold the numbers of these stages."""
        drive(self.binding, self.config, stages=stages)

    def hints(self, *, stream_failed: bool, stages: Sequence[str]) -> list[str]:
        """What to check after a failure that has no known cause."""
        chain = f"it was compared with the whole chain {', '.join(stages)} (see --stage)"
        return [chain] * (len(stages) > 1)

    def with_map(self, changes: dict[str, object]) -> Self:
        return replace(self, binding=self.binding.with_map(changes))

    def sources(self, *, probed: bool = False) -> Sources:
        """The design with its adapter. `probed` lets the harness tap the stream after any stage."""
        stages, binding = self.config.build_stages() if probed else (), self.binding
        rows, port = len(self.driven.script), self.stage_ports[0] if probed else ""
        adapter = adapter_verilog(self.top, binding, self.parameters, rows, stages, port)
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
