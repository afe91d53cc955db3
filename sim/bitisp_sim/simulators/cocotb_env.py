"""The environment in which a simulator runs a cocotb test."""

import os
import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from find_libpython import find_libpython

from bitisp import BitispError

_found = cache(find_libpython)


def _libpython() -> str:
    library = os.environ.get("LIBPYTHON_LOC") or _found()
    if not library:
        raise BitispError("cocotb needs Python's shared library (libpython), which was not found")
    if os.sep in str(library) and not Path(library).is_file():
        raise BitispError(f"LIBPYTHON_LOC: there is no file {library}; cocotb needs libpython")
    return str(library)


def _entry_point() -> str:
    """As cocotb's own function gives it, which would import cocotb and pytest to do so."""
    package = find_spec("cocotb")
    module = package and PathFinder.find_spec("simulator", package.submodule_search_locations)
    assert module and module.origin
    return f"{Path(module.origin).resolve()},initialize"


def cocotb_environment(top: str, bench: Path, folder: Path) -> dict[str, str]:
    """For the tests in the file `bench`, which find `folder` in BITISP_RUN and report there."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("COCOTB_", "GPI_"))}
    return inherited | {
        "BITISP_RUN": str(folder),
        "GPI_USERS": f"{_libpython()};{_entry_point()}",
        "GPI_LOG_LEVEL": "ERROR",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join([str(bench.parent), *filter(None, sys.path)]),
        "COCOTB_TOPLEVEL": top,
        "COCOTB_TEST_MODULES": bench.stem,
        "COCOTB_RESULTS_FILE": str(folder / "cocotb.xml"),
        "COCOTB_TRUST_INERTIAL_WRITES": "1",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_LOG_LEVEL": "WARNING",
        "TOPLEVEL_LANG": "verilog",
    }
