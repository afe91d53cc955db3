"""Bad input gives exit 2 and one line, leaves no file behind, and overwrites none."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

WRITERS = [
    ["run", "photo.png", "-o", "out.png"],
    ["verify", "photo.png"],
    ["vectors", "photo.png", "-o", "out"],
    ["rtl", "-o", "out"],
    ["rom", "ccm", "-o", "out.coe"],
    ["synth"],
]
each_command = pytest.mark.parametrize("command", WRITERS, ids=lambda command: command[0])


@pytest.fixture(autouse=True)
def photo(bitisp):
    Image.fromarray(np.random.default_rng(0).integers(0, 256, (40, 50, 3), np.uint8)).save(
        "photo.png"
    )
    yield Path("photo.png")
    assert {path.name for path in Path().iterdir()} <= {"photo.png"}


@each_command
@pytest.mark.parametrize(
    ("option", "words"),
    [
        (["--set", "ccm.frac_bit=9"], ["ccm.frac_bit", "frac_bits"]),
        (["--set", "ccm.matrix=[[9,0,0],[0,1,0],[0,0,1]]"], ["ccm.matrix", "-8 to 7.99"]),
        (["--set", f"ccm.frac_bits={10**400}"], ["ccm.frac_bits"]),
        (["-c", "absent.toml"], ["absent.toml"]),
    ],
    ids=["key", "coefficient", "huge", "config"],
)
def test_bad_config(bitisp, command, option, words):
    assert bitisp(*command, *option).refused(*words)


@pytest.mark.parametrize("command", WRITERS[:3], ids=lambda command: command[0])
def test_truncated_and_missing_pictures(bitisp, photo, command):
    photo.write_bytes(photo.read_bytes()[:3000])
    assert bitisp(*command).refused("photo.png")
    photo.unlink()
    assert bitisp(*command).refused("photo.png")


@pytest.mark.parametrize(
    "options", [["run", "-o"], ["verify", "--report"], ["verify", "--waves-file"]]
)
def test_an_input_is_never_overwritten(bitisp, photo, options):
    before = photo.read_bytes()
    assert bitisp(*options, "./photo.png", "photo.png").refused("overwritten")
    assert photo.read_bytes() == before


@pytest.mark.parametrize("option", ["--report", "--junit", "--waves-file"])
def test_a_report_cannot_take_the_name_of_a_source(bitisp, option):
    assert bitisp("verify", option, "listed_in_a_file.v").refused(option, "must end in")


@pytest.mark.parametrize("mistake", [["--engine", "abacus"], ["--no-such"], ["--seed", "-1"]])
def test_a_usage_error_is_one_line_and_one_object(bitisp, mistake):
    ran = bitisp("verify", "--json", *mistake)
    assert ran.refused(mistake[0])
    assert ran.json["passed"] is False and mistake[0] in ran.json["error"]
