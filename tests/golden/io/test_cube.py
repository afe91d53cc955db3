import os
import re
from itertools import product

import colour
import numpy as np
import PyOpenColorIO as ocio
import pytest

from bitisp import BitispError, Pipeline, load_config
from bitisp.io.cube import cube_text, load_grid

IDENTITY = "0 0 0\n1 0 0\n0 1 0\n1 1 0\n0 0 1\n1 0 1\n0 1 1\n1 1 1\n"
CUBE = "LUT_3D_SIZE 2\n" + IDENTITY
INTERPOLATIONS = {"trilinear": ocio.INTERP_LINEAR, "tetrahedral": ocio.INTERP_TETRAHEDRAL}
FILES = [
    "1d32_aces_proxy",
    "1d3_domain_comment",
    "3d16_photoshop_crlf",
    "3d17_lookcreator",
    "3d2_domain_ocio",
    "3d2_minimal",
    "3d33_resolve",
    "3d4_foundry_out_of_range",
    "shaper10_3d3_colour",
]


def lattice(size):
    return np.array(list(product(np.linspace(0, 1, size), repeat=3)))[:, ::-1]


def through_ocio(path, rgb, interpolation="trilinear"):
    ocio.ClearAllCaches()
    transform = ocio.FileTransform(str(path), interpolation=INTERPOLATIONS[interpolation])
    processor = ocio.Config.CreateRaw().getProcessor(transform)
    pixels = np.array(rgb, np.float32, order="C")
    processor.getOptimizedCPUProcessor(ocio.OPTIMIZATION_NONE).applyRGB(pixels)
    return pixels


