"""Causes that are set aside one after another, against a user's model."""

from pathlib import Path

import numpy as np
import pytest

from bitisp_sim.diagnosis.blanking import least_that_passes
from sim.board import board
from sim.own_rtl import failure, follow

TAPS = """\
[[tap]]
function = "added"
data = "first.code_out"
bits = 8
valid = "href_1"

[[tap]]
name = "mean"
function = "two_blocks"
data = "second.code_out"
bits = 8
valid = ["second.href_out", "!rst"]
late = [0, 1]
"""
ALIGNED = "output.late = [0, 1]"
long = pytest.mark.long


@long
def test_a_late_picture_with_its_own_border_and_rounding(bitisp):
    command = board("two_blocks", fault=2, size="16x12")
    found = failure(bitisp, *command)["diagnosis"]
    assert found["cause"] == "line_shift+border+small_errors"
    assert "1 line late" in found["explanation"] and "within 1 code" in found["explanation"]
    options = follow(found["fix"])
    assert options == ["--ignore-border", "1"]
    assert failure(bitisp, *command, *options)["max_error"] == 1


@pytest.mark.parametrize(
    ("top", "fault", "cause"),
    [
        ("chequer", "DROPS_A_FRAME", "skipped_frames"),
        pytest.param("chequer", "SPOILS_A_FRAME", "first_frames", marks=long),
        pytest.param("synced", "NEEDS_FRAME_GAP", "blanking", marks=long),
    ],
)
def test_the_advice_passes_and_the_verdict_says_what_it_allowed(bitisp, top, fault, cause):
    command = board(top, fault=fault)
    found = failure(bitisp, *command)["diagnosis"]
    assert found["cause"] == cause
    ran = bitisp(*command, *follow(found["fix"]))
    assert ran.status == 0 and ("the first frame" in ran.out) == (cause != "blanking")


@long
@pytest.mark.parametrize(
    ("fault", "cause", "words"),
    [
        ("NEEDS_A_REST", "back_to_back", "only the first pixel of a frame"),
        ("LAST_PIXEL", "unknown", "only the last pixel of a frame"),
        ("LAST_COLUMN", "unknown", "at the right"),
        ("STUCK_BIT", "stuck_bit", "+1 in"),
    ],
)
def test_no_allowance_is_advised_for_a_fault_of_another_kind(bitisp, fault, cause, words):
    found = failure(bitisp, *board("chequer", fault=fault))
    assert (found["diagnosis"]["cause"], found["diagnosis"]["fix"]) == (cause, [])
    assert words in found["difference"]


@long
@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("-(255 - frame) % 256", "the output has the opposite sign"),
        ("(255 - frame) // 4", "the output is 4 times too large"),
    ],
)
def test_what_is_left_is_described(bitisp, formula, words):
    command = board("synced", model="other")
    Path("models.py").write_text(f"def other(frame): return {formula}")
    assert words in failure(bitisp, *command)["diagnosis"]["explanation"]


@long
def test_blanking_beside_ready_is_in_the_verdict(bitisp):
    ran = bitisp(*board("chequer", "blanking.vertical = 2", fault="NEEDS_A_REST"))
    assert ran.status == 0 and "allowed: 0 idle clocks after a line and 2 after a frame" in ran.out


def test_skipped_frames_do_not_excuse_later_ones(bitisp):
    assert failure(bitisp, *board("chequer", "output.skip_frames = 1"))["fault"]
    assert bitisp(*board("chequer", "output.ignore_frames = 30")).refused("first 30 frames")


@pytest.mark.parametrize("needed", [(0, 700), (40, 0), (17, 19_000)])
def test_the_search_for_blanking(needed):
    found = least_that_passes((16, 256), (200, 20_000), lambda b: min(np.subtract(b, needed)) >= 0)
    least = np.maximum(needed, (16, 256))
    assert (least <= found).all() and (found <= least * 1.07 + 1).all()


@long
@pytest.mark.parametrize(("fault", "first"), [(1, "added"), (2, "mean")])
def test_taps_name_the_first_wrong_block(bitisp, fault, first):
    command = board("two_blocks", ALIGNED, TAPS, fault=fault, size="16x12")
    found = failure(bitisp, *command, "--ignore-border", "1", "--report", "r.html")
    assert found["diagnosis"]["stage"] == first
    assert [tap["passed"] for tap in found["taps"]] == [fault == 2, False]
    page = Path("r.html").read_text()
    assert page.count("<img") == 4 + 2 * 3 and "After mean" in page


@long
def test_a_tap_against_a_stage_and_one_that_leads_nowhere(bitisp):
    Path("add.csv").write_text("\n".join(str((code + 3) % 256) for code in range(256)))
    tap = 'tap = [{ stage = "gamma", channels = ["code_1", "code_1", "code_1"], valid = "href_1" }]'
    keys = ["--stage", "gamma,sharpen", "--set", "bits=8", "--set", "gamma.file=add.csv"]
    command = [*board("two_blocks", tap)[:7], *keys, "--size", "16x12"]
    assert failure(bitisp, *command)["taps"] == [
        {"name": "gamma", "passed": True, "detail": "right"}
    ]
    board("two_blocks", tap, fault=1)
    assert failure(bitisp, *command)["diagnosis"]["stage"] == "gamma"
    board("two_blocks", tap.replace("href_1", "lost.href"))
    assert bitisp(*command).refused("tap gamma", "lost")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('function = "added", bits = 8, data = "a; b", valid = "v"', "is not a path"),
        ('stage = "gamma", data = "a", valid = "v"', "`function`"),
        ('function = "added", data = "a", valid = "v"', "`bits`"),
        ('function = "added", bits = 8, data = "a"', "valid"),
        ('function = "adder", bits = 8, data = "code_1", valid = "href_1"', "did you mean added"),
        ('function = "added", bits = 8, data = "first.cod", valid = "href_1"', "cod"),
    ],
)
def test_a_poor_tap_is_refused(bitisp, keys, words):
    assert bitisp(*board("two_blocks", f"tap = [{{ {keys} }}]")).refused("tap", words)
