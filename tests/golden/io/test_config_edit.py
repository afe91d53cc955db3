import tomllib

import pytest

from bitisp import BitispError
from bitisp.config.template import default_config_text
from bitisp.io.config_edit import edited_config
from bitisp.io.toml import merge, read_toml

CHANGES = {"bits": 12, "ccm": {"frac_bits": 12, "int_bits": 4}, "awb": {"slope": -1.5}}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# mine\n[CCM]  # tuned\nFrac_Bits = 9  # why\n",
        "ccm = {frac_bits = 9}  # inline\n",
        "ccm.frac_bits = 9  # dotted\ngamma.knee = 0\nccm.bypass = false\n[level]\nblack = 1",
        "ccm.frac_bits = 9\nawb.theta = 0.1",
        default_config_text(),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_keys_change_and_comments_stay(tmp_path, text, encoding):
    path = tmp_path / "camera.toml"
    path.write_text(text, encoding, newline="\r\n")
    expected = merge(read_toml(path), CHANGES)
    path.write_bytes(edited_config(path, CHANGES))
    edited = path.read_text(encoding)
    assert read_toml(path) == expected
    assert all(line[line.index("#") :] in edited for line in text.split("\n") if "#" in line)


def test_a_missing_file_starts_a_config(tmp_path):
    text = edited_config(tmp_path / "new.toml", CHANGES).decode()
    assert tomllib.loads(text) == {"version": 1} | CHANGES


def test_a_broken_file_is_named(tmp_path):
    (tmp_path / "bad.toml").write_text("[ccm\n")
    with pytest.raises(BitispError, match=r"bad\.toml"):
        edited_config(tmp_path / "bad.toml", CHANGES)


ARRAYS = """stages = [
  "CCM",  # colour
  "gamma",  # display
]
[ccm]
matrix = [  # from the lab
  [1, 0, 0],  # red
  # the weak one
  [0, 1, 0],
  [0, 0, 1],  # blue
]
"""


def test_comments_inside_arrays_stay_with_their_rows(tmp_path):
    (path := tmp_path / "k.toml").write_text(ARRAYS)
    rows = [[1.5, -0.5, 0], [0, 1, 0], [0, 0.25, 0.75]]
    changes = {"stages": ["level", "ccm", "tone", "gamma", "lut3d"], "ccm": {"matrix": rows}}
    text = edited_config(path, changes).decode()
    assert tomllib.loads(text) == changes
    kept = '"ccm",  # colour', '"gamma",  # display', "0],  # red\n  # the weak one", "5],  # blue"
    assert all(part in text for part in kept), text


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("start", "encoding"),
    [
        ("# камера…", "cp1251"),
        ("# café – 5 €…", "cp1252"),
        ("# é", "utf-8"),
        ("# é", "utf-16-le"),
        *(("\ufeff# é", name) for name in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")),
    ],
)
def test_encoding_mark_and_line_ends_stay(tmp_path, start, encoding, end):
    (path := tmp_path / "k.toml").write_bytes(f"{start}{end}bits = 8{end}".encode(encoding))
    expected = f'{start}{end}bits = 12{end}pattern = "bggr"{end}'.encode(encoding)
    assert edited_config(path, {"bits": 12, "pattern": "bggr"}) == expected
    path.write_bytes(edited_config(path, {"tone": {"file": "é曲线.csv"}}))
    assert read_toml(path)["tone"]["file"] == "é曲线.csv"
