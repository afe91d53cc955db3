"""Setting the Verilog out anew changes nothing that it does."""

import operator
import random

import pytest
from amaranth import Cat, ClockDomain, ClockSignal, Module, Mux, ResetSignal, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from bitisp_rtl.emit.readable import readable
from bitisp_rtl.emit.verilog import elaborated, yosys_verilog
from bitisp_rtl.synthesis.synth import yosys

BINARY = ["and_", "or_", "xor", "and_", "or_", "xor", "add", "sub", "eq", "ne", "lt", "ge"]
SHAPES = 1, 1, 1, 3, signed(1), signed(3)


class Tangle(wiring.Component):
    """verilator lint_off: */ `define α \\"""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        inputs = {f"i{n}": In(shape) for n, shape in enumerate(SHAPES)}
        inputs |= {"clk": In(1), "rst": In(1)}
        super().__init__(inputs | {f"o{n}": Out(self.rng.choice(SHAPES)) for n in range(60)})

    def value(self, leaves, depth):
        if not depth:
            leaf = self.rng.choice(leaves)
            return self.rng.choice([leaf, leaf, leaf[0], leaf[-1]])
        a, b, c = (self.value(leaves, self.rng.randrange(depth)) for _ in range(3))
        binary = [getattr(operator, name)(a, b) for name in BINARY]
        return self.rng.choice([*binary, ~a, ~a, a.any(), a.all(), Mux(a, b, c), Cat(a, b), a[0]])

    def elaborate(self, platform):
        m, leaves = Module(), [getattr(self, f"i{n}") for n in range(len(SHAPES))]
        m.submodules.table = inner = Module()
        for n in range(60):
            name = self.rng.choice(["wait", "n1", "a.b", "é", "x", "x_2", "0"])
            between, owner = Signal(self.rng.choice(SHAPES), name=name), self.rng.choice([m, inner])
            with owner.If(self.value(leaves, 2).bool()):
                owner.d[self.rng.choice(["comb", "sync"])] += between.eq(self.value(leaves, 4))
            m.d.comb += getattr(self, f"o{n}").eq(between)
            leaves += [between] * (n < 6)
        m.domains.sync = ClockDomain(local=True)
        m.d.comb += [ClockSignal().eq(self.clk), ResetSignal().eq(self.rst)]
        return m


@pytest.mark.parametrize("seed", (0, 5))
def test_random_logic_is_proved_equal_to_yosyss_own_text(tmp_path, seed):
    netlist = elaborated(Tangle(seed), "ours")
    plain = yosys_verilog(netlist)
    text = readable(plain, netlist.docs)
    assert text.isascii() and "\\" not in text and "// verilator" not in text
    (tmp_path / "ours.v").write_text(text)
    (tmp_path / "theirs.v").write_text(plain.replace("ours", "theirs"))
    yosys(
        "read_verilog ours.v theirs.v; proc; miter -equiv -flatten -make_assert ours theirs both\n"
        "sat -verify -prove-asserts -set-init-zero -seq 3 both",
        tmp_path,
    )
