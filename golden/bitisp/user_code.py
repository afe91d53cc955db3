"""Running a user's Python file, and saying in one line where it went wrong."""

import importlib
import importlib.util
import linecache
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from types import FrameType, FunctionType, ModuleType

from bitisp.errors import BitispError, memory_limit
from bitisp.io.files import naming

_OURS = ("bitisp", "bitisp_rtl", "bitisp_sim", "bitisp_cli")
_loading = RLock()
_folders: list[str] = []
"""Those of the files loaded so far, which stay on `sys.path` for the files' own imports."""
_modules: set[str] = set()


def formula_frames(frame: FrameType | None, caller: str) -> Iterator[FrameType]:
    """The running frames of a stage's own code, from this one out to the module `caller`."""
    while frame and (module := frame.f_globals["__name__"]) != caller:
        if not re.match(r"bitisp\.(?!stages\.|blocks\.|matrix_stage)", module):
            yield frame
        frame = frame.f_back


def users_line(error: BaseException) -> traceback.FrameSummary | None:
    """Of the frames outside bitisp, the deepest that is not a library's."""
    libraries = ("<", *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")))
    frames = [
        traceback.FrameSummary(frame.f_code.co_filename, line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if (package := frame.f_globals.get("__name__", "").partition(".")[0]) not in _OURS
        and (package in _modules or not frame.f_code.co_filename.startswith(libraries))
        and frame.f_code.co_filename.endswith(".py")
        and Path(frame.f_code.co_filename).is_file()
    ]
    return frames[-1] if frames else None


def blame(error: BaseException) -> str | None:
    """The error with the user's own file, line and text; or None if no code of theirs raised it."""
    said = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}:{error.lineno}: SyntaxError: {error.msg}"
    if line := users_line(error):
        return f"{line.filename}:{line.lineno}: {said}, in `{line.line}`"
    return f"{place}: {said}" if (place := _miscalled(error)) else None


def _miscalled(error: BaseException) -> str | None:
    """Where a user's method is defined, if it does not take the arguments that we gave it."""
    called = re.match(r"([\w.<>]+\.(\w+))\(\) (takes|missing|got) ", str(error))
    if not (isinstance(error, TypeError) and called and error.__traceback__):
        return None
    *_, (caller, _) = traceback.walk_tb(error.__traceback__)
    for thing in caller.f_locals.values():
        method = getattr(type(thing), called[2], None)
        is_it = isinstance(method, FunctionType) and method.__qualname__ == called[1]
        if method and is_it and method.__module__.partition(".")[0] not in _OURS:
            return f"{method.__code__.co_filename}:{method.__code__.co_firstlineno}"
    return None


def one_line(error: BaseException) -> str | None:
    """The cause, for any error but a bug of ours."""
    if isinstance(error, BitispError):
        return str(error)
    if isinstance(error, MemoryError) or str(error) == "can't start new thread":
        return f"there is not enough memory{f' ({error})' * bool(str(error))}{memory_limit()}"
    return blame(error) or (str(error) if isinstance(error, OSError) else None)


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Turn whatever the block raises into one line. Not even `sys.exit(0)` passes for success."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise BitispError(blame(error) or f"{what}: {type(error).__name__}: {error}") from error


def count_as_users(module: str) -> None:
    """Have `blame` name the lines of an installed package too."""
    _modules.add(module.partition(".")[0])


def load_files(paths: Sequence[Path]) -> list[ModuleType]:
    """Run these files afresh, with whatever they import from beside them.

    A worker lives for many runs, and must never use an earlier version of a file.
    """
    with _loading:
        for name, module in list(sys.modules.items()):
            if _is_from_a_file(name, module):
                del sys.modules[name]
        importlib.invalidate_caches()
        writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            return [_load(Path(os.path.abspath(path))) for path in paths]  # noqa: PTH100
        finally:
            sys.dont_write_bytecode = writes


def _is_from_a_file(name: str, module: ModuleType) -> bool:
    file = str(getattr(module, "__dict__", {}).get("__file__"))
    stem = name.partition(".")[0]
    starts = tuple(f"{folder}{os.sep}{stem}{end}" for folder in _folders for end in (".py", os.sep))
    return file.endswith(".py") and file.startswith(starts) and stem not in _OURS


def _load(path: Path) -> ModuleType:
    with naming(path, "read"):
        source = path.read_bytes()
    folder = str(path.parent)
    if folder in _folders or folder not in sys.path:
        # Last, so that a neighbour called colour.py does not replace the library.
        sys.path[:] = [entry for entry in sys.path if entry not in _folders]
        _folders[:] = dict.fromkeys([folder, *_folders])
        sys.path += _folders
    name = path.stem
    if name in sys.modules:
        if folder in _folders and getattr(sys.modules[name], "__file__", None) == str(path):
            return sys.modules[name]  # an earlier file has imported it
        name = ""
    found = importlib.util.find_spec(name) if name.isidentifier() else None
    if not found or found.origin != str(path):
        name = f"bitisp_user_file_{abs(hash(path))}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    linecache.checkcache()
    with blaming(str(path)):
        # From the source, since cached bytecode misses an edit made within the same second.
        exec(compile(source, path, "exec"), vars(module))
    return module
