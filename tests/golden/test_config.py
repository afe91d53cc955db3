import re
import tomllib
from pathlib import Path

import pytest

from bitisp import BitispError, Config, load_config
from bitisp.config import TopLevel, narrowed, sections
from bitisp.config.template import default_config_text

TEXT = '# Größe\nbits = 12\nstages = ["ccm", "gamma"]\n\n[ccm]\nrounding = "floor"\n'
KEYS = {"bits": 12, "stages": ["ccm", "gamma"], "ccm": {"rounding": "floor"}}


@pytest.fixture
def load(tmp_path):
    def load(text, *overrides, encoding="utf-8"):
        path = tmp_path / "my cäm.toml"
        path.write_bytes(text.encode(encoding))
        return load_config(path, overrides)

    return load


def values(config):
    return [getattr(config, name) for name in (*TopLevel.model_fields, *sections())]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("version=2", "version: this bitisp reads config version 1, not 2"),
        ("bits=9", "bits: should be 8, 10, 12, 14, 16, 17, "),
        ("bits=16", "level takes 8, 10, 12 bits, not 16"),
        ("bitz=8", "unknown key 'bitz': did you mean bits?"),
        ("knee=0", "unknown key 'knee': it belongs under [gamma]"),
        ("ccm.bits=8", "'ccm.bits': bits goes above the first section"),
        ("ccm.fracbits=8", "unknown key 'ccm.fracbits': did you mean frac_bits?"),
        ("gamma=0.45", "gamma: expected a [gamma] section"),
        ("stages=[]", "at least one stage"),
        ("stages=[gama]", "unknown stage 'gama': did you mean gamma?"),
        ("stages=[ccm, ccm]", "ccm is listed twice"),
        ("stages=[ycbcr, ccm]", "ccm takes 10-bit RGB but would get 10-bit YCbCr"),
        ("ccm.frac_bits=17", "ccm.frac_bits: 17 is outside 0 to 16"),
        ("ccm.frac_bits=9.5", "ccm.frac_bits: should be a valid integer"),
        ("ccm.rounding=up", "ccm.rounding: should be 'half_up', 'floor'"),
        ("ccm.matrix=[[8,0,0],[0,1,0],[0,0,1]]", "ccm.matrix: 8 does not fit S3.9, whose range is"),
        ("ccm.matrix=[[1,0,0],[0,1,0]]", "ccm.matrix: too few values"),
        ("ccm.matrix=[1,0,0,0,1,0,0,0,1]", "0, 1] should be a list of 3"),
        ("gamma.gamma=0", "gamma.gamma: 0 is outside 0.04 to 25"),
        ("gamma.gamma=nan", "gamma.gamma: should be a finite number"),
        ("gamma.file=3", "gamma.file: should be a file name"),
        ("tone.out_bits=16", "tone.out_bits: should be 8, 10 or 12"),
        ("level.white=1024", "level.white: 1024 does not fit U10.0, whose range is 0 to 1023"),
        ("level.low=1", "low (1.0) must not be above high (0.999)"),
        ("awb.log2_gains=[0, 3.1]", "awb.log2_gains: 3.1 is outside -3 to 3"),
        ("awb.intercept=1", "also needs a slope"),
        ("saturation.gain=[1, 3]", "saturation.gain: 3 is outside 0 to 2.5"),
        ("saturation.gain=[1, 1, 1]", "saturation.gain: [1, 1, 1] should be a list of 2"),
        ("black_level.level=[1, 2]", "black_level.level: too few values"),
        ("core.width=0", "core.width: 0 is outside 1 to 16384"),
        ("core.max_width=1024", "1920x1080 does not fit in 1024x2048"),
        ("ccm.frac_bits", "expected KEY=VALUE"),
    ],
)
def test_an_error_names_the_key_and_what_it_may_be(assignment, message):
    with pytest.raises(BitispError, match=re.escape(message)) as error:
        load_config(overrides=[assignment])
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("value", ["true", '"1"'])
@pytest.mark.parametrize(
    "assignment",
    [
        "version={}",
        "gamma.gamma={}",
        "level.white={}",
        "black_level.level={}",
        "saturation.gain=[1, {}]",
        "ccm.matrix=[[1, 0, 0], [0, 1, 0], [0, 0, {}]]",
        "core.width={}",
    ],
)
def test_only_a_number_is_a_number(assignment, value):
    with pytest.raises(BitispError, match=f"^{assignment.partition('=')[0]}: takes numbers"):
        load_config(overrides=[assignment.format(value)])


