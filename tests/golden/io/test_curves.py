import colour
import numpy as np
import pytest

from bitisp import BitispError, load_config
from bitisp.io.curves import sample_curve

X = np.array([0, 0.25, 0.5, 0.75, 1])
Y = [0, 0.4, 0.8, 0.9, 1]


@pytest.fixture
def sample(tmp_path):
    def write_and_sample(text, name="a.csv"):
        (tmp_path / name).write_text(text)
        y, notes = sample_curve(tmp_path / name, X)
        return y, " ".join(notes)

    return write_and_sample


def gamma_table(*settings):
    return load_config(overrides=settings).build_stages()[-1].tables["gamma"].raw


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n0,0\n0.5,0.8\n1,1\n",
        "Output;Input\n0;0\n0,8;0,5\n1;1\n",
        "name,x,y\nblack,0,0\ndark,.125,.2\ngrey,0.5,0.8\nwhite,1,1\n",
        "black,0,0\ndark,.125,.2\ngrey,0.5,0.8\nwhite,1,1\n",
        "0 0\n.125 .2\n.5 .8\n1 1",
        "1,1\n0.5,0.8\n0,0\n",
    ],
)
def test_csv_layouts(sample, text):
    y, notes = sample(text)
    np.testing.assert_allclose(y, Y)
    assert not notes


@pytest.mark.parametrize("text", ["0\n0.8\n1\n", "# made 2024, 3 points\ny\n0\n0,8\n1\n"])
def test_one_column(sample, text):
    y, notes = sample(text)
    np.testing.assert_allclose(y, Y)
    assert "3 evenly spaced" in notes


def test_codes(sample):
    y, notes = sample("0,0\n511.5,204\n1023,255\n")
    np.testing.assert_allclose(y, Y)
    assert "x is read as 10-bit" in notes and "y is read as 8-bit" in notes


def test_clipping_and_a_short_range_are_reported(sample):
    y, notes = sample("0.25,-0.5\n0.75,1.5\n")
    assert y.tolist() == [0, 0, 0.5, 1, 1]
    assert "4 of 5 values were clipped" in notes and "0.25..0.75" in notes


def test_a_cube_with_three_curves_gives_green(sample):
    y, notes = sample("LUT_1D_SIZE 3\n0 0 0\n.5 .8 .6\n1 1 1\n", "a.CUBE")
    np.testing.assert_allclose(y, Y)
    assert "30.00%" in notes and "green" in notes


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        ("", "a.csv", "no rows"),
        ("NaN\n0.5\n1\n", "a.csv", "line 1.*NaN"),
        ("y\n0\n#DIV/0!\n1\n", "a.csv", "line 3.*DIV"),
        ("x,y\n0,0\n#N/A,0.8\n1,1\n", "a.csv", "line 3"),
        ("x\n0\n1\n", "a.csv", "x, y"),
        ("x,y\n0,0\n", "a.csv", "two rows"),
        ("x,y\n0,0\nhalf,0.8\n1,1\n", "a.csv", "line 3"),
        ("0,0\n0.6,0.5\n0.4,0.6\n1,1\n", "a.csv", "0.6 is next to 0.4"),
        ("0,0\n50,80\n100,100\n", "a.csv", "x reaches 100"),
        ("time,y\n0,0\n0.1,0.8\n1,1\n", "a.csv", "columns x, y"),
        ("x,y\n0%,0\n10%,0.8\n100%,1\n", "a.csv", "line 2"),
        ("LUT_3D_SIZE 2\n" + "0 0 0\n" * 8, "a.cube", "3D table"),
    ],
)
def test_refusals(sample, text, name, cause):
    with pytest.raises(BitispError, match=f"{name}.*{cause}"):
        sample(text, name)


@pytest.mark.parametrize("name", ["1d32_aces_proxy", "1d3_domain_comment"])
def test_public_curves_fill_the_gamma_table_as_colour_reads_them(data, name):
    path = data / "cube" / f"{name}.cube"
    x = np.repeat(np.linspace(0, 1, 1024)[:, None], 3, axis=1)
    expected = colour.read_LUT(str(path)).apply(x)[:, 1].clip(0, 1) * 1023
    assert np.abs(gamma_table(f"gamma.file={path}") - expected).max() <= 0.5 + 1e-9


@pytest.mark.parametrize(
    ("curve", "encode"),
    [("srgb", colour.models.eotf_inverse_sRGB), ("bt709", colour.models.oetf_BT709)],
)
def test_standard_curves_fill_the_gamma_table(curve, encode):
    expected = encode(np.linspace(0, 1, 1024)) * 1023
    assert np.abs(gamma_table(f"gamma.curve={curve}") - expected).max() <= 0.5 + 1e-9


@pytest.fixture
def gamma(tmp_path):
    def load(text, *settings):
        (tmp_path / "a.csv").write_text(text)
        keys = [f"gamma.{key}" for key in (f"file={tmp_path / 'a.csv'}", *settings)]
        stage = load_config(overrides=keys).build_stages()[-1]
        return stage.curve.raw, " ".join(stage.notes)

    return load


@pytest.mark.parametrize(
    ("x", "y"), [([0, 256, 1024], [0, 600, 1024]), ([0, 400, 1023], [64, 700, 940])]
)
def test_knees_in_codes_that_miss_full_scale(gamma, x, y):
    table, notes = gamma("".join(f"{a},{b}\n" for a, b in zip(x, y, strict=True)))
    assert np.abs(table - np.interp(range(1024), x, y).clip(0, 1023)).max() <= 0.5 + 1e-9
    assert "10-bit codes; gamma.file_y_scale" in notes


@pytest.mark.parametrize("rounding", ["half_up", "floor"])
@pytest.mark.parametrize(("top", "keys"), [(90, []), (4094, []), (511, ["file_y_scale=4095"])])
def test_a_code_for_every_input_loads_word_for_word(gamma, top, keys, rounding):
    codes = [*np.random.default_rng(0).integers(0, top, 1023).tolist(), top]
    table, _ = gamma("\n".join(map(str, codes)), "out_bits=12", f"rounding={rounding}", *keys)
    assert table.tolist() == codes


def test_floor_takes_nothing_off_a_steep_table(tmp_path):
    codes = [*np.random.default_rng(2).integers(0, 4096, 4095).tolist(), 4095]
    (tmp_path / "a.csv").write_text("\n".join(map(str, codes)))
    keys = "bits=12", "gamma.rounding=floor", f"gamma.file={tmp_path / 'a.csv'}"
    assert gamma_table(*keys).tolist() == codes


def test_a_table_that_peaks_at_a_smaller_full_scale_is_stretched_with_a_note(gamma):
    table, notes = gamma("address,value\n" + "".join(f"{n},{n // 4}\n" for n in range(1024)))
    assert table[-1] == 1023 and "8-bit codes" in notes and "gamma.file_y_scale" in notes


def test_stated_scales(gamma):
    table, notes = gamma("0,0\n100,50\n", "file_x_scale=100", "file_y_scale=150")
    assert table.tolist() == [round(code / 3) for code in range(1024)] and not notes
    assert "looks like fractions" in gamma("0,0\n1,1\n", "file_y_scale=255")[1]
    with pytest.raises(BitispError, match=r"x reaches 255, but gamma\.file_x_scale is 1"):
        gamma("0,0\n255,1\n", "file_x_scale=1")
