"""Every fitted curve, through the RTL of tone and gamma."""

import pytest

from bitisp.calibrate.tone.operators import OPERATORS


@pytest.mark.parametrize("curve", OPERATORS)
@pytest.mark.parametrize(
    ("file", "pixels"),
    [
        ("night.hdr", 1024 * 512),
        pytest.param("lobby.hdr", 1024 * 512, marks=pytest.mark.slow),
        pytest.param("Desk.exr", 644 * 874, marks=pytest.mark.slow),
    ],
)
@pytest.mark.long
def test_rtl_matches_the_model(bitisp, data, file, pixels, curve):
    picture = data / "hdr" / file
    ran = bitisp("calibrate", "tone", picture, "--curve", curve, "-c", "cam.toml", "--json")
    assert ran.json["changes"]["stages"] == ["tone", "gamma"]
    result = bitisp("verify", picture, "-c", "cam.toml", "--json").json
    assert result["passed"] and result["mismatches"] == 0
    assert result["pixels"] >= pixels
