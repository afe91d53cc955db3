"""level, awb, ccm and gamma together: hard frames, real pictures, video and stalls."""

import numpy as np
import pytest
from PIL import Image
from skimage.data import astronaut

from bitisp import Config
from bitisp_sim import verify
from bitisp_sim.stimulus.sweep import exhaustive

slow = pytest.mark.slow
depths = pytest.mark.parametrize("bits", [8, 10])


def passes(result, pixels):
    assert (result.passed, result.mismatches, result.pixels) == (True, 0, pixels), str(result)
    return result


@depths
@pytest.mark.parametrize("size", [(1, 1), (17, 15), (33, 47)], ids=str)
def test_hard_frames(bits, size):
    rng, top, shape = np.random.default_rng(2), 2**bits - 1, (size[1], size[0], 3)
    kinds = [
        0,
        top,
        [top // 2, top // 3, top // 5],
        rng.choice([3, top - 9], shape),
        rng.integers(0, top + 1, shape),
    ]
    frames = [np.broadcast_to(kind, shape) for kind in kinds for _ in range(3)]
    passes(verify(Config.from_dict({"bits": bits}), frames), 15 * size[0] * size[1])


def test_results_do_not_depend_on_stalls():
    rng = np.random.default_rng(3)
    frames = [rng.integers(0, 1024, (40, 50, 3)) // [1, 2, n] for n in (1, 3, 2, 5)]
    runs = [
        passes(verify(Config.from_dict({}), frames, seed=seed, stalls=stalls), 8000)
        for seed, stalls in ((1, 0), (1, 0.5), (2, 0.5), (1, 1), (1, 0.5))
    ]
    calm, some, others, always, again = (run.cycles for run in runs)
    assert calm < some < always and some != others and some == again
    assert all(run.statistics == runs[0].statistics != {} for run in runs)


def test_1080p_takes_within_one_per_cent_of_a_clock_a_pixel():
    frame = np.asarray(Image.fromarray(astronaut()).resize((1920, 1080))) * np.uint16(3)
    result = passes(verify(Config.from_dict({}), [frame] * 3, stalls=0), 3 * 1920 * 1080)
    assert result.pixels <= result.cycles < 1.01 * result.pixels


@depths
@pytest.mark.long
def test_photographs_as_stills_and_as_a_video(bitisp, data, bits):
    photos = sorted((data / "photos").glob("*.png"))
    stills = bitisp("verify", *photos, "--set", f"bits={bits}", "--json").json
    assert (stills["passed"], stills["pixels"]) == (True, len(photos) * 3 * 768 * 512)
    video = bitisp("verify", *photos, "--video", "--set", f"bits={bits}", "--json").json
    assert (video["passed"], video["pixels"]) == (True, len(photos) * 768 * 512)


@slow
def test_every_raw_through_every_stage(bitisp, data):
    stages = "stages=[black_level,demosaic,tone,level,awb,ccm,saturation,gamma,lut3d,ycbcr]"
    look = f"lut3d.file={data / 'cube' / '3d17_lookcreator.cube'}"
    raws = sorted((data / "raw").iterdir())
    found = bitisp(
        "verify", *raws, "--set", stages, "--set", look, "--set", "saturation.gain=1.3", "--json"
    )
    assert found.json["passed"] and len(found.json["runs"]) == len(raws) > 0


@slow
@pytest.mark.parametrize(
    "setting",
    ["saturation.gain=1.7", "lut3d.interpolation=trilinear", "lut3d.interpolation=tetrahedral"],
)
def test_colour_stages_on_photographs_and_all_inputs(bitisp, data, setting):
    look = f"lut3d.file={data / 'cube' / '3d17_lookcreator.cube'}"
    options = [
        "--stage",
        setting.split(".")[0],
        "--set",
        setting,
        "--set",
        look,
        "--set",
        "bits=8",
        "--json",
    ]
    assert bitisp("verify", *(data / "photos").glob("*.png"), *options).json["passed"]
    found = bitisp("verify", "--exhaustive", *options).json
    assert (found["passed"], found["pixels"]) == (True, 2**24)


def test_exhaustive_ccm_at_8_bits(bitisp):
    found = bitisp("verify", "--exhaustive", "--stage", "ccm", "--set", "bits=8", "--json").json
    assert (found["passed"], found["pixels"]) == (True, 2**24)


def test_exhaustive_stimulus_has_every_input():
    seen = np.zeros((256, 256, 256), bool)
    for frame in exhaustive((8, 8, 8), (1000, 999)).frames():
        seen[frame[..., 0], frame[..., 1], frame[..., 2]] = True
    assert seen.all()
    (mosaic,) = exhaustive((16,)).frames()
    assert all(len(np.unique(mosaic[y::2, x::2])) == 2**16 for y in (0, 1) for x in (0, 1))


def test_exhaustive_needs_a_per_pixel_stage_with_fixed_settings(bitisp):
    assert bitisp("verify", "--exhaustive", "--stage", "awb").refused("awb.mode=manual")
    assert bitisp("verify", "--exhaustive", "--stage", "demosaic").refused("more than one pixel")


def test_exact_compiles_the_exported_values_too(bitisp):
    options = ["--stage", "gamma", "--set", "gamma.gamma=0.7", "--size", "40x30", "--json"]
    assert bitisp("verify", "--exact", *options).json["passed"]


def test_a_changed_coefficient_builds_nothing(bitisp, monkeypatch):
    options = ["verify", "--stage", "ccm", "--size", "8x8"]
    assert bitisp(*options).status == 0
    monkeypatch.setattr("bitisp_sim.simulators.verilator.verilate", None)
    assert bitisp(*options, "--set", "ccm.matrix=[[1.5,0,0],[0,0.123,0],[0,-1,2]]").status == 0
