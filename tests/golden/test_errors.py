import subprocess
import sys

import pytest

from bitisp import BitispError
from bitisp.errors import require


def test_an_installed_module_is_returned():
    assert require("colour", extra="colour").delta_E([50, 0, 0], [50, 0, 0]) == 0


def test_a_missing_module_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(BitispError, match=r"needs rawpy.*\[raw\]"):
        require("rawpy", extra="raw")


def test_the_mock_that_colour_science_leaves_is_not_taken_for_matplotlib():
    script = (
        "import sys; sys.modules['matplotlib'] = None; import colour\n"
        "print(type(sys.modules['matplotlib']).__name__)\n"
        "from bitisp.plotting import new_figure; new_figure()"
    )
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ran.stdout == "MagicMock\n"
    assert "BitispError: this needs matplotlib" in ran.stderr
