import numpy as np
import PyOpenColorIO as ocio
import pytest

from bitisp import BitispError, load_config
from bitisp.io.cube import load_grid


def rows(codes):
    return "".join(f"{r} {g} {b}\n" for r, g, b in codes)


@pytest.mark.parametrize(("bits", "side"), [(10, 4), (12, 5), (16, 9)])
def test_a_3dl_is_read_as_opencolorio_reads_it(tmp_path, bits, side):
    path = tmp_path / "a.3dl"
    mesh = " ".join(f"{code:.0f}" for code in np.linspace(0, 1023, side))
    codes = np.random.default_rng(0).integers(0, 1 << bits, (side**3, 3))
    path.write_text(f"# a look\n{mesh}\n{rows(codes)}")
    grid, notes = load_grid(path, side)
    expected = (np.indices((side,) * 3)[::-1].reshape(3, -1).T / (side - 1)).astype("f4", order="C")
    processor = ocio.Config.CreateRaw().getProcessor(ocio.FileTransform(str(path)))
    processor.getDefaultCPUProcessor().applyRGB(expected)
    np.testing.assert_allclose(grid.reshape(-1, 3), expected, atol=1e-4)
    assert f"{bits}-bit codes" in notes[0]


def test_a_3dl_can_state_its_depth(tmp_path):
    (tmp_path / "a.3dl").write_text("3DMESH\nMesh 0 12\n0 1023\n" + "819 819 819\n" * 8 + "LUT8\n")
    grid, notes = load_grid(tmp_path / "a.3dl", 2)
    assert grid == pytest.approx(0.2) and not notes


@pytest.mark.parametrize(
    ("stage", "name", "text", "cause"),
    [
        ("lut3d", "a.3dl", "0 1023\n" + "1 2 3\n" * 7, "8 rows of .3dl, not 7"),
        ("lut3d", "a.3dl", "0 1023\n1 2 0.5\n", "line 2"),
        ("lut3d", "a.3dl", "0 100 1023\n" + "1 2 3\n" * 27, "unevenly"),
        ("gamma", "a.3dl", "0 1023\n" + "1 2 3\n" * 8, "3D table"),
        ("lut3d", "a.csp", "CSPLUTV100\n3D\n", "cineSpace"),
        ("gamma", "a.spi1d", "Version 1\nFrom 0 1\nLength 2\n{\n0\n1\n}\n", "Imageworks"),
        ("tone", "a.srec", "S5030002FA\n", "S-record"),
    ],
)
def test_refusals(tmp_path, stage, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(BitispError, match=cause):
        load_config(overrides=[f"stages=[{stage}]", f"{stage}.file={tmp_path / name}"])
