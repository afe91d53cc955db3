"""`--model` and `--expected`."""

from pathlib import Path

import numpy as np
import pytest

from bitisp import BitispError
from bitisp_sim import UserRtl, verify
from sim.own_rtl import BLOCKS, SIZE, block, failure, picture

NOISE = np.random.default_rng(0).integers(0, 256, (3, 12, 24, 3))
MODELS = """\
import sys
import numpy as np
from beside import HALF

def same(frame):
    print("chatter")
    return frame

def times(frame, k, shift=0):
    return (frame * k >> shift).clip(0, 255)

def centre(mosaic):
    return np.stack([mosaic[1:-1, 1:-1]] * 3, axis=-1)

class Late:
    count = 0
    def __call__(self, frame):
        self.count += 1
        frame[0, 0, 1] ^= self.count == 3
        return frame

def raises(frame):
    return np.stack([frame, frame[1:]])

def exits(frame):
    sys.exit(0)

grey = lambda frame: frame[..., 0]
bright = lambda frame: frame + 1
halves = lambda frame: frame * HALF
nothing = lambda frame: None
needs = lambda frame, gain: frame
shrinks = lambda frame: frame[: 4 + frame[0, 0, 0] % 5]
"""


@pytest.fixture
def wire(bitisp):
    Path("models.py").write_text(MODELS)
    Path("beside.py").write_text("HALF = 0.5\n")
    return block("wire_like", "tie.fault = 0")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_function_gets_the_stimulus_reports_and_jobs(bitisp, wire, jobs):
    pictures = [picture(f"{i}.ppm", frame) for i, frame in enumerate(NOISE)]
    options = ["--model", "models.py:same", "-j", jobs, "--report", "r.html", "--json"]
    assert bitisp(*wire, *pictures, *options).json["pixels"] == 3 * 288
    assert "your own model" in Path("r.html").read_text() and not list(Path().glob("__pycache__"))


def test_a_class_keeps_state_and_cannot_touch_the_stimulus(bitisp, wire):
    found = failure(bitisp, *wire, *SIZE, "--model", "models.py:Late")
    assert (found["mismatches"], found["first_mismatch"]["frame"]) == (1, 2)
    assert "--model models.py:Late" in found["reproduce"]


def test_an_edit_is_never_served_stale(bitisp, wire):
    command = [*wire, *SIZE, "--model", "models.py:halves"]
    Path("beside.py").write_text("HALF = 1\n")
    assert bitisp(*command).status == 0
    Path("beside.py").write_text("HALF = 0\n")
    assert bitisp(*command).status == 1


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("raises", ["models.py:23", "ValueError", "np.stack([frame, frame[1:]])"]),
        ("exits", ["models.py:26", "SystemExit"]),
        ("grey", ["models.py:28", "(12, 24)", "(height, width, 3)"]),
        ("bright", ["models.py:29", "256 at x=", "0 to 255"]),
        ("halves", ["models.py:30", ".5 at x=", "whole number"]),
        ("nothing", ["NoneType"]),
        ("needs", ["takes gain", "fault"]),
        ("shrinks", ["and later"]),
        ("sane", ["did you mean same"]),
    ],
)
def test_a_fault_of_the_model_is_exit_2_with_its_line(bitisp, wire, name, words):
    ran = bitisp(*wire, *SIZE, "--model", f"models.py:{name}")
    assert ran.refused(*words), ran.err


def test_a_model_that_does_not_load(bitisp, wire):
    Path("beside.py").write_text("HALF = \n")
    assert bitisp(*wire, "--model", "models.py:same").refused("beside.py:1", "SyntaxError")
    assert bitisp(*wire, "--model", "models.py").refused("FILE.py:FUNCTION")
    assert bitisp("verify", "--model", "models.py:same").refused("--rtl")


@pytest.mark.long
def test_a_model_takes_tied_numbers_which_are_then_varied(bitisp, wire):
    def command(kept):
        ties = "k = 48", "shift = {value = 5, vary = [5, 6]}", f"kept = {kept}", "only_red = 0"
        return [*block("gain", "[tie]", *ties), *SIZE, "--model", "models.py:times"]

    assert bitisp(*command(18), "--vary", 3).status == bitisp(*command(10)).status == 0
    assert failure(bitisp, *command(10), "--vary", 3)["changes"][0].startswith("tie.k = ")


def test_a_model_may_change_the_size_and_the_channels(bitisp, wire):
    command = [*block("bilinear", "tie = {border = 2, slip = 0}"), "--model", "models.py:centre"]
    flat = picture("flat.ppm", np.full((12, 24, 3), 77))
    assert bitisp(*command, flat, "--json").json["pixels"] == 22 * 10


def test_expected_frames(bitisp, wire):
    inputs = [picture(f"{i}.ppm", frame) for i, frame in enumerate(NOISE)]
    np.save("all.npy", NOISE)
    NOISE.astype("u1").tofile("all.bin")
    np.savetxt("all.txt", NOISE.reshape(-1, 3), "%d")
    for expected in (["all.npy"], ["all.bin"], ["all.txt", "--expected-raw", "24x12:8:rgb:dec"]):
        assert bitisp(*wire, *inputs, "--expected", *expected).status == 0
    assert bitisp(*wire, *inputs[:2], "--expected", "all.npy").refused("3 frames", "2")
    found = failure(bitisp, *wire, *inputs[:2], "--expected", "0.ppm", "--expected", "2.ppm")
    assert found["first_mismatch"]["frame"] == 1


def test_from_python(wire):
    rtl = UserRtl([BLOCKS], "wire_like", "ports.toml")
    calls = []
    assert verify(None, NOISE, rtl=rtl, model=lambda frame: calls.append(1) or frame).passed
    assert len(calls) == 3  # once a frame, so a function with state of its own is safe
    assert verify(None, NOISE, rtl=rtl, model="models.py:same").passed
    assert verify(None, NOISE, rtl=rtl, expected=NOISE).passed
    assert verify(None, NOISE, rtl=rtl, expected=NOISE ^ 1).max_error == 1
    assert verify(None, NOISE, rtl=rtl, expected=NOISE ^ 1, tolerance=1).passed
    with pytest.raises(BitispError, match=r"test_user_model.py:\d+: ZeroDivisionError"):
        verify(None, NOISE, rtl=rtl, model=lambda frame: 1 // 0)
