"""Stages that make the frame smaller: scale, and a user's on the same hook."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from skimage.data import coffee

from bitisp import BitispError, Config, Pipeline
from bitisp.stages import STAGES
from bitisp_rtl import RegisterMap
from bitisp_sim import verify
from bitisp_sim.stimulus import patterns
from sim.binning import binning_in
from sim.own_rtl import edited, picture

long, slow = pytest.mark.long, pytest.mark.slow
icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
SMALL = "--stage", "scale", "--set", "scale.width=12", "--set", "scale.height=5"

CORNER = """\
from bitisp.fixed import Format
from bitisp.resizing_stage import ResizingStage
from bitisp_rtl.arithmetic import subtract
from bitisp_rtl.resizing import ResizingRtl

class Corner(ResizingStage):
    name = "corner"

    def output_size(self, width, height):
        return 4, 2

    def resampled(self, x, y, r, g, b):
        def pair(row):
            return (r - g).at(row, x.index * 2 + 2) + (r - g).at(row, x.index * 2 + 3)

        return [self.to_output(pair(y.index * 2) + pair(y.index * 2 + 1))] * 3

class CornerRtl(ResizingRtl[Corner]):
    def output_size(self, m, width, height):
        return 4, 2

    def resampled(self, p, x, y, r, g, b):
        fmt = Format.signed(12)
        total = y.sum(x.sum(subtract(p, r, g), x.is_odd, fmt), y.is_odd, fmt)
        inside = lambda x, y: x[0] & y[0] & (x > 1) & (x < 10) & (y < 4)
        return p.reg("kept", inside, x.index, y.index), [self.to_output(p, total)] * 3