def test_init_writes_the_defaults(bitisp):
    assert bitisp("init").status == 0
    assert values(load_config("bitisp.toml")) == values(load_config())
    assert bitisp("init").refused("exists already")


def test_init_shows_every_key_and_leaves_unset_those_that_the_input_decides():
    text = default_config_text()
    assert not {"bits", "stages", "pattern"} & tomllib.loads(text).keys()
    keys = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", text))
    assert keys.keys() == TopLevel.model_fields.keys() | sections().keys()
    for name, section in sections().items():
        assert section(**keys[name]).model_fields_set == section.model_fields.keys()


def test_to_dict_gives_back_what_was_set(load):
    config = load(TEXT)
    assert config.to_dict() == KEYS
    changed = config.updated({"ccm": {"frac_bits": 12}})
    assert (changed.ccm.rounding, changed.ccm.frac_bits, config.ccm.frac_bits) == ("floor", 12, 9)


@pytest.mark.parametrize(
    ("assignment", "section", "key", "value"),
    [
        ("ccm.frac_bits=10", "ccm", "frac_bits", 10),
        (" CCM.Rounding = Half_Even ", "ccm", "rounding", "half_even"),
        ("gamma.gamma=.5", "gamma", "gamma", 0.5),
        ("gamma.bypass=true", "gamma", "bypass", True),
        ("gamma={knee = 0}", "gamma", "knee", 0),
        ("awb.log2_gains=[.5, -1]", "awb", "log2_gains", (0.5, -1)),
        ("lut3d.file=my look=2.cube", "lut3d", "file", Path("my look=2.cube")),
    ],
)
def test_set(load, assignment, section, key, value):
    assert getattr(getattr(load(TEXT, assignment), section), key) == value


def test_the_last_set_wins_and_the_rest_of_the_section_stays(load):
    config = load(TEXT, "ccm.frac_bits=5", "ccm.frac_bits=6", "stages=[Gamma,ccm]")
    assert (config.ccm.frac_bits, config.ccm.rounding) == (6, "floor")
    assert config.stages == ("gamma", "ccm")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_as_editors_save_them(load, encoding, line_end):
    assert load(TEXT.upper().replace("\n", line_end), encoding=encoding).to_dict() == KEYS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[gamma]\ngamma = 0,45\n", "line 2.*decimal point"),
        ("[ccm]\nrounding = “floor”\n", "line 2.*“floor”"),
        ("bits = 8\nbits = 10\n", "line 2"),
        ("bits = 8\nBITS = 10\n", "'bits' is given twice"),
        ("[ccm]\nmatrix = [[1, 0, 0],", "end of document"),
        ("version = 2\nnew_key = 1\n", "version 1, not 2"),
    ],
)
def test_a_broken_file(load, text, message):
    with pytest.raises(BitispError, match=message):
        load(text)


def test_a_file_key_is_relative_to_its_config_but_a_set_is_not(load, tmp_path):
    text = '[lut3d]\nfile = "look.cube"\n'
    assert load(text).lut3d.file == tmp_path / "look.cube"
    assert load(text, "lut3d.file=other.cube").lut3d.file == Path("other.cube")


def test_narrowing_keeps_the_depth_that_a_stage_has_in_its_chain():
    keys = {"bits": 16, "stages": ["tone", "gamma", "ycbcr"], "gamma": {"out_bits": 8}}
    for name, bits in (("tone", 16), ("gamma", 10), ("ycbcr", 8)):
        assert Config.from_dict(keys).only([name]).bits == bits
        assert narrowed(keys, [name]) == keys | {"stages": [name], "bits": bits}
    assert narrowed(keys, []) == keys
    assert narrowed({}, ["CCM, gamma", "lut3d"]) == {"stages": ["ccm", "gamma", "lut3d"]}


@pytest.mark.parametrize(("width", "most"), [(1, 2048), (2048, 2048), (2049, 4096), (7680, 8192)])
def test_the_core_grows_to_hold_its_frame(width, most):
    assert load_config(overrides=[f"core.width={width}"]).core.max_size == (most, 2048)
