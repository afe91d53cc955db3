"""The stage `binning`, as docs/writing-a-stage.md has it."""

import re
from contextlib import contextmanager
from pathlib import Path

from bitisp.stages import STAGES

PAGE = Path(__file__).parents[2] / "docs" / "writing-a-stage.md"


@contextmanager
def binning_in(folder):
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)
    (path := folder / "binning.py").write_text(next(b for b in blocks if "class Binning" in b))
    with STAGES.with_files([path]):
        yield path
