"""Runs the commands of docs/tutorial.md, as the page has them."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

from bitisp.calibrate.colorchecker import Score, reference_rgb
from bitisp.reference.gamma import srgb_decode

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL)
COMMANDS = [shlex.split(line) for line in "".join(BLOCKS).replace("\\\n", "").splitlines()]
HARDWARE = [words[:2] for words in COMMANDS].index(["bitisp", "verify"])


def follow(commands, bitisp):
    for program, *arguments in commands:
        if program == "cd":
            os.chdir(*arguments)
        elif program == "python":
            subprocess.run([sys.executable, ROOT / arguments[0], *arguments[1:]], check=True)
        else:
            assert program == "bitisp"
            ran = bitisp(*arguments)
            assert ran.status == 0, ran.err


def score(path):
    picture = cv2.imread(path, cv2.IMREAD_UNCHANGED)[..., ::-1]
    linear = srgb_decode(picture / np.iinfo(picture.dtype).max)
    patches = cv2.blur(linear, (21, 21))[70:251:60, 90:391:60]
    return Score(patches.reshape(24, 3), reference_rgb("before-2014"))


@pytest.fixture
def calibrated(bitisp):
    follow(COMMANDS[:HARDWARE], bitisp)


def test_calibration_gives_the_charts_colours(calibrated):
    assert score("daylight.png").delta_e.mean() < 1 < 3 < score("first.png").delta_e.mean()
    assert score("tungsten.png").grey_chroma < 5


@pytest.mark.long
def test_the_core_is_verified_and_written(calibrated, bitisp):
    follow(COMMANDS[HARDWARE:], bitisp)
    assert list(Path("core").rglob("*.v")) and list(Path("core").rglob("*.h"))
