"""A user's design: what a model of their own costs, and how well a wrong guess is diagnosed."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np

from benchmarks.measure import Rows, best_of, bitisp, cached, copies
from bitisp.video import Frame

AXI_CCM = Path(__file__).parents[2] / "examples" / "axi_ccm" / "axi_ccm.v"
BLOCK_COUNT, SEED = 12, 2000
MODELS = """\
import numpy as np
from bitisp import Config, Pipeline

WEIGHTS = np.array([[860, -253, -95], [-109, 928, -307], [20, -290, 782]])
PIPELINE = Pipeline(Config.from_dict({"stages": ["ccm"]}))

def same(frame):
    return PIPELINE.process(frame)

def plain(frame):
    return np.clip(frame @ WEIGHTS.T + 256 >> 9, 0, 1023)
"""
ROUNDED = {
    "floor": "v >>> F",
    "half_up": "(v + HALF) >>> F",
    "half_even": "(v + HALF - 1 + (v >>> F & 32'sd1)) >>> F",
    "half_away": "v < 0 ? -((HALF - v) >>> F) : (v + HALF) >>> F",
    "toward_zero": "v / (2 * HALF)",
}
BLOCK = """\
module block (input clk, s_axis_tvalid, input [23:0] s_axis_tdata,
              output reg m_axis_tvalid, output reg [23:0] m_axis_tdata);
  localparam signed [31:0] F = {frac_bits}, HALF = 1 << F - 1;
  wire signed [31:0] g = s_axis_tdata[7:0], b = s_axis_tdata[15:8], r = s_axis_tdata[23:16];
  function [7:0] code(input signed [31:0] v);
    reg signed [31:0] n;
    begin n = {rounded}; code = n < 0 ? 0 : n > 255 ? 255 : n; end
  endfunction
  always @(posedge clk) {{m_axis_tvalid, m_axis_tdata}} <= {{s_axis_tvalid, {0}, {2}, {1}}};
endmodule
"""


def stress(frame: Frame, folder: Path) -> Rows:
    shutil.copy(AXI_CCM, folder)
    command = "verify --stage ccm --rtl axi_ccm.v --top axi_ccm"
    bitisp(command, folder)  # builds it
    plain, stressed = best_of(
        3, lambda: bitisp(command, folder), lambda: bitisp(f"{command} --stress", folder)
    )
    ratio = f"{stressed.seconds / plain.seconds:.1f}× as long"
    yield "`--stress`, on the built-in stimulus", str(stressed), f"without it: {plain}", ratio


def own_model(frame: Frame, folder: Path) -> Rows:
    shutil.copy(AXI_CCM, folder)
    (folder / "models.py").write_text(MODELS)

    def verify(model: str, count: int = 10):
        return lambda: cached(copies(count), folder, f"--rtl axi_ccm.v --top axi_ccm {model}")

    same, plain = "--model models.py:same", "--model models.py:plain"
    stage, *models = best_of(2, verify("--stage ccm"), verify(same), verify(plain))
    for what, cost in zip(("that calls ccm", "of one line of NumPy"), models, strict=True):
        yield (
            f"10 frames, a `--model` {what}",
            str(cost),
            f"`--stage`: {stage}",
            cost.against(stage),
        )
    long, short = verify(plain, 100)(), models[1]
    ratio = f"{long.megabytes / short.megabytes:.2f}× the memory"
    yield "100 frames, the same line of NumPy", str(long), f"10 frames: {short}", ratio


def _random_block(rng: np.random.Generator) -> str:
    frac_bits = int(rng.integers(3, 15))
    matrix = np.eye(3) + rng.uniform(-0.9, 0.9, (3, 3))
    rows = np.rint(np.column_stack([matrix, rng.uniform(-60, 128, 3)]) * 2**frac_bits).astype(int)
    sums = ("code(({})*r + ({})*g + ({})*b + ({}))".format(*row) for row in rows)
    return BLOCK.format(*sums, frac_bits=frac_bits, rounded=ROUNDED[rng.choice(list(ROUNDED))])


def diagnosis(frame: Frame, folder: Path) -> Rows:
    """Each block is new, and so is compiled. The first also builds Verilator's own runtime."""
    command = "verify --rtl block.v --top block --stage ccm --set bits=8 --size 32x16 --json"
    rng, failing, passing = np.random.default_rng(SEED), [], []
    for _ in range(BLOCK_COUNT):
        (folder / "block.v").write_text(_random_block(rng))
        failing.append(bitisp(command, folder, statuses=[1], BITISP_CACHE=str(folder / "blocks")))
        keys = (json.loads(failing[-1].output)["diagnosis"] or {}).get("fix", [])
        follow = shlex.join(f"--set={key}" for key in keys)
        passing.append(
            bitisp(f"{command} {follow}", folder, [0, 1], BITISP_CACHE=str(folder / "blocks"))
        )
    passed = sum(json.loads(each.output)["passed"] for each in passing)
    seconds, again = ([each.seconds for each in runs] for runs in (failing, passing))
    yield (
        f"diagnosis of {BLOCK_COUNT} random linear blocks, compilation included",
        f"median {np.median(seconds):.1f} s; the first {seconds[0]:.1f} s, "
        f"the rest at most {max(seconds[1:]):.1f} s",
        f"the run under its keys: median {np.median(again):.1f} s",
        f"{passed} of {BLOCK_COUNT} pass",
    )
