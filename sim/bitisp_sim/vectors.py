"""Stimulus, expected output and a plain Verilog testbench, for any simulator."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from bitisp import BitispError, Config, Pipeline, Video
from bitisp.io.files import atomic
from bitisp.video import Frame
from bitisp_rtl.core.tdata import tdata_bits
from bitisp_rtl.emit.design import Design
from bitisp_rtl.emit.folder import exported_files
from bitisp_rtl.emit.templating import code_templates
from bitisp_sim.checking.scoreboard import to_tdata
from bitisp_sim.design.hdl_text import is_plain_name
from bitisp_sim.simulation import PATIENCE
from bitisp_sim.stimulus.frames import Stimulus

FILES = ("stimulus.hex", "expected.hex", "testbench.v", "bitisp_core.v", "bitisp_values.v")
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def _hex_lines(frame: Frame, video: Video, order: str) -> bytes:
    """One pixel a line: a digit of flags (1 is TUSER, 2 is TLAST), then TDATA."""
    bits, words = tdata_bits(video), to_tdata(frame, video, order)
    words[0, 0] |= 1 << bits
    words[:, -1] |= 2 << bits
    text = np.full((words.size, bits // 4 + 2), ord("\n"), np.uint8)
    for column, shift in enumerate(range(bits, -1, -4)):
        text[:, column] = _DIGITS[words.ravel() >> shift & 15]
    return text.tobytes()


def write_vectors(config: Config, stimulus: Stimulus, folder: Path, top: str | None) -> list[Path]:
    """With no `top`, the testbench is for bitisp's own core, which is written beside it."""
    if top and not is_plain_name(top):
        raise BitispError(f"--top: {top!r} is not a Verilog name")
    if config.core.pixels_per_clock != 1:
        raise BitispError("core.pixels_per_clock: vectors are written for 1")
    config = config.updated({"core": {"width": stimulus.width, "height": stimulus.height}})
    pipeline, order = Pipeline(config), config.core.channel_order
    design = None if top else Design(config)
    texts = {n: text for n, text in exported_files(design).items() if n in FILES} if design else {}
    texts["testbench.v"] = (
        code_templates("bitisp_sim")
        .get_template("testbench.v.j2")
        .render(
            top=top or "bitisp_core",
            stimulus=stimulus,
            out_size=pipeline.output_size(stimulus.width, stimulus.height),
            in_bits=tdata_bits(pipeline.input),
            out_bits=tdata_bits(pipeline.output),
            used_bits=pipeline.output.bits * len(pipeline.output.channels),
            patience=PATIENCE,
            unused=[p for p in (design.ports if design else ()) if p.is_input and "axil" in p.name],
        )
    )
    with ExitStack() as stack:
        paths = {name: stack.enter_context(atomic(folder / name)) for name in [*FILES[:2], *texts]}
        for name, text in texts.items():
            paths[name].write_text(text)
        with (
            paths["stimulus.hex"].open("wb") as inputs,
            paths["expected.hex"].open("wb") as outputs,
        ):
            for frame in stimulus.frames():
                inputs.write(_hex_lines(frame, pipeline.input, order))
                outputs.write(_hex_lines(pipeline.process(frame), pipeline.output, order))
    return [folder / name for name in paths]
