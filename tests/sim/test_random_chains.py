"""Random chains: the model equals the RTL, or the config is refused in one line."""

import pytest
from hypothesis import HealthCheck, assume, example, given, settings
from hypothesis import strategies as st

from bitisp import BitispError, Config
from bitisp_sim import verify
from bitisp_sim.stimulus import patterns
from sim.binning import binning_in

DEPTH = st.sampled_from([8, 10, 12])
MARGIN = st.sampled_from([0, 2, 4])
SECTIONS = {
    "binning": {},
    "black_level": {"level": st.integers(0, 60), "out_bits": DEPTH},
    "crop": {"left": MARGIN, "right": MARGIN, "top": MARGIN, "bottom": st.integers(0, 3)},
    "demosaic": {},
    "gamma": {"gamma": st.floats(0.4, 2.4), "out_bits": DEPTH},
    "level": {},
    "scale": {"width": st.sampled_from([8, 12, 20, 26]), "height": st.integers(4, 30)},
    "sharpen": {"amount": st.floats(0, 2)},
    "tone": {"out_bits": DEPTH},
}
ON_MOSAIC = ["black_level", "crop"]
ON_RGB = ["scale", "binning", "crop", "gamma", "level", "sharpen", "tone"]


@pytest.fixture(autouse=True, scope="module")
def binning(tmp_path_factory):
    with binning_in(tmp_path_factory.mktemp("plugin")):
        yield


@st.composite
def chains(draw):
    types = draw(st.lists(st.sampled_from(ON_MOSAIC), max_size=2))
    types += ["demosaic"] * bool(types) + draw(
        st.lists(st.sampled_from(ON_RGB), min_size=1, max_size=2)
    )
    types.append(types[-1])
    keys = {
        f"s{place}": {"type": kind, **draw(st.fixed_dictionaries({}, optional=SECTIONS[kind]))}
        for place, kind in enumerate(types)
    }
    core = {"pixels_per_clock": draw(st.sampled_from([1, 2, 4])), "max_width": 64, "max_height": 64}
    return {
        "bits": draw(DEPTH),
        "stages": [*keys],
        **keys,
        "core": core | {"width": 64, "height": 64},
    }


@pytest.mark.long
@settings(max_examples=6, suppress_health_check=list(HealthCheck))
@given(chains())
@example(
    {
        "stages": ["binning", "scale", "again"],
        "scale": {"width": 20, "height": 13},
        "again": {"type": "binning"},
        "core": {"pixels_per_clock": 2, "width": 64, "height": 64},
    }
)
def test_a_random_chain(keys):
    try:
        config = Config.from_dict(keys)
    except BitispError as error:
        assert "\n" not in str(error) and any(name in str(error) for name in keys["stages"])
        assume(False)
    (stimulus,) = patterns.builtin(config, 1, patterns.fitting_size(config, 12, 7))
    result = verify(config, [*stimulus.frames()])
    assert result.passed, result
