"""The design under test, as the bench sees it, whatever its kind."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from bitisp import Config
from bitisp.stage import Stage
from bitisp_sim.hdl.finding import Finding
from bitisp_sim.portmap.adapter import adapter_verilog, input_word_bits, statistic_ports, word_bits
from bitisp_sim.portmap.binding import END_OF_FRAME, Binding
from bitisp_sim.portmap.drive import Driven, drive
from bitisp_sim.portmap.file import Tie
from bitisp_sim.portmap.finder import Bits
from bitisp_sim.portmap.taps import Tap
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
    named_taps: Sequence[Tap] = ()
    longest_wait: int = 0
    """Clocks for which it may move no pixel, beyond the usual."""
    takes_stalls: bool = True
    is_enclosed: bool = False
    """A testbench of its own stands around it, and sets its timing and its resets."""
    findings: Sequence[Finding] = ()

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

    def nearest_size(self, width: int, height: int) -> tuple[int, int]:
        """The nearest that it is known to take."""
        lanes = max(self.binding.input.lanes, self.binding.output.lanes)
        return width + -width % lanes, height

    @property
    def takes_new_settings(self) -> bool:
        """While it runs."""
        return True

    @property
    def own_files(self) -> set[Path]:
        """Those of its sources that are not bitisp's."""
        ours = Path(__file__).parents[1]
        return {path for path in self.design.depends if not path.is_relative_to(ours)}

    def coverage_notes(self) -> list[str]:
        """What `--coverage` leaves out. Raises BitispError if that is all of it."""
        return ["--coverage counts none of the VHDL"] if self.design.vhdl else []

    def can_start_at_zero(self, simulator: str) -> bool:
        """Whether the simulator can clear what has no initial value."""
        return simulator != "icarus"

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
        ends = [] if "eof" in self.binding.input.roles else self.binding.tied(END_OF_FRAME)
        tied = [f"{bits} is tied, so no frame ends: name it as input.eof" for bits in ends]
        return [chain] * (len(stages) > 1) + tied

    def with_map(self, changes: dict[str, object]) -> Self:
        return replace(self, binding=self.binding.with_map(changes))

    def taps(self) -> Sequence[Tap]:
        """The streams inside it that can be compared, in the order of the chain."""
        return self.named_taps

    def ways_to_tap(self) -> Sequence["Dut"]:
        """Itself, under each set of names that its taps may have."""
        return [self]

    def sources(self, *, tapped: bool = False) -> Sources:
        """The design with its adapter, which gives the harness the output or else the taps."""
        taps, binding = self.taps() if tapped else (), self.binding
        rows, early = len(self.driven.script), {n for f in self.findings for n in f.early_outputs}
        adapter = adapter_verilog(self.top, binding, self.parameters, rows, taps, early)
        sizes = {
            "STAT_BITS": sum(port.width for _, _, port in statistic_ports(binding)) or 1,
            "UPDATE_BITS": len(binding.statistics) or 1,
            "IN_LANES": binding.input.lanes,
            "OUT_LANES": binding.output.lanes,
            "IN_BITS": input_word_bits(binding),
            "OUT_BITS": word_bits(binding, taps),
            "CLOCKS_PER_TICK": binding.port_map.clocks_per_enable,
        }
        generated = {**self.design.generated, "bitisp_adapter.sv": adapter}
        return replace(self.design, generated=generated, harness_parameters=sizes)

    def write_memories(self, folder: Path, later: Driven) -> None:
        """`later` is what it is given after a reset or a change of settings in mid-run."""
        ties = [word for pair in zip(self.driven.ties, later.ties, strict=True) for word in pair]
        driven = {"ties": ties, "script": self.driven.script + later.script}
        for name, words in {**self.memories, **driven}.items():
            (folder / f"{name}.hex").write_text("".join(f"{word:x}\n" for word in words))
