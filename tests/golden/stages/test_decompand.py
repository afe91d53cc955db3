from fractions import Fraction
from itertools import pairwise
from math import floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bitisp import BitispError, Config
from bitisp.reference.decompand import compand, decompand
from bitisp_rtl import RegisterMap

KNEES = [[0, 0], [1024, 1024], [2048, 16384], [3072, 131072], [4095, 2**20 - 1]]


def curve(model, bits, **keys):
    return model("decompand", bits, **keys).process(np.arange(1 << bits)[None])[0]


@given(drawn=st.data(), bits=st.sampled_from([8, 12, 16]), out_bits=st.sampled_from([8, 17, 24]))
def test_every_code_is_the_nearest_to_the_line(model, drawn, bits, out_bits):
    ins = sorted(drawn.draw(st.sets(st.integers(0, 2**bits - 1), min_size=2, max_size=33)))
    outs = [drawn.draw(st.integers(0, 2**out_bits - 1)) for _ in ins]
    for ys in (outs, sorted(outs)):
        points = [*zip(ins, ys, strict=True)]
        found = curve(model, bits, points=points, out_bits=out_bits).astype(int)
        assert np.abs(found - decompand(np.arange(1 << bits), points)).max() <= 0.5 + 1e-6
        assert found[ins].tolist() == ys
    assert (np.diff(found) >= 0).all()


@pytest.mark.parametrize("engine", ["numpy", "fxpmath"])
def test_33_points_are_rounded_half_up(model, engine):
    rng = np.random.default_rng(0)
    ins = [0, *sorted(rng.choice(range(1, 1023), 31, replace=False).tolist()), 1023]
    points = [*zip(ins, rng.integers(0, 2**24, 33).tolist(), strict=True)]
    exact = [
        floor(y0 + Fraction((y1 - y0) * (v - x0), x1 - x0) + Fraction(1, 2))
        for (x0, y0), (x1, y1) in pairwise(points)
        for v in range(x0, x1)
    ]
    found = curve(model, 10, points=points, out_bits=24, engine=engine)
    assert found.tolist() == [*exact, points[-1][1]]


def test_it_undoes_the_sensors_curve(model):
    linear = curve(model, 12, points=KNEES, out_bits=20)
    assert np.array_equal(np.rint(compand(linear, KNEES)), np.arange(4096))


def test_the_default_is_a_straight_line(model):
    assert np.array_equal(curve(model, 10), np.arange(1024))
    assert np.array_equal(curve(model, 8, out_bits=24), np.arange(256) * 0x010101)


def test_the_stages_around_it_say_what_it_takes():
    def kind(*stages, **keys):
        return Config.from_dict({"stages": stages, "decompand": keys}).input.kind

    assert kind("decompand") == kind("decompand", "demosaic") == "bayer"
    assert kind("decompand", "tone") == kind("decompand", mosaic=False) == "rgb"
    later = Config.from_dict({"stages": ["demosaic", "decompand"]})
    assert later.only(["decompand"]).input.kind == "rgb"


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "2 to 33 points, not 0"),
        ([[0, 0]], "2 to 33 points, not 1"),
        ([[n, n] for n in range(34)], "2 to 33 points, not 34"),
        ([[0, 0], [9, 9], [9, 20]], r"must rise, but \[9, 20\] follows \[9, 9\]"),
        ([[0, 0], [1024, 9]], r"input of \[1024, 9\] is outside 0 to 1023"),
        ([[0, -1], [9, 9]], r"output of \[0, -1\] is outside"),
        ([[0, 0], [9, 1024]], r"outside 0 to 1023, .* decompand\.out_bits"),
        ([[0, 0], [9, 9.5]], "points"),
        ([[0, 0], [9, 9, 9]], "points"),
    ],
)
def test_bad_points(model, points, cause):
    with pytest.raises(BitispError, match=cause):
        model("decompand", points=points)


def test_a_falling_output_gets_a_note(model):
    (stage,) = model("decompand", points=[[0, 0], [9, 90], [20, 20]]).stages
    assert stage.notes == ["decompand.points: the output falls from [9, 90] to [20, 20]"]


def test_new_points_need_no_new_core():
    keys = {"bits": 12, "stages": ["decompand"], "decompand": {"out_bits": 20}}
    line = Config.from_dict(keys)
    bent = RegisterMap(line.updated({"decompand": {"points": KNEES}}))
    assert RegisterMap(line)["shape"].reset == bent["shape"].reset
    assert bent["decompand_out_2"].reset == 16384 and bent["decompand_in_32"].reset == 4095