@pytest.fixture
def cube(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.cube").write_bytes(text.encode(encoding))
        return tmp_path / "a.cube"

    return write


@pytest.mark.parametrize("name", FILES)
def test_public_files_resample_as_opencolorio_evaluates_them(data, cube, name):
    path = data / "cube" / f"{name}.cube"
    grid, notes = load_grid(path, 17)
    untitled = cube(re.sub("TITLE.*", "", path.read_text()))  # it refuses a title with a shaper
    expected = through_ocio(untitled, lattice(17))
    np.testing.assert_allclose(grid.reshape(-1, 3), expected.clip(0, 1), atol=1e-5)
    assert any("clipped" in note for note in notes) == (np.abs(expected - 0.5) > 0.5001).any()


@pytest.mark.parametrize("name", FILES)
def test_the_reported_error_is_what_opencolorio_finds(data, cube, name):
    path = data / "cube" / f"{name}.cube"
    grid, notes = load_grid(path, 9)
    mean, worst = (float(share) / 100 for share in re.findall(r"([\d.]+)%", notes[-1]))
    rgb = np.random.default_rng(0).random((100_000, 3))
    wanted = through_ocio(cube(re.sub("TITLE.*", "", path.read_text())), rgb).clip(0, 1)
    error = np.abs(through_ocio(cube(cube_text(grid, "")), rgb) - wanted)
    assert mean == pytest.approx(error.mean(), rel=0.1, abs=1e-4)
    assert error.max() <= 1.1 * worst + 1e-4


def test_the_error_of_a_bend_that_clipping_makes(cube):
    """1.25·x reaches 1 at x = 0.8, where the nodes at 12/16 and 13/16 give 0.9875."""
    rows = "".join(f"{r} {g} {b}\n" for r, g, b in 1.25 * lattice(2))
    _, (_, note) = load_grid(cube("LUT_3D_SIZE 2\n" + rows), 17)
    mean, worst = map(float, re.findall(r"([\d.]+)%", note))
    assert mean < worst == pytest.approx(1.25, abs=0.1)


def test_the_error_of_a_known_bend(cube):
    """A tent on 3 nodes becomes flat on 2: the error is its height, and half of that on average."""
    rows = "".join(f"{0.8 * (r == 0.5)} " * 3 + "\n" for r, _, _ in lattice(3))
    _, (note,) = load_grid(cube("LUT_3D_SIZE 3\n" + rows), 2)
    mean, worst = map(float, re.findall(r"([\d.]+)%", note))
    assert (mean, worst) == (pytest.approx(40, abs=0.1), 80)


def codes_to_try(bits):
    """Random colours, and the greys and pairs of equal channels that lie between tetrahedra."""
    top = (1 << bits) - 1
    codes = np.random.default_rng(bits).integers(0, top + 1, (8000, 3))
    ties = [codes[:1000, list(order)] for order in product(range(3), repeat=3)]
    return np.vstack([codes, *ties, (lattice(17) * top).round().astype(int)])


def assert_stage_agrees(path, bits, interpolation):
    settings = [f"bits={bits}", f"lut3d.file={path}", f"lut3d.interpolation={interpolation}"]
    codes, top = codes_to_try(bits), (1 << bits) - 1
    ours = Pipeline(load_config(overrides=["stages=['lut3d']", *settings])).process(codes[None])[0]
    assert np.abs(ours - through_ocio(path, codes / top, interpolation) * top).max() <= 1
    interpolator = getattr(colour.algebra, f"table_interpolation_{interpolation}")
    theirs = colour.read_LUT(str(path)).apply(codes / top, interpolator=interpolator)
    assert np.abs(ours - theirs * top).max() <= 1


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
@pytest.mark.parametrize("bits", [8, 10, 12])
class TestTheStageIsWithinOneCodeOfBothLibraries:
    def test_a_table_of_noise_that_we_wrote(self, cube, bits, interpolation):
        grid = np.random.default_rng(1).random((17, 17, 17, 3))
        assert_stage_agrees(cube(cube_text(grid, "noise")), bits, interpolation)

    def test_a_published_look(self, data, bits, interpolation):
        assert_stage_agrees(data / "cube/3d17_lookcreator.cube", bits, interpolation)


def test_opencolorio_reads_what_we_write_whatever_the_comment(cube):
    grid = np.random.default_rng(2).random((9, 9, 9, 3))
    path = cube(cube_text(grid, "é\nLUT_3D_SIZE 2\r0 0 0\x00\udcff"))
    np.testing.assert_allclose(through_ocio(path, lattice(9)), grid.reshape(-1, 3), atol=2e-6)
    loaded, notes = load_grid(path, 9)
    np.testing.assert_allclose(loaded, grid, atol=1e-6)
    assert not notes


@pytest.mark.parametrize(
    ("header", "black", "white"),
    [
        ("LUT_IN_VIDEO_RANGE", 64 / 1023, 940 / 1023),
        ("LUT_IN_VIDEO_RANGE\nLUT_OUT_VIDEO_RANGE", 0, 1),
        ("LUT_3D_INPUT_RANGE -1 3", 0.25, 0.5),
        ("DOMAIN_MIN -1 0 0\nDOMAIN_MAX 1 2 4", [0.5, 0, 0], [1, 0.5, 0.25]),
    ],
)
def test_ranges(cube, header, black, white):
    grid, notes = load_grid(cube(f"{header}\n{CUBE}"), 9)
    np.testing.assert_allclose(grid[0, 0, 0], black, atol=1e-12)
    np.testing.assert_allclose(grid[-1, -1, -1], white)
    assert re.search("video range|domain", notes[0])


def test_video_range_output_is_stretched_and_its_clipping_reported(cube):
    grid, notes = load_grid(cube("LUT_OUT_VIDEO_RANGE\n" + CUBE), 9)
    expected = (np.linspace(0, 1023, 9) - 64) / 876
    np.testing.assert_allclose(grid[0, 0, :, 0], expected.clip(0, 1))
    assert f"{2 * 81 * 3} of {729 * 3} values were clipped" in notes[1]


def test_a_shaper_comes_before_the_table(cube):
    swap = "".join(f"{b} {g} {r}\n" for r, g, b in lattice(2))
    grid, _ = load_grid(cube(f"LUT_1D_SIZE 3\nLUT_3D_SIZE 2\n0 0 0\n.1 .2 .3\n1 1 1\n{swap}"), 9)
    np.testing.assert_allclose(grid[4, 4, 4], [0.3, 0.2, 0.1])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CUBE.replace("\n", "\r\n") + "\x1a", "utf-8-sig"),
        (CUBE.replace("\n", "\r"), "utf-16"),
        ('TITLE "Café #1"\n' + CUBE.lower().replace(" ", "\t").strip(), "cp1252"),
        (CUBE.replace("\n", " # why\n\n  ").replace("1 ", "+1.0E0\xa0"), "utf-8"),
    ],
)
def test_files_as_editors_save_them(cube, text, encoding):
    assert load_grid(cube(text, encoding), 2)[0].reshape(-1, 3).tolist() == lattice(2).tolist()


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "LUT_3D_SIZE"),
        ("# no size\n" + IDENTITY, 2, "LUT_3D_SIZE"),
        ("LUT_3D_SIZE 2\n", 1, "0 of 8 rows"),
        (CUBE[:-6], 8, "7 of 8 rows"),
        (CUBE + "\n1 1 1\n", 11, "more than the 8"),
        (CUBE.replace("1 1 0", "1 1"), 5, "expected 3 numbers, not 2"),
        (CUBE.replace("1 1 0", "1 x 0"), 5, "'x'"),
        (CUBE.replace("1 1 0", "NaN 1 0"), 5, "finite"),
        (CUBE.replace("1 1 0", "1 1e999 0"), 5, "finite"),
        (CUBE.replace("1 1 0", "0,5 1 0"), 5, "decimal points"),
        (CUBE.replace("2", "1"), 1, "2 to 256"),
        (CUBE.replace("2", "2.5"), 1, "whole number"),
        ("LUT_3D_SIZE 3\n" + CUBE, 2, "already"),
        ("DOMAIN_MX 1 1 1\n" + CUBE, 1, "did you mean DOMAIN_MAX"),
        ("\nDOMAIN_MAX 1 0 1\n" + CUBE, 2, "above its start"),
        ("LUT_3D_INPUT_RANGE 0 2\nDOMAIN_MAX 1 1 1\n" + CUBE, 2, "contradicts"),
    ],
)
def test_a_malformed_file_gets_its_line(cube, text, line, cause):
    with pytest.raises(BitispError, match=rf"a\.cube, line {line}: .*{cause}"):
        load_grid(cube(text), 17)


def test_the_cache_is_never_stale_or_shared(cube):
    path = cube(CUBE)
    load_grid(path, 2)[0][:] = 0.5
    assert load_grid(path, 2)[0][1, 1, 1].tolist() == [1, 1, 1]
    stamp = path.stat().st_mtime_ns
    os.utime(cube(CUBE.replace("1 1 1", "1 0 1")), ns=(stamp, stamp))
    assert load_grid(path, 2)[0][1, 1, 1].tolist() == [1, 0, 1]
