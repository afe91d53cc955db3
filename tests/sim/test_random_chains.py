"""Random chains: the model equals the RTL, or the config is refused in one line."""

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from bitisp import BitispError, Config
from bitisp_sim import verify
from bitisp_sim.stimulus import patterns

DEPTH = st.sampled_from([8, 10, 12])
MARGIN = st.sampled_from([0, 2, 4])
SECTIONS = {
    "black_level": {"level": st.integers(0, 60), "out_bits": DEPTH},
    "crop": {"left": MARGIN, "right": MARGIN, "top": MARGIN, "bottom": st.integers(0, 3)},
    "demosaic": {},
    "gamma": {"gamma": st.floats(0.4, 2.4), "out_bits": DEPTH},
    "level": {},
    "sharpen": {"amount": st.floats(0, 2)},
    "tone": {"out_bits": DEPTH},
}
ON_MOSAIC, ON_RGB = ["black_level", "crop"], ["crop", "gamma", "level", "sharpen", "tone"]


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
def test_a_random_chain(keys):
    try:
        config = Config.from_dict(keys)
    except BitispError as error:
        assert "\n" not in str(error) and any(name in str(error) for name in keys["stages"])
        assume(False)
    (stimulus,) = patterns.builtin(config, 1, patterns.fitting_size(config, 12, 7))
    result = verify(config, [*stimulus.frames()])
    assert result.passed, result
