"""Runs one vendor's memory, clock by clock, on inputs from Python."""

import random
import re
from pathlib import Path

from bitisp_sim.hdl.primitives.library import FILE
from bitisp_sim.hdl.text import literal
from bitisp_sim.hdl.top import read_top
from bitisp_sim.simulators.sources import Sources
from bitisp_sim.simulators.tools import run

CLOCK = re.compile(r"(?i)clock\d?|(rd|wr|r|w)?_?clk[abrw]?|[sm]_aclk")


class Bench:
    """All clocks are one. An input that the stimulus does not name is left open."""

    def __init__(self, model, **parameters):
        self.model = model
        self.defparams = "".join(f"defparam m.{k} = {literal(v)};\n" for k, v in parameters.items())
        path = Path("alone.v").absolute()
        path.write_text(f"module alone; {model} m ();\n{self.defparams}endmodule")
        top = read_top(Sources(files=[path]), "alone", {}, is_vhdl=False, ports_only=False)
        self.models = top.sources.generated[FILE]
        self.ports = {s.port.name: s.port for s in top.tree.ports(top.tree.instance("m"))}
        self.outputs = [name for name, port in self.ports.items() if not port.is_input]

    def random(self, clocks, seed=1, **inputs):
        """Each input is a chance of 1 (a float), a bound (an int), or None for any value.

        A pair of chances alternates every 100 clocks, so that a FIFO both fills and drains.
        """
        rng = random.Random(seed)

        def draw(name, how, clock):
            how = how[clock // 100 % 2] if isinstance(how, tuple) else how
            if isinstance(how, float):
                return int(rng.random() < how)
            return rng.randrange(how or 1 << self.ports[name].width)

        return [{k: draw(k, how, t) for k, how in inputs.items()} for t in range(clocks)]

    def write(self, stimulus):
        names = list(stimulus[0])
        bits = ("".join(f"{row[n]:0{self.ports[n].width}b}" for n in names) for row in stimulus)
        Path("in.txt").write_text("\n".join(bits) + "\n")
        wired = [f".{n}({n})" for n in [*names, *self.outputs]]
        wired += [f".{n}(tick)" for n in self.ports if CLOCK.fullmatch(n)]
        Path("bench.sv").write_text(f"""`timescale 1ns/1ps
module bench;
  reg tick = 0;
  reg [{sum(self.ports[n].width for n in names) - 1}:0] rows[0:{len(stimulus) - 1}];
  {" ".join(f"reg [{self.ports[n].width - 1}:0] {n} = {stimulus[0][n]};" for n in names)}
  {" ".join(f"wire [{self.ports[n].width - 1}:0] {n};" for n in self.outputs)}
  {self.model} m ({", ".join(wired)});
  {self.defparams}
  initial begin
    $readmemb("in.txt", rows);
    for (integer t = 0; t < {len(stimulus)}; t = t + 1) begin
      #5 {{{", ".join(names)}}} = rows[t];
      #5 tick = 1;
      #5 $display("={" %b" * len(self.outputs)}", {", ".join(self.outputs)});
      #5 tick = 0;
    end
    $finish;
  end
endmodule
""")

    def read(self, printed):
        """Each output just after each rising edge, as a string of 0, 1 and x."""
        rows = (line.split()[1:] for line in printed.splitlines() if line.startswith("= "))
        return [dict(zip(self.outputs, row, strict=True)) for row in rows]

    def run(self, stimulus):
        """Under Icarus. A value with any unknown bit is None."""
        self.write(stimulus)
        Path(FILE).write_text(self.models)
        status, output = run(["iverilog", "-g2012", "-s", "bench", "bench.sv", FILE])
        assert not status, output
        printed = run(["vvp", "-n", "a.out"])[1]
        self.bits = self.read(printed)
        return [{k: None if "x" in v else int(v, 2) for k, v in row.items()} for row in self.bits]