"""


@pytest.fixture
def binning(tmp_path):
    with binning_in(tmp_path) as path:
        yield path


def config(stages, width=None, height=None, lanes=1, **keys):
    scale = {"width": width, "height": height}
    keys = {"stages": stages, "scale": scale, **keys}
    return Config.from_dict(keys).updated({"core": {"pixels_per_clock": lanes}})


def check(config, width, height, **options):
    shape = 3, *config.input.shape(width, height)
    frames = np.random.default_rng(width).integers(0, 1 << config.bits, shape)
    frames[1] = config.input.full_scale
    result = verify(config, frames, **options)
    assert result.passed and result.pixels, str(result)
    return result


@long
@pytest.mark.parametrize(("lanes", "bits"), [(1, 10), pytest.param(2, 8, marks=slow), (4, 16)])
def test_many_ratios_and_lines_of_few_beats(lanes, bits):
    chain = config(["scale"], 5 * lanes, 7, lanes, bits=bits)
    assert check(chain, 37 * lanes, 31, vary=4).changes
    for beats in (1, 2, 3, 4):
        check(chain.updated({"scale": {"width": lanes}}), beats * lanes, 17, stalls=0)
    assert check(chain, 40 * lanes, 56, stalls=0).throughput > 0.99 * lanes


@long
def test_ycbcr_and_another_rounding():
    chain = config(["ycbcr", "scale", "subsample"], 14, 9, 2)
    check(chain.updated({"scale": {"rounding": "half_even"}}), 38, 20)


@long
def test_later_stages_get_the_new_size():
    check(config(["scale", "local_tone", "sharpen"], 44, 21, bits=8), 100, 50)


@long
@icarus
@pytest.mark.parametrize("lanes", [pytest.param(1, marks=slow), 4])
def test_no_x_reaches_an_output(lanes):
    check(config(["scale"], 8, 4, lanes, bits=8), 20, 9, simulator="icarus")


@long
def test_a_camera_and_a_display():
    core = {"edges": ["camera", "sync"], "max_width": 32, "width": 32, "height": 12}
    core |= {"h_blanking": [3, 2, 1], "v_blanking": [2, 1, 3]}
    for height in (12, 5):
        check(config(["scale"], 20, height, bits=8, core=core), 32, 12)


@long
@pytest.mark.parametrize("size", [(1920, 1080), (1280, 720)], ids=str)
def test_from_4k(size):
    frame = np.tile(coffee().astype(np.uint16) << 8, (6, 7, 1))[:2160, :3840]
    frame += np.random.default_rng(0).integers(0, 256, frame.shape, np.uint16)
    result = verify(config(["scale"], *size, 4, bits=10), [frame >> 6])
    assert result.passed and result.pixels == size[0] * size[1], str(result)


@pytest.mark.parametrize("size", [(8, 3), (32, 700), (1280, 720)], ids=str)
def test_the_built_in_frames_suit_the_output(size):
    chain = config(["scale"], *size, 4)
    for wanted in (patterns.SIZE, *patterns.SMALL_SIZES, chain.core.max_size):
        width, height = patterns.fitting_size(chain, *wanted)
        assert width % 4 == 0 and Pipeline(chain).output_size(width, height) == size


@long
def test_verify_with_each_kind_of_input(bitisp):
    picture("in.ppm", np.random.default_rng(0).integers(0, 256, (18, 40, 3)))
    assert bitisp("verify", "in.ppm", *SMALL, "--json").json["pixels"] == 60
    ran = bitisp("verify", *SMALL, "--stress", "--json").json
    assert ran["passed"] and len(ran["runs"]) == 5
    passed = {trial["name"] for trial in ran["stress"] if trial["status"] == "pass"}
    assert passed >= {"reset", "short_line", "long_stalls", "wide", "tall", "many_frames"}
    ran = bitisp("verify", "--stage", "scale", "--size", "40x18", "--vary", 2)
    assert ran.status == 0 and "scale.width, scale.height" in ran.err


@slow
def test_two_stages_that_change_the_size_are_varied_together():
    assert check(config(["crop", "scale"], 12, 5), 40, 18, vary=4).changes


@long
@icarus
def test_vectors_and_an_exported_core(bitisp):
    assert bitisp("vectors", *SMALL, "--size", "20x9", "-o", "v").status == 0
    line = "iverilog -o sim testbench.v bitisp_core.v bitisp_values.v && vvp sim"
    assert (
        "PASS" in subprocess.run(line, shell=True, cwd="v", capture_output=True, text=True).stdout
    )
    rtl = "--rtl", "v/bitisp_core.v", "--rtl", "v/bitisp_values.v", "--top", "bitisp_core"
    assert bitisp("verify", *SMALL, *rtl).status == 0


def test_run_takes_any_picture_that_fits_and_hardware_needs_its_size(bitisp):
    picture("in.ppm", np.zeros((18, 40, 3), int))
    assert bitisp("run", "in.ppm", *SMALL, "--each-stage", "each", "-o", "out.npy").status == 0
    assert [np.load(p).shape for p in ("out.npy", *Path("each").glob("*scale*"))] == [
        (5, 12, 3)
    ] * 2
    for command in (["rtl", "-o", "core"], ["synth"], ["verify", "--size", "200x9"]):
        assert bitisp(*command, *SMALL).refused("scale.width", "not 12")


def test_binning_gives_the_mean_of_each_block(binning):
    frame = np.random.default_rng(0).integers(0, 1024, (7, 9, 3))
    sums = frame[:6, :8].reshape(3, 2, 4, 2, 3).sum(axis=(1, 3))
    assert np.array_equal(Pipeline(config(["binning"])).process(frame), (sums + 2) // 4)


def test_a_width_within_the_chain_must_be_whole_beats(binning):
    chain = config(["scale", "binning", "again"], 1284, None, 4, again={"type": "scale"})
    with pytest.raises(BitispError, match=r"binning turns .* 1284 pixels into 642, .* of 4"):
        RegisterMap(chain.updated({"again": {"width": 320}}))


def test_the_hook_cannot_enlarge(bitisp, binning):
    edited(binning, "larger.py", "return width // 2,", "return width * 2,")
    Path("larger.py").write_text(Path("larger.py").read_text().replace('"binning"', '"larger"'))
    assert bitisp("rtl", "--plugin", "larger.py", "--stage", "larger", "-o", "c").refused("enlarge")


@slow
def test_binning_drops_an_odd_last_line_and_column(binning):
    for size in ((2, 2), (3, 5), (21, 9)):
        check(config(["binning"]), *size, stalls=0.3)


@long
def test_positions_and_signed_sums_in_the_other_order(tmp_path):
    (path := tmp_path / "corner.py").write_text(CORNER)
    with STAGES.with_files([path]):
        check(config(["corner"], lanes=4), 20, 9)
