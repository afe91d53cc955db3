"""The numbers of a design, kept apart from its logic.

Reset values and ROM contents are modules of their own, in a file of their own. The logic then
depends on the config's shape alone, so one simulator build serves any coefficients, and an ASIC
flow can swap a ROM for a macro.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from amaranth import Cat, ClockSignal, Const, Instance, Module, Signal, Value

from bitisp import BitispError
from bitisp.fixed import Word
from bitisp.rom import verilog_rom
from bitisp.stage import Stage


@dataclass(frozen=True)
class Rom:
    words: Sequence[int]
    width: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "words", list(self.words))  # so that two can be compared

    @property
    def address_bits(self) -> int:
        return max(1, (len(self.words) - 1).bit_length())


@dataclass
class Values:
    """Collects, by module name, the ROMs and constants that a design asks for as it is built."""

    prefix: str
    roms: dict[str, Rom] = field(default_factory=dict)
    constants: dict[str, dict[str, Word]] = field(default_factory=dict)
    own_name: Callable[[str], str] = str

    def of(self, stage: Stage[Any]) -> "Values":
        """The same collection, under names that are this stage's alone."""
        return replace(self, own_name=stage.own_name)

    def rom(self, name: str, rom: Rom, *, en: Value, addr: Value, data: Signal) -> Instance:
        """A ROM whose `data` follows `addr` one enabled clock later."""
        module = f"{self.prefix}_{self.own_name(name)}_rom"
        if self.roms.setdefault(module, rom) != rom:
            raise BitispError(f"two different ROMs are called {module}; rename one")
        address = Cat(addr, Const(0, rom.address_bits))[: rom.address_bits]
        return Instance(module, i_clk=ClockSignal(), i_en=en, i_addr=address, o_data=data)

    def defaults(self, m: Module, words: Mapping[str, Word]) -> dict[str, Signal]:
        """Signals that carry these constants."""
        module = f"{self.prefix}_defaults"
        self.constants[module] = dict(words)
        signals = {n: Signal(word.fmt.width, name=f"{n}_default") for n, word in words.items()}
        m.submodules.defaults = Instance(module, *(("o", n, s) for n, s in signals.items()))
        return signals

    def verilog(self) -> str:
        modules = [_constants_module(name, words) for name, words in self.constants.items()]
        modules += [verilog_rom(name, rom.words, rom.width) for name, rom in self.roms.items()]
        return "\n".join(modules)


def unsigned_bits(word: Word) -> int:
    """The word as a register holds it: two's complement, within its width."""
    return word.raw & ((1 << word.fmt.width) - 1)


def _constants_module(name: str, words: Mapping[str, Word]) -> str:
    ports = ",\n".join(f"  output wire [{w.fmt.width - 1}:0] {port}" for port, w in words.items())
    body = "".join(
        f"  assign {port} = {w.fmt.width}'h{unsigned_bits(w):x};  // {w.raw * w.fmt.step:.10g}\n"
        for port, w in words.items()
    )
    return f"module {name} (\n{ports}\n);\n{body}endmodule\n"
