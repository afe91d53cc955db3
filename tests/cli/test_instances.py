"""Stages under other names, and what the framework checks of each stage."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from bitisp import BitispError, Config, Pipeline, load_config
from bitisp.calibrate.colorchecker import reference_rgb
from bitisp.stages import STAGES
from bitisp_rtl import RegisterMap
from bitisp_rtl.emit.design import Design

DEGAMMA = """\
bits = 8
stages = ["degamma", "ccm", "gamma"]
ccm.matrix = [[0, 1, 0], [1, 0, 0], [0, 0, 1]]
degamma = { type = "gamma", gamma = 2, knee = 0, full_scale = true, out_bits = 12 }
gamma = { gamma = 0.5, knee = 0, full_scale = true, out_bits = 8 }
"""
PLUGIN = """\
import numpy as np
from bitisp import Video
from bitisp.stage import Stage
from bitisp_rtl.stage import StageRtl

class Curves(Stage):
    name = "curves"
    def build(self):
        codes = np.arange(self.input.full_scale + 1)
        self.each = [
            self.table(name, self.output.fmt, codes // (2 + i), "A curve", reloadable=True)
            for i, name in enumerate(("red", "green", "blue"))
        ]
    def pixels(self, *channels):
        return [v.lookup(table, v.raw) for v, table in zip(channels, self.each)]

class CurvesRtl(StageRtl[Curves]):
    def pixels(self, p, *channels):
        return [self.store(table).read(p, v) for v, table in zip(channels, self.model.each)]

class Square(Stage):
    name = "square"
    def build(self):
        self.output = Video(2 * self.input.bits)
    def pixels(self, *channels):
        return [self.to_output(v * v) for v in channels]

class SquareRtl(StageRtl[Square]):
    def pixels(self, p, *channels):
        return [self.to_output(p, p.reg("square", lambda x: x * x, v)) for v in channels]

class Spills(Stage):
    name = "spills"
    def process(self, frame, fx):
        return frame + 1000

class SpillsRtl(StageRtl[Spills]):
    def pixels(self, p, *channels):
        return [p.reg("sum", lambda x: x + 1000, v) for v in channels]

class Shrinks(Stage):
    name = "shrinks"
    def process(self, frame, fx):
        return frame[::2, ::2]

class Halves(Shrinks):
    name = "halves"
    def output_size(self, width, height):
        return (width + 1) // 2, (height + 1) // 2
"""
CODES = np.random.default_rng(0).integers(0, 256, (6, 10, 3), np.uint8)


@pytest.fixture
def files(bitisp):
    Path("d.toml").write_text(DEGAMMA)
    Path("p.py").write_text(PLUGIN)
    Image.fromarray(CODES).save("in.png")


def test_each_stage_of_a_chain_with_two_gammas(bitisp, files):
    ran = bitisp("run", "in.png", "-c", "d.toml", "-o", "out.npy", "--each-stage", "s", "--json")
    names = ran.json["frames"][0]["each_stage"]
    assert names == ["s/out_01_degamma.npy", "s/out_02_ccm.npy", "s/out_03_gamma.npy"]
    linear, swapped, out = map(np.load, names)
    assert np.array_equal(linear, np.floor((CODES / 255) ** 2 * 4095 + 0.5))
    assert np.array_equal(swapped, linear[..., [1, 0, 2]])
    assert np.array_equal(out, np.floor(np.sqrt(swapped / 4095) * 255 + 0.5))
    assert np.array_equal(out, np.load("out.npy"))


def test_each_stage_replaces_only_its_own_files(bitisp, files):
    command = "run", "in.png", "-o", "out.jpg", "--each-stage", "s"
    assert bitisp(*command).status == bitisp(*command).status == 0
    Image.fromarray(CODES).save("s/out_03_ccm.png")
    assert bitisp(*command).refused("out_03_ccm.png", "--force")


def test_an_instance_has_its_own_table_and_registers(bitisp, files):
    words = bitisp("rom", "degamma", "-c", "d.toml", "--format", "csv").out.split()
    assert words[-1].endswith("4095") and len(bitisp("rom", "gamma", "-c", "d.toml").out) > 4096
    registers = RegisterMap(load_config("d.toml"))
    assert (
        registers["gamma_bypass"].address == 0x800 < 0x4000 <= registers["degamma_bypass"].address
    )
    assert list(registers.tables) == ["degamma", "gamma"]


def test_a_config_keeps_its_instances(bitisp, files):
    config = load_config("d.toml")
    assert (
        Config.from_dict(config.to_dict()) == config != config.updated({"degamma": {"knee": 0.1}})
    )
    assert config.only(["degamma"]).stages == ("degamma",) and config.only(["ccm"]).bits == 12
    assert bitisp("init", "--set", "again.type=ccm", "--set", 'stages=["again"]').status == 0
    assert load_config("bitisp.toml").build_stages()[0].type_name == "ccm"


@pytest.mark.parametrize("kind", list(STAGES))
def test_any_stage_works_under_another_name(kind):
    usual, other = (
        Config.from_dict({"stages": [name], name: {"type": kind}}) for name in (kind, "mine")
    )
    frame = np.random.default_rng(1).integers(0, 1024, usual.input.shape(40, 36))
    first, second = Pipeline(usual), Pipeline(other)
    assert np.array_equal(first.process_still(frame), second.process_still(frame))
    assert [*second.statistics] == [name.replace(kind, "mine", 1) for name in first.statistics]
    names = [{r.name for r in RegisterMap(config)} for config in (usual, other)]
    assert {re.sub(f"^{kind}_", "mine_", name) for name in names[0]} == names[1]
    assert all(table.name.startswith("mine") for table in second.stages[0].tables.values())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"stages": ["ccm", "ccm"]}, 'twice.*type = "ccm"'),
        ({"stages": ["degamma"], "degamma": {"gamma": 2}}, r"`type` under \[degamma\]"),
        ({"mine": {"type": "gama"}}, "mine.type.*did you mean gamma"),
        ({"ccm": {"type": "gamma"}}, "the name ccm is taken"),
        ({"guard": {"type": "gamma"}}, "the name guard is taken"),
        ({"a b": {"type": "gamma"}}, "is no name"),
        ({"mine": {"type": "gamma", "matrix": 1}}, "mine.matrix"),
        ({"stages": ["mine"], "mine": {"type": "gamma", "entries": [1]}}, "mine.entries"),
    ],
)
def test_a_poor_instance_is_refused(keys, words):
    with pytest.raises(BitispError, match=words):
        Config.from_dict(keys)


def test_calibrate_tunes_a_renamed_matrix_behind_a_degamma(bitisp):
    true = np.array([[1.5, -0.3, -0.2], [-0.2, 1.4, -0.2], [0.1, -0.5, 1.4]])
    sensor = (reference_rgb("after-2014") @ np.linalg.inv(true).T).reshape(4, 6, 3)
    encoded = np.rint(255 * np.sqrt(np.kron(sensor, np.ones((20, 20, 1)))))
    Image.fromarray(encoded.astype(np.uint8)).save("chart.png")
    text = re.sub("ccm.matrix.*", 'colour = { type = "ccm" }', DEGAMMA)
    Path("d.toml").write_text(text.replace('"ccm", ', '"colour", '))
    corners = "10,10,110,10,110,70,10,70"
    ran = bitisp("calibrate", "ccm", "chart.png", "--corners", corners, "-c", "d.toml")
    saved = tomllib.loads(Path("d.toml").read_text())
    assert ran.status == 0 and saved["stages"][1] == "colour" and "ccm" not in saved, ran.err
    assert saved["colour"]["matrix"] == pytest.approx(true, abs=0.05)


def test_tables_of_one_name_get_a_rom_each(files):
    with STAGES.with_files([Path("p.py")]):
        config = Config.from_dict({"stages": ["curves", "more"], "more": {"type": "curves"}})
        roms, registers = Design(config).values.roms, RegisterMap(config)
    colours = "red", "green", "blue"
    assert {*roms} == {f"bitisp_{name}_{c}_rom" for name in config.stages for c in colours}
    assert [registers[f"more_{c}_table_start"].address % 256 for c in colours] == [0xF0, 0xF8, 0xE8]


def test_a_stage_is_checked_against_what_it_declares(bitisp, files):
    def run(stage, *more):
        return bitisp("run", "in.png", "--plugin", "p.py", "--stage", stage, "-o", "o.npy", *more)

    assert run("spills").refused("spills gives codes of", "10-bit")
    ran = bitisp("rtl", "--plugin", "p.py", "--stage", "spills", "-o", "core")
    assert ran.refused("spills", "11 bits", "declares 10")
    assert run("shrinks").refused("shrinks", "10x6", "output_size") and not Path("o.npy").exists()
    assert run("halves", "--set", "bits=8").status == 0
    assert np.array_equal(np.load("o.npy"), CODES[::2, ::2])
    assert run("halves", "--set", "bits=8", "--set", "halves.bypass=true").status == 0
    assert np.array_equal(np.load("o.npy"), CODES)


def test_an_output_of_24_bits(bitisp, files):
    keys = "--plugin", "p.py", "--stage", "square", "--set", "bits=12"
    np.save("in.npy", codes := CODES.astype(np.uint16) * 16 + 15)
    assert bitisp("run", "in.npy", "--raw", "10x6:12:rgb", *keys, "-o", "o.npy").status == 0
    assert np.array_equal(np.load("o.npy"), codes.astype(int) ** 2)
    assert bitisp("run", "in.png", *keys, "-o", "o.png").refused("24-bit", ".npy")
    assert bitisp("vectors", *keys, "--size", "2x2", "--top", "t", "-o", "v").status == 0
    given, due = (Path("v", f).read_text().split()[0] for f in ("stimulus.hex", "expected.hex"))
    squares = [(int(given, 16) >> 12 * i & 4095) ** 2 for i in range(3)]
    assert int(due[1:], 16) == sum(square << 24 * i for i, square in enumerate(squares))


@pytest.mark.long
@pytest.mark.parametrize("stages", [["curves", "more"], ["square"]])
def test_the_rtl_of_plugins_follows_them(bitisp, files, stages):
    keys = f"--set=stages={json.dumps(stages)}", "--set=more.type=curves", "--set=bits=12"
    ran = bitisp(
        "verify", "--plugin", "p.py", *keys, "--size", "8x4", "--vary", "2", "--report", "r.html"
    )
    assert ran.status == 0, ran.out + ran.err


@pytest.mark.long
def test_a_users_design_is_diagnosed_against_an_instance(bitisp):
    design = Path(__file__).parents[2] / "examples" / "axi_ccm" / "axi_ccm.v"
    keys = "--set=mine.type=ccm", "--set=mine.rounding=floor", "--stage=mine", "--size=24x12"
    found = bitisp("verify", "--rtl", design, "--top", "axi_ccm", *keys, "--json").json
    assert found["diagnosis"]["fix"] == ['mine.rounding = "half_up"']


def test_rom_takes_a_type_s_only_instance(bitisp):
    curve = "--set", "curve.type=gamma", "--set", "curve.gamma=1.5"
    ran = bitisp("rom", "gamma", "--set", "stages=[curve]", *curve)
    assert ran.out == bitisp("rom", "gamma", "--set", "gamma.gamma=1.5").out and "curve" in ran.err
    two = "--set", "stages=[curve,other]", "--set", "other.type=gamma"
    assert bitisp("rom", "gamma", *two, *curve).refused("curve or other")


def test_a_calibration_adds_no_stage_beside_two_of_its_type(bitisp):
    text = 'stages = ["a", "b", "demosaic"]\n[a]\ntype = "shading"\n[b]\ntype = "shading"\n'
    Path("c.toml").write_text(text)
    np.save("flat_10bit_RGGB.npy", np.full((130, 170), 600, np.uint16))
    ran = bitisp("calibrate", "shading", "flat_10bit_RGGB.npy", "-c", "c.toml")
    assert ran.refused("a and b are each a shading") and Path("c.toml").read_text() == text
    assert not Path("c-shading.csv").exists()
