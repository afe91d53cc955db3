import json
from typing import get_args

import numpy as np
import pytest

from bitisp import Config
from bitisp_sim import verify
from bitisp_sim.portmap.file import TrialName
from bitisp_sim.stress.trials import TRIALS
from sim.board import board
from sim.own_rtl import axi_ccm, follow, href_colour

NAMES = get_args(TrialName)
long = pytest.mark.long


def only(*names):
    return f"waive = {json.dumps([name for name in NAMES if name not in names])}"


def outcomes(ran, status):
    return [trial["name"] for trial in ran.json["stress"] if trial["status"] == status]


def test_every_trial_can_be_waived():
    assert tuple(trial.__name__ for trial in TRIALS) == NAMES


@pytest.mark.parametrize(("fault", "rate"), [(None, 1), ("SLOW", 0.25)])
def test_a_plain_pass_gives_the_rate_and_names_stress(bitisp, fault, rate):
    command = board("chequer", fault=fault)
    assert f"at {rate} pixel{'s' * (rate != 1)} a clock, without --stress" in bitisp(*command).out
    assert bitisp(*command, "--json").json["throughput"] == pytest.approx(rate, abs=0.002)


@long
def test_a_right_design_passes_every_trial(bitisp):
    ran = bitisp(*board("chequer", size=None), "--stress", "--json")
    assert ran.status == 0 and outcomes(ran, "skipped") == ["least_blanking", "syncs"]
    ran = bitisp(*board("synced"), "--stress", "--json")
    assert ran.status == 0 and {"least_blanking", "syncs"} <= {*outcomes(ran, "pass")}
    assert {"wide", "tall"} <= {*outcomes(ran, "skipped")}


@pytest.mark.parametrize(
    ("top", "fault", "trial", "words"),
    [
        ("chequer", "KEEPS_VALID", "reset", "after a reset"),
        ("chequer", "KEY_IN_RESET", "settings", "though it passes with that from reset"),
        *(
            pytest.param(*row, marks=long)
            for row in [
                ("chequer", "COUNTS_COLUMNS", "short_line", "a short line"),
                ("chequer", "COUNTS_COLUMNS", "long_line", "a long line"),
                ("chequer", "COUNTS_ROWS", "missing_start", "no start"),
                ("chequer", "NARROW", "wide", "x=1024"),
                ("chequer", "SHORT", "tall", "y=1024"),
                ("chequer", "FEW_FRAMES", "many_frames", "frame 255"),
                ("chequer", "FORGETS", "long_gaps", "x=0"),
                ("chequer", "IMPATIENT", "long_stalls", "valid fell"),
                ("chequer", "NULL_BYTES", "tkeep", "m_axis_tkeep is low"),
                ("synced", "SHORT_VSYNC", "syncs", "vsync lasts 1 clock"),
                ("synced", "SPLIT_VSYNC", "syncs", "more than once"),
                ("synced", "NO_HSYNC", "syncs", "hsync pulses in 0 gaps"),
                ("synced", "LONG_HSYNC", "syncs", "together with a pixel"),
            ]
        ),
    ],
)
def test_a_fault_that_a_plain_run_misses(bitisp, top, fault, trial, words):
    size = None if trial in ("wide", "tall") else "12x8"
    ran = bitisp(*board(top, only(trial), fault=fault, size=size), "--stress")
    assert ran.status == 1 and f"passes a plain run, but fails under --stress: {trial}" in ran.out
    assert words in next(line for line in ran.out.splitlines() if f"stress {trial}: FAIL" in line)
    assert "--stress" in ran.out.splitlines()[-1]


def test_a_waiver_is_in_the_verdict(bitisp):
    ran = bitisp(*board("chequer", only("tkeep"), fault="KEEPS_VALID"), "--stress")
    verdict, *lines = ran.out.splitlines()
    assert verdict.startswith("PASS") and "allowed: the waived trials reset, short_line" in verdict
    assert len(lines) == len(NAMES) and lines[0] == "  stress reset: waived: by the port map"
    assert bitisp(*board("chequer", 'waive = ["rest"]')).refused("waive", "reset")


@long
def test_the_least_blanking_is_named_and_can_be_stated(bitisp):
    command = [*board("synced", only("least_blanking"), fault="NEEDS_LINE_GAP"), "--stress"]
    assert "state blanking.horizontal = 9 and blanking.vertical = 9" in bitisp(*command).out
    follow(["blanking.horizontal = 9 (in the --ports file)"])
    assert bitisp(*command).status == 0


@long
@pytest.mark.parametrize("command", [axi_ccm(), href_colour()], ids=["axi_ccm", "href_colour"])
def test_the_examples_pass(bitisp, command):
    ran = bitisp(*command, "--stress", "--json")
    assert ran.status == 0 and len(outcomes(ran, "pass")) >= 9, ran.out


@long
@pytest.mark.parametrize("stages", [["level", "awb", "ccm", "gamma"], ["demosaic", "sharpen"]])
def test_our_own_core_passes(stages):
    config = Config.from_dict({"stages": stages})
    frames = np.random.default_rng(0).integers(0, 1024, (3, *config.input.shape(40, 36)))
    result = verify(config, [*frames], stress=True)
    passed = {trial.name for trial in result.stress if trial.status == "pass"}
    assert result.passed and {"reset", "short_line", "missing_start", "settings"} <= passed, result
