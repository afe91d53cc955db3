"""The other engines give fxpmath's bits on every stage."""

import os
from contextlib import suppress
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st

from bitisp import BitispError, Config, Pipeline
from bitisp.io.cube import cube_text
from bitisp.stages import STAGES
from bitisp.video import PATTERNS

one_of = st.sampled_from
MODE, DEPTH, STOPS = one_of(["auto", "manual"]), one_of([8, 10, 12]), st.floats(-3, 3)
ROW = st.tuples(*[st.floats(-7, 7)] * 3)


def declared_keys(section):
    """Strategies for the keys whose declarations give their choices or both their bounds."""
    found = {}
    for key, schema in section.model_json_schema()["properties"].items():
        schema = schema.get("anyOf", [schema])[0]
        if "enum" in schema:
            found[key] = one_of(schema["enum"])
        elif {"minimum", "maximum"} <= schema.keys():
            numbers = st.integers if schema["type"] == "integer" else st.floats
            found[key] = numbers(schema["minimum"], schema["maximum"])
    return found


def keys_of(top, curve, cube):
    """Strategies for what the declarations leave open. These keys are always set."""
    code = st.integers(0, top // 2)
    matrix = {
        "offsets": st.none() | st.tuples(*[st.floats(-top, top)] * 3),
        "round_products": st.booleans(),
        "sum_signed": st.booleans(),
    }
    return {
        "decompand": {
            "points": st.dictionaries(code, st.integers(0, 255), min_size=2, max_size=33).map(
                lambda points: sorted(points.items())
            )
        },
        "black_level": {
            "level": st.tuples(*[st.floats(0, 0.8 * top)] * 4),
            "white": st.integers(top - top // 10, top),
            "rescale": st.booleans(),
        },
        "shading": {"corner_gain": st.tuples(*[st.floats(0, 7.9)] * 4)},
        "tone": {"file": one_of([None, curve])},
        "level": {
            "mode": MODE,
            "low": st.floats(0, 0.5),
            "high": st.floats(0.5, 1),
            "black": code,
            "white": code.map(lambda below: top // 2 + below),
        },
        "awb": {
            "mode": MODE,
            "log2_gains": st.tuples(STOPS, STOPS),
            "block": one_of([4, 8, 16]),
            "slope": st.none(),
            "intercept": st.just(0),
            "keep_white": st.booleans(),
            "mosaic": st.booleans(),
            "gains": st.none() | st.tuples(*[st.floats(0, 15)] * 3),
        },
        "ccm": {"matrix": st.tuples(ROW, ROW, ROW), **matrix},
        "saturation": {"gain": st.tuples(*[st.floats(0, 2.5)] * 2)},
        "lut3d": {"file": st.just(cube)},
        "crop": dict.fromkeys(("left", "right", "top", "bottom"), one_of([0, 2, 6])),
        "scale": dict.fromkeys(("width", "height"), st.integers(1, 9)),
        "ycbcr": matrix,
    }


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    """A curve and a 3D table that jump between black and white, to stretch every format."""
    folder, rng = tmp_path_factory.mktemp("noise"), np.random.default_rng(0)
    (folder / "curve.csv").write_text("\n".join(map(str, rng.integers(0, 2, 300))))
    (folder / "look.cube").write_text(cube_text(rng.integers(0, 2, (9, 9, 9, 3)) * 1.0, "Noise"))
    return folder / "curve.csv", folder / "look.cube"


def picture(rng, video, size):
    """Noise, extremes or dark codes, under a random colour cast or none."""
    shape, octaves = video.shape(*size), max(video.bits, 16)
    kinds = rng.random(shape), rng.integers(0, 2, shape), 2 ** rng.uniform(-octaves, 0, shape)
    cast = np.minimum(rng.uniform(0, 2, shape[-1]), 1)
    return np.rint(kinds[rng.integers(3)] * cast * video.full_scale).astype(video.dtype)


def assert_engines_agree(model, name, bits, keys, draw):
    pattern, rng = draw(one_of(PATTERNS)), np.random.default_rng(draw(st.integers(0, 2**32)))
    fast, defining = (
        model(name, bits, engine=engine, pattern=pattern, **keys) for engine in ("numpy", "fxpmath")
    )
    size = fast.stages[0].margin * 2 + rng.integers(1, draw(one_of([66, 5])), 2)
    size += fast.stages[0].trims
    if name == "scale":
        size = [rng.integers(side, 8 * side + 1) for side in (keys["width"], keys["height"])]
    for _ in range(4 if fast.statistics else 1):
        frame = picture(rng, fast.input, size)
        np.testing.assert_array_equal(fast.process(frame), defining.process(frame))
        assert fast.statistics == defining.statistics


@pytest.mark.parametrize("name", STAGES)
@pytest.mark.parametrize("examples", [15, pytest.param(60, marks=pytest.mark.long)])
def test_engines_agree(model, noise, name, examples):
    @settings(max_examples=examples)
    @given(st.data())
    def check(drawn):
        check_random_keys(model, noise, name, drawn)

    check()


def check_random_keys(model, noise, name, drawn):
    bits = drawn.draw(one_of(STAGES[name].depths))
    always = keys_of((1 << bits) - 1, *noise).get(name, {})
    others = {k: v for k, v in declared_keys(STAGES[name].Params).items() if k not in always}
    keys = drawn.draw(st.fixed_dictionaries(always, optional=others))
    try:
        model(name, bits, **keys)
    except BitispError:  # keys that are each in range, and do not go together
        reject()
    assert_engines_agree(model, name, bits, keys, drawn.draw)


@pytest.mark.long
@given(drawn=st.data(), slope=st.floats(-4, 4), intercept=st.floats(-16, 16), a=STOPS, b=STOPS)
def test_engines_agree_on_the_colour_temperature_line(model, drawn, slope, intercept, a, b):
    keys = {"block": 4, "slope": slope, "intercept": intercept, "segment": sorted([a, b])}
    assert_engines_agree(model, "awb", drawn.draw(DEPTH), keys, drawn.draw)


def random_chain(draw, noise):
    """Each stage is drawn with its keys, and kept if it can follow those before it."""
    keys = {"bits": draw(one_of([8, 10, 12, 16, 20])), "pattern": draw(one_of(PATTERNS))}
    config, names = None, []
    for place, kind in enumerate(draw(st.lists(one_of([*STAGES]), min_size=3, max_size=9))):
        bits = config.build_stages()[-1].output.bits if config else keys["bits"]
        always = keys_of((1 << bits) - 1, *noise).get(kind, {})
        others = {k: v for k, v in declared_keys(STAGES[kind].Params).items() if k not in always}
        own = draw(st.fixed_dictionaries(always, optional=others))
        own |= {"type": kind, "bypass": draw(st.integers(0, 7)) == 3}
        with suppress(BitispError):
            config = Config.from_dict(keys | {"stages": [*names, f"s{place}"], f"s{place}": own})
            keys[f"s{place}"], names = own, [*names, f"s{place}"]
    return config or reject()


def assert_three_engines_agree(config, draw):
    pipelines = [Pipeline(config, engine=engine) for engine in ("fxpmath", "numpy", "c")]
    defining, rng = pipelines[0], np.random.default_rng(draw(st.integers(0, 2**32)))
    for size in rng.integers(1, rng.choice([8, 20, 90], (40, 1)), (40, 2)).tolist():
        with suppress(BitispError):
            defining.output_size(*size)
            break
    else:
        reject()
    shape, top = defining.input.shape(*size), defining.input.full_scale
    for _ in range(4):
        flat = np.full(shape, rng.choice([0, top]))
        frame = picture(rng, defining.input, size) if rng.random() < 0.8 else flat
        expected = defining.process(frame), defining.statistics
        for pipeline in pipelines[1:]:
            with patch("bitisp.compiled.chain.strips", None):  # so NumPy cannot stand in for C
                np.testing.assert_equal((pipeline.process(frame), pipeline.statistics), expected)


@settings(max_examples=8, suppress_health_check=list(HealthCheck))
@given(drawn=st.data())
def test_three_engines_agree_on_random_chains(noise, drawn):
    with patch.dict(os.environ, CC="cc -O0"):
        assert_three_engines_agree(random_chain(drawn.draw, noise), drawn.draw)


@pytest.mark.long
@settings(max_examples=80, suppress_health_check=list(HealthCheck))
@given(drawn=st.data())
def test_three_engines_agree_when_the_c_is_vectorised(noise, drawn):
    assert_three_engines_agree(random_chain(drawn.draw, noise), drawn.draw)
