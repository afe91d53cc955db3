"""Calling LibRaw and OpenEXR, which report missing pixels by printing, and may then carry on.

To hear them is to take over the output of the whole process. So a process that has other threads,
such as a Dask worker, leaves the call to a child.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any, TypeVar

from bitisp.errors import BitispError
from bitisp.io.source import damaged, decoding, only_thread

T = TypeVar("T")


def decode(function: Callable[..., T], path: Path, *arguments: Any) -> T:
    """`function(path, *arguments)`, refused if it prints. All of these must pickle."""
    if only_thread():
        with _refusing_complaints(path):
            return function(path, *arguments)
    child = subprocess.run(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        input=pickle.dumps((function, path, *arguments)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )
    if child.returncode:
        last = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise BitispError(f"cannot read {path}: its decoder ended with {last or child.returncode}")
    result = pickle.loads(child.stdout)
    if isinstance(result, BitispError):
        raise result
    return result


def serve() -> None:
    """The child's side of `decode`."""
    function, path, *arguments = pickle.load(sys.stdin.buffer)
    try:
        with decoding(path), _refusing_complaints(path):
            result = function(path, *arguments)
    except BitispError as error:
        result = error
    pickle.dump(result, sys.stdout.buffer)


@contextmanager
def _refusing_complaints(path: Path) -> Iterator[None]:
    sys.stderr.flush()
    said = StringIO()
    with tempfile.TemporaryFile() as log, redirect_stdout(said), redirect_stderr(said):
        saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
        try:
            for descriptor in saved:
                os.dup2(log.fileno(), descriptor)
            yield
        finally:
            for descriptor, copy in saved.items():
                os.dup2(copy, descriptor)
                os.close(copy)
            log.seek(0)
            complaint = log.readline().decode(errors="replace").strip()
            words = (complaint + said.getvalue()).replace(str(path), "").lower()
            if any(word in words for word in ("memoryerror", "alloc", "out of memory")):
                raise MemoryError
            if complaint:
                raise damaged(path, complaint.rpartition(": ")[2])
