"""Stages from `--plugin` files and from installed packages."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from bitisp.stages import STAGES
from release.facts import STORED, flags
from sim.own_rtl import TINY, block, edited, picture, start

MODEL = """\
import numpy as np
from bitisp.fixed import Format
from bitisp.params import Params
from bitisp.stage import Stage

class Keys(Params):
    k: float = 1.5

class Gain(Stage[Keys]):
    name = "gain"
    Params = Keys

    def build(self):
        print("chatter")
        self.k = self.setting("k", Format.signed(2, 5), self.params.k, 'A "gain" */ | <b>\\n`x')
        self.table("steps", Format.unsigned(4), np.arange(16), "Steps */ #error")

    def pixels(self, *channels):
        return [(v * self.k).requantise(self.output.fmt, "floor") for v in channels]
"""
TWIN = """\
from bitisp_rtl.arithmetic import weigh
from bitisp_rtl.stage import StageRtl
from gain import Gain

class GainRtl(StageRtl[Gain]):
    def pixels(self, p, *channels):
        k, out = self.setting(self.model.k), self.model.output.fmt
        return [weigh(p, [v], [k], out, None, "floor") for v in channels]
"""
GAIN = ["--plugin", "gain.py", "--stage", "gain"]
BOTH = [*GAIN, "--plugin", "twin.py"]
CODES = np.arange(48).reshape(4, 4, 3) * 5


@pytest.fixture(autouse=True)
def files(bitisp):
    Path("gain.py").write_text(MODEL)
    Path("twin.py").write_text(TWIN)
    picture("in.ppm", CODES)


def test_a_model_alone(bitisp):
    assert bitisp("run", "in.ppm", *GAIN, "--set", "bits=8", "-o", "out.npy", "--json").json
    assert (np.load("out.npy") == (CODES * 3 // 2).clip(0, 255)).all()
    assert bitisp("rom", "steps", "--plugin", "gain.py", "--json").json["text"].split()[15] == "F"
    assert "module gain" in bitisp("vectors", *GAIN, *TINY, "-o", "vectors").err
    assert "k = 1.5" in (bitisp("init", "--plugin", "gain.py") and Path("bitisp.toml").read_text())
    ties = 'tie = {k = "gain_k", shift = 5, kept = 18, only_red = 0}'
    assert bitisp(*block("gain", ties), *GAIN, *TINY, "--vary", 1).status == 0
    for command in (["rtl", "-o", "core"], ["verify"], ["synth"]):
        assert bitisp(*command, *GAIN).refused("no RTL", "StageRtl[Gain]")
    assert "gain" not in STAGES and bitisp("rom", "gain").status == 2


@pytest.mark.long
def test_a_twin_is_verified_in_workers_and_never_stale(bitisp):
    command = ["verify", *BOTH, "in.ppm", "in.ppm"]
    assert bitisp(*command, "-j", 2, "--json").json["passed"]
    edited("twin.py", "twin.py", "floor", "half_up")
    assert bitisp(*command).status == 1


def test_a_twin_gets_addresses_and_its_text_stays_text(bitisp):
    shutil.copy(STORED["d2cbc34"] / "contrast.py", ".")
    chain = [*BOTH, "--plugin", "contrast.py", "--stage", "contrast"]
    assert bitisp("rtl", *chain, "-o", "core").status == 0
    header = Path("core/bitisp_regs.h").read_text()
    assert "GAIN_K_ADDR 0x4004u" in header and "CONTRAST_GAIN_ADDR 0x0B04u" in header
    assert (
        "A 'gain' * / | <b> 'x" in header and "<b>" not in Path("core/bitisp_regs.md").read_text()
    )
    assert "*/ #" not in bitisp("rom", "steps", "--plugin", "gain.py", "--format", "c").out
    edited("contrast.py", "contrast.py", "slot = 11", "slot = 6")
    assert bitisp("rtl", *chain, "--stage", "ccm", "-o", "core").refused("both have slot 6")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("v * self.k", "v * self.j", ["gain.py:19", "AttributeError", "self.j"]),
        ('print("chatter")', "raise SystemExit", ["gain.py:14", "SystemExit"]),
        ("import numpy as np", "import nowhere", ["gain.py:1", "nowhere"]),
        ('.requantise(self.output.fmt, "floor")', "", ["gives S", "to_output"]),
        ("self, *channels", "self, channel", ["gain.py:18", "pixels() takes 2"]),
        ("v * self.k", 'v.lookup(self.tables["steps"], v.raw)', ["gain.py:19", "16 entries"]),
        ("in channels]", "in channels[:2]]", ["each channel"]),
        ('"gain"\n', '"ccm"\n', ["name ccm is taken"]),
        ('"gain"\n', '"My Gain"\n', ["no name"]),
        ('setting("k"', 'setting("k k"', ["no name"]),
        ('    name = "gain"\n', "", ["defines no stage"]),
    ],
)
@pytest.mark.parametrize("command", [["run", "-o", "out.png"], ["vectors", "-o", "out"]])
def test_a_fault_is_one_line(bitisp, command, old, new, words):
    edited("gain.py", "gain.py", old, new)
    ran = bitisp(*command, "in.ppm", *GAIN)
    assert ran.refused(*words), ran.err


def test_every_command_takes_plugins(bitisp):
    commands = {flag.rpartition(" ")[0] for flag in flags()} - {"bitisp"}
    assert len(commands) > 10 and all(f"{name} --plugin" in flags() for name in commands)
    assert bitisp("run", "in.ppm", "--stage", "contrast", "-o", "o.png").refused("--plugin")


@pytest.fixture
def install(tmp_path):
    """Installs a package for one test. A plugin's folder stays on the path for later ones."""
    record = tmp_path / "mine-1.0.dist-info"

    def with_entry_points(entries):
        record.mkdir()
        (record / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[bitisp.stages]\n{entries}\n")

    yield with_entry_points
    shutil.rmtree(record, ignore_errors=True)


def test_an_installed_package(tmp_path, install):
    install("model = gain:Gain\nrtl = twin")
    out, errors = start("rtl", "--stage", "gain", "-o", "core", PYTHONPATH=tmp_path).communicate()
    assert "wrote bitisp_core (gain)" in out, errors
    edited("twin.py", "twin.py", "import weigh", "import weight")
    errors = start("init", PYTHONPATH=tmp_path).communicate()[1]
    assert re.fullmatch(r"error: .*twin.py:1: ImportError.*\n", errors)
    assert start("rom", "gamma", PYTHONPATH=tmp_path).wait() == 0  # which needs no package


@pytest.mark.long
def test_stages_may_have_the_names_of_the_cores_parts(bitisp):
    released = Path(__file__).parents[1] / "release" / "stored" / "contrast.py"
    names, options = ["control", "camera", "sync_out", "bus_clock"], []
    for name in names:
        text = released.read_text().replace('"contrast"', f'"{name}"')
        Path(f"{name}.py").write_text(text.replace("slot = 11", ""))
        options += ["--plugin", f"{name}.py", "--stage", name]
    ran = bitisp("verify", *options, "--edge", "camera,sync,bus-clock", "--size", "8x4")
    assert ran.status == 0, ran.out + ran.err


def test_a_plugin_takes_the_place_of_a_newer_stage(bitisp):
    edited("gain.py", "gain.py", '"gain"\n', '"decompand"\n')
    run = ["run", "in.ppm", "--stage", "decompand", "--set", "bits=8", "-o", "out.npy"]
    for plugin, expected in (([], CODES), (["--plugin", "gain.py"], CODES * 3 // 2), ([], CODES)):
        assert bitisp(*run, *plugin).status == 0
        assert (np.load("out.npy") == expected.clip(0, 255)).all()
    shutil.copy("gain.py", "other.py")
    assert bitisp(*run, "--plugin", "gain.py", "--plugin", "other.py").refused("is taken")


@pytest.mark.long
def test_so_it_does_in_workers_and_from_a_package(bitisp, tmp_path, install):
    edited("gain.py", "gain.py", '"gain"\n', '"decompand"\n')
    edited("twin.py", "twin.py", "floor", "half_up")
    command = ["verify", "--stage", "decompand", "in.ppm", "in.ppm", "-j", 2]
    assert bitisp(*command, "--plugin", "gain.py", "--plugin", "twin.py").status == 1
    assert bitisp(*command).status == 0
    install("model = gain:Gain")
    run = ["run", "in.ppm", "--stage", "decompand", "--set", "bits=8", "-o", "out.npy"]
    assert start(*run, PYTHONPATH=tmp_path).wait() == 0
    assert (np.load("out.npy") == (CODES * 3 // 2).clip(0, 255)).all()
