import tomllib

import pytest

from bitisp import BitispError
from bitisp.config_template import default_config_text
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
    edited = edited_config(path, CHANGES)
    path.write_text(edited, "utf-8")
    assert read_toml(path) == expected
    assert all(line[line.index("#") :] in edited for line in text.split("\n") if "#" in line)


def test_a_missing_file_starts_a_config(tmp_path):
    assert tomllib.loads(edited_config(tmp_path / "new.toml", CHANGES)) == {"version": 1} | CHANGES


def test_a_broken_file_is_named(tmp_path):
    (tmp_path / "bad.toml").write_text("[ccm\n")
    with pytest.raises(BitispError, match=r"bad\.toml"):
        edited_config(tmp_path / "bad.toml", CHANGES)
