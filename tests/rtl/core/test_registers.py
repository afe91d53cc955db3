"""The register map is a promise to software: these addresses never change."""

import pytest

from bitisp import Config
from bitisp.stages import STAGES
from bitisp_rtl import RegisterMap
from bitisp_rtl.core.twins import twin_class

# Consecutive words, from each address.
RELEASED = {
    0x000: "id version shape commit status events irq_enable frame_count width height "
    "max_width max_height",
    0x100: "black_level: bypass pattern level_r gain_r level_gr gain_gr "
    "level_gb gain_gb level_b gain_b",
    0x200: "demosaic: bypass pattern",
    0x300: "tone: bypass",
    0x3F0: "tone: table_start table_data",
    0x400: "level: bypass auto low high black white",
    0x480: "level: alpha beta",
    0x500: "awb: bypass auto manual_r manual_b theta use_line slope intercept weight_r weight_b "
    "offset segment_min segment_max",
    0x580: "awb: gain_r gain_b sum_r_low sum_r_high sum_g_low sum_g_high sum_b_low sum_b_high",
    0x600: "ccm: bypass rr rg rb gr gg gb br bg bb",
    0x700: "saturation: bypass gain_a gain_b",
    0x800: "gamma: bypass",
    0x8F0: "gamma: table_start table_data",
    0x900: "lut3d: bypass",
    0x9F0: "lut3d: table_start table_data",
    0xA00: "ycbcr: bypass y_r y_g y_b cb_r cb_g cb_b cr_r cr_g cr_b y_offset cb_offset cr_offset",
}


def addresses(**keys):
    return {register.name: register.address for register in RegisterMap(Config.from_dict(keys))}


def of_every_stage():
    return {
        name: address for stage in STAGES for name, address in addresses(stages=[stage]).items()
    }


def test_released_addresses_hold():
    found = of_every_stage()
    for base, line in RELEASED.items():
        stage, _, names = line.rpartition(": ")
        for i, name in enumerate(names.split()):
            assert found[f"{stage}_{name}".lstrip("_")] == base + 4 * i
    assert len(set(found.values())) == len(found)


def test_released_event_bits_hold():
    bits = {field.name: field.low for field in RegisterMap(Config.from_dict({}))["events"].fields}
    assert bits == {
        "frame_done": 0,
        "committed": 1,
        "partial_table": 2,
        "short_line": 4,
        "long_line": 5,
        "early_start": 6,
        "missing_start": 7,
        "level_updated": 20,
        "awb_updated": 21,
    }


@pytest.mark.parametrize("keys", [{"bits": 8}, {"bits": 12, "stages": ["gamma", "awb"]}])
def test_addresses_do_not_depend_on_the_chain(keys):
    assert addresses(**keys).items() <= of_every_stage().items()


def test_every_model_stage_has_rtl_in_a_slot_of_its_own():
    slots = [twin_class(stage).slot for stage in STAGES.values()]
    assert len(set(slots)) == len(slots) and min(slots) >= 1


def test_shape_follows_what_is_built_in_and_nothing_else():
    def shape(**keys):
        return RegisterMap(Config.from_dict(keys))["shape"].reset

    assert shape() == shape(gamma={"gamma": 1}, awb={"mode": "manual"}, core={"width": 64})
    others = [
        shape(bits=8),
        shape(ccm={"frac_bits": 10}),
        shape(awb={"block": 8}),
        shape(gamma={"out_bits": 8}),
        shape(stages=["awb", "level", "ccm", "gamma"]),
    ]
    assert len({shape(), *others}) == 6


def test_many_settings_run_on_into_further_slots():
    keys = {"stages": ["decompand", "again"], "again": {"type": "decompand"}}
    found = addresses(**keys)
    assert len(set(found.values())) == len(found)
    for name in keys["stages"]:
        first = found[f"{name}_bypass"]
        assert [found[f"{name}_out_{n}"] - first for n in range(33)] == [*range(8, 272, 8)]
