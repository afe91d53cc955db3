import math
from pathlib import Path

import pytest


def values(ran):
    assert ran.status == 0, ran.err
    return [[int(cell) for cell in line.split(",")[1:]] for line in ran.out.splitlines()[1:]]


def test_gamma_follows_the_formula(bitisp):
    Path("c.toml").write_text("[gamma]\ngamma = 0.5\nknee = 0\n")
    ran = bitisp("rom", "gamma", "-c", "c.toml", "--set", "gamma.out_bits=8", "-o", "g.memh")
    assert ran.status == 0
    expected = [f"{math.floor(math.sqrt(code / 1024) * 255 + 0.5):02X}" for code in range(1024)]
    assert Path("g.memh").read_text().splitlines() == expected


def test_ccm_is_signed(bitisp):
    signed = [860, -253, -95, -109, 928, -307, 20, -290, 782]
    assert values(bitisp("rom", "ccm", "--format", "csv")) == [[value] for value in signed]
    assert bitisp("rom", "ccm").out.split() == [f"{value % 8192:04X}" for value in signed]


def test_lut3d_has_red_fastest_and_lowest(bitisp):
    words = bitisp("rom", "lut3d", "--set", "lut3d.size=9").out.split()
    assert len(words) == 729
    assert [words[8], words[72], words[648]] == ["000000FFC", "000FFC000", "FFC000000"]


def test_a_stage_in_the_chain_has_the_depth_it_gets_there(bitisp):
    chain = ["--set", "gamma.out_bits=8", "--set", "stages=['gamma', 'lut3d']"]
    assert bitisp("rom", "lut3d", *chain, "--json").json["width"] == 3 * (8 + 2)


def test_the_default_chain_does_not_limit_the_depth(bitisp):
    assert bitisp("rom", "tone", "--set", "bits=16", "--json").json["depth"] == 20 * 32 + 1
    listed = bitisp("rom", "--set", "bits=16", "--json").json["tables"]
    names = {table["table"] for table in listed}
    assert {"tone", "tone_reciprocal", "shading"} <= names and "gamma" not in names


def test_every_listed_table_can_be_written(bitisp):
    listed = bitisp("rom", "--json").json["tables"]
    assert {"gamma", "lut3d", "tone", "ccm", "awb_log2"} <= {table["table"] for table in listed}
    for table in listed:
        rows = values(bitisp("rom", table["table"], "--format", "csv"))
        assert (len(rows), len(rows[0])) == (table["depth"], table["columns"])
        assert (min(map(min, rows)) < 0) == table["signed"]


@pytest.mark.parametrize(
    ("stage", "first", "other"),
    [("awb", "awb_log2", "awb_exp2"), ("saturation", "saturation_f", "saturation_inverse")],
)
def test_a_stage_gives_its_first_table_and_names_the_rest(bitisp, stage, first, other):
    ran = bitisp("rom", stage)
    assert ran.out == bitisp("rom", first).out
    assert other in ran.err


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.COE", "memory_initialization_radix"),
        ("a.mif", "CONTENT BEGIN"),
        ("a.mi", "#File_format"),
        ("a.h", "\nstatic const uint16_t gamma_rom"),
        ("a.c", "\nconst uint16_t gamma_rom"),
        ("a.v", "module gamma_rom"),
        ("a.vhd", "entity gamma_rom"),
    ],
)
def test_the_suffix_chooses_the_format(bitisp, name, text):
    assert bitisp("rom", "gamma", "-o", name).status == 0
    assert text in Path(name).read_text()


def test_a_suffix_with_two_meanings_is_noted_and_format_overrides_it(bitisp):
    ran = bitisp("rom", "gamma", "-o", "a.hex", "--json")
    assert ran.json["format"] == "memh" and "--format ihex" in ran.err
    assert not bitisp("rom", "gamma", "-o", "a.hex", "--format", "IHEX").err
    assert Path("a.hex").read_text().endswith(":00000001FF\n")


def test_name(bitisp):
    assert "module curve (" in bitisp("rom", "gamma", "--format", "verilog", "--name", "curve").out


def test_an_exported_csv_can_fill_the_table_again(bitisp):
    bitisp("rom", "gamma", "--set", "gamma.curve=srgb", "-o", "srgb.csv")
    again = bitisp("rom", "gamma", "--set", "gamma.file=srgb.csv", "--format", "csv")
    assert again.out == Path("srgb.csv").read_text()
    assert "10-bit codes" in again.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gama", "-o", "a.v"], ["gama", "gamma"]),
        (["awb_log", "-o", "a.v"], ["awb_log2"]),
        (["level", "-o", "a.v"], ["level has no table"]),
        (["-o", "a.v"], ["name a table"]),
        (["gamma", "-o", "a.txt"], ["a.txt", "--format"]),
        (["gamma", "-o", "a.v", "--format", "verlog"], ["verlog", "verilog"]),
        (["gamma", "-o", "a.v", "--name", "my rom"], ["my rom"]),
        (["gamma", "-o", "a.coe", "--name", "rom"], ["--name", "coe"]),
        (["lut3d", "-o", "a.v", "--set", "lut3d.file=none.cube"], ["none.cube"]),
    ],
)
def test_refusals_leave_no_file(bitisp, arguments, words):
    assert bitisp("rom", *arguments).refused(*words)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["curve.csv", "c.toml"])
def test_an_input_is_not_overwritten(bitisp, name):
    Path("curve.csv").write_text("0\n1\n")
    Path("c.toml").write_text("gamma.file = 'curve.csv'")
    before = Path(name).read_text()
    assert bitisp("rom", "gamma", "-c", "c.toml", "--format", "csv", "-o", name).refused("input")
    assert Path(name).read_text() == before
