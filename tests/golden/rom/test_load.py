"""ROMs loaded as a stage's table: our own, srec_cat's, and the forms in vendors' manuals."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bitisp import BitispError, Config
from bitisp.fixed import Format, Table
from bitisp.rom import rom_text
from bitisp.rom.formats import FORMATS
from bitisp.rom.load import Layout, read_table
from bitisp.rom.readers import read_memory

SEEDS = st.integers(0, 2**32)
SHARED_FOLDER = [HealthCheck.function_scoped_fixture]
MIF = "DEPTH = 4; WIDTH = 8;\n{}\nCONTENT -- of it\nBEGIN\n{}\nEND;\n"
LATTICE = "#Format={}\n#Depth=4\n#Width=8\n#AddrRadix=3\n#DataRadix=0\n#Data\n{}"
needs_srec_cat = pytest.mark.skipif(not shutil.which("srec_cat"), reason="srec_cat is missing")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="a.dat"):
    Path(name).write_text(text)
    return Path(name)


def build(name, bits=8, **keys):
    return Config.from_dict({"bits": bits, "stages": [name], name: keys}).build_stages()[0]


def noise(seed, fmt, shape):
    raw = np.random.default_rng(seed).integers(fmt.min_raw, fmt.max_raw + 1, shape)
    return Table("t", fmt, raw)


@pytest.mark.parametrize("form", FORMATS)
@settings(suppress_health_check=SHARED_FOLDER, max_examples=20)
@given(st.builds(Format, st.booleans(), st.integers(1, 16), st.integers(0, 8)), st.data())
def test_any_table_reads_back(form, fmt, data):
    depth, columns = data.draw(st.integers(1, 9)), data.draw(st.integers(1, 4))
    entries = st.integers(fmt.min_raw, fmt.max_raw)
    raw = data.draw(st.lists(entries, min_size=depth * columns, max_size=depth * columns))
    path = saved(rom_text(Table("t", fmt, np.reshape(raw, (depth, columns))), form))
    values, _ = read_table(path, Layout(fmt, depth, columns))
    assert (values.ravel() * 2**fmt.frac_bits).tolist() == raw


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("name", ["gamma", "tone", "lut3d"])
@settings(suppress_health_check=SHARED_FOLDER, max_examples=4)
@given(SEEDS, st.sampled_from([8, 10]), st.sampled_from([8, 10, 12]), st.booleans())
def test_a_stage_loads_any_table_under_any_name(name, form, seed, bits, out_bits, floor):
    keys = {"size": 9} if name == "lut3d" else {"out_bits": out_bits}
    keys["rounding"] = "floor" if floor else "half_up"
    own = build(name, bits, **keys).tables[name]
    table = noise(seed, own.fmt, own.raw.shape)
    path = saved(rom_text(table, form), ["a.hex", "a.mem", "a.txt"][seed % 3])
    assert build(name, bits, file=path, **keys).tables[name].raw.tolist() == table.raw.tolist()


@pytest.mark.parametrize("form", ["memh", "memb", "lattice", "gowin"])
@pytest.mark.parametrize("words", [[0, 1], [0, 0x255], [0x3FF, 0], [0x1E0, 0]])
def test_words_that_could_pass_for_a_decimal_curve(form, words):
    raw = np.repeat(words, 128)
    path = saved(rom_text(Table("t", Format.unsigned(10), raw), form), "a.mem")
    assert build("gamma", out_bits=10, file=path).curve.raw.tolist() == raw.tolist()


@pytest.mark.parametrize("spelling", ["{}", "{:03}"])
def test_decimal_codes_that_reach_full_scale_stay_a_curve_under_a_memory_suffix(spelling):
    path = saved("\n".join(map(spelling.format, range(256))), "a.hex")
    assert build("gamma", file=path).curve.raw.tolist() == list(range(256))


@needs_srec_cat
@pytest.mark.parametrize(
    ("kind", "before", "after"),
    [
        *(
            (k, "", f"{f} {n}")
            for f in ("-vmem", "-mif", "-mem")
            for k, n in [("u1", 8), (">u2", 16), (">u4", 32)]
        ),
        *((kind, "", "-intel") for kind in ("u1", ">u2", "<u2", "<u4")),
        ("<u2", "-offset 0x0800FF00", "-intel"),
        (">u2", "-offset 0xFF00", "-intel -address-length=3 -obs=7"),
        ("u1", "", "-c-array"),
    ],
)
def test_what_srec_cat_writes(kind, before, after):
    bits = 8 if kind == "u1" else 10
    codes = noise(1, Format.unsigned(bits), 256).raw
    codes.astype(kind).tofile("a.bin")
    subprocess.run(f"srec_cat a.bin -binary {before} -o a.hex {after}".split(), check=True)
    assert build("gamma", out_bits=bits, file="a.hex").curve.raw.tolist() == codes.tolist()


@needs_srec_cat
def test_the_short_coe_that_srec_cat_can_write():
    np.array([1, 0x3FF, 0xABCD], ">u2").tofile("a.bin")
    subprocess.run(["srec_cat", "a.bin", "-binary", "-o", "a.dat", "-coe", "16"], check=True)
    assert read_memory(Path("a.dat"))[0].words == [1, 0x3FF, 0xABCD]


@pytest.mark.parametrize(
    "text",
    [
        "// address value\n5 /* two\nlines */ F_F\n@3 ff\n@2 05 // late\n",
        "0x05\n0xFF\n0x5\n0xff\n",
        "0000_0101 11111111\n101 11111111",
        "; a; b\nMEMORY_INITIALIZATION_RADIX = 10; c\n"
        "memory_initialization_vector = 5 255,\n5,255; 7",
        "memory_initialization_radix=2;\nmemory_initialization_vector=101,11111111,101,11111111;",
        MIF.format("% two\nlines %", "[0..3] : 5 FF;"),
        MIF.format("address_radix=BIN; data_radix=DEC;", "[0..11]: -1; 0: 5; 10: 5;"),
        MIF.format("ADDRESS_RADIX=UNS; DATA_RADIX=OCT;", "0 : 5 377 5 -- more\n377;"),
        LATTICE.format("Bin", "101 # five\n11111111\n101 // five\n11111111"),
        LATTICE.format("AddrHex", "2:05 FF\n0: 5 FF"),
        ":04000000000500FFF8\n:04000200000500FFF6\n:00000001FF\n",
        "const uint8_t t[] = {5u, 0xFF, /* 1, */ 0b101, 0377,};",
        "Value;Address;Note\n255;3;last\n5;0\n255;1\n5;2\n",
    ],
)
def test_other_spellings(text):
    assert read_memory(saved(text), width=8, depth=4)[0].words == [5, 255, 5, 255]


def test_zeros_that_a_tool_adds():
    values, notes = read_table(saved(MIF.format("", "1 : 7;")), Layout(Format.unsigned(8), 3))
    assert values.tolist() == [0, 7, 0] and "3 of its 4 addresses" in notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("// nothing\n", "no words"),
        ("0a\n// c\n1x\n", "line 3: '1x' at address 1 has x or z"),
        ("00a\n0x3\n", "line 2: '0x3' at address 1 has x or z"),
        ("00000000\n@1 0000zzzz\n", "line 2: .* at address 1 has x or z"),
        ("0a\n1g\n", "line 2: '1g' at address 1 is not hexadecimal"),
        ("0a\n@2 0b\n", "no word for address 1"),
        ("memory_initialization_radix=7;\nmemory_initialization_vector=1;", "line 1: .*'7'"),
        ("memory_initialization_radix=16;\nmemory_initialization_vector=1,,2;", "two commas"),
        ("memory_initialization_radix=16;\nmemory_initialization_vector=1,2", "cut short"),
        (MIF.format("", "4 : 1;"), "line 5: .*depth of 4"),
        (MIF.format("", "0 : 100;"), "address 0 is beyond its width"),
        (MIF.format("", "0 : 1\n1 : 2;"), "line 5: expected"),
        (MIF.format("", "0 : 1;").removesuffix("END;\n"), "cut short"),
        (MIF.format("", "0 : 1;").replace("4", "9" * 12), "DEPTH is 9"),
        (LATTICE.format("Hex", "1\n2\n"), "2 of 4 words"),
        (":0200010003FFFA\n:00000001FF\n", "line 1: the checksum is FA, but should be FB"),
        (":0200010003FFFB\n", "cut short"),
        (":0100000001FE\n:0100020001FC\n:00000001FF\n", "gap"),
        ("module m;\ninitial rom[0] = 1;\nendmodule\n", "Verilog is read if"),
        ("int a[] = {1};\nint b[] = {2};\n", "has 2"),
        ("address,value\n0,1\n1,2.5\n", "whole number, not 2.5"),
    ],
)
def test_malformed_files(text, cause):
    with pytest.raises(BitispError, match=f"^a.dat.*{cause}"):
        read_memory(saved(text), width=8)


@pytest.mark.parametrize(
    ("name", "written", "loaded", "form", "cause"),
    [
        ("gamma", {}, {"bits": 10}, "ihex", "256 words, but the table has 1024; change bits"),
        ("gamma", {"out_bits": 10}, {}, "coe", "needs 10 bits.* have 8; change gamma.out_bits"),
        ("gamma", {}, {"out_bits": 10}, "memh", "words of 8 bits.* 10; change gamma.out_bits"),
        ("tone", {}, {"bits": 10}, "csv", "385 words, but the table has 449; change bits"),
        ("tone", {}, {"frac_bits": 4}, "c", "tone.frac_bits"),
        ("lut3d", {"size": 9}, {}, "mif", "729 words.* 4913; change lut3d.size"),
        ("lut3d", {"size": 9}, {"size": 9, "bits": 10}, "memh", "have 36; change bits"),
    ],
)
def test_a_rom_of_another_shape_names_the_key(name, written, loaded, form, cause):
    path = saved(rom_text(build(name, **written).tables[name], form))
    with pytest.raises(BitispError, match=cause):
        build(name, file=path, **loaded)


def test_the_manuals_plugin_call():
    page = (Path(__file__).parents[3] / "docs/roms.md").read_text(encoding="utf-8")
    stage, fmt = build("gamma"), Format.signed(3, 4)
    stage.params = stage.params.model_copy(update={"file": saved("18 f8\n" * 32)})
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], {"self": stage, "fmt": fmt})
    assert stage.tables["shade"].raw.tolist() == [24, -8] * 32
