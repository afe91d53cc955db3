"""Standard input and named pipes, which can be read only once and have no length."""

import fcntl
import os
from contextlib import suppress
from io import FileIO
from pathlib import Path

import numpy as np

from bitisp.errors import BitispError
from bitisp.io.source import Samples

STANDARD = Path("-")
_CAPACITY = 1 << 20


def is_pipe(path: Path) -> bool:
    return path == STANDARD or path.is_fifo() or path == Path("/dev/stdin")


def widen(file: FileIO) -> None:
    """A pipe's usual 64 kB would take a hundred turns of each process for a frame."""
    with suppress(OSError, AttributeError):  # not a pipe, or not Linux
        fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _CAPACITY)


def cut_short(path: Path, index: int, found: int, expected: int) -> BitispError:
    return BitispError(f"{path} is cut short: frame {index} has {found} of its {expected} bytes")


class Pipe:
    """It is unbuffered: a thread that waits in Python's buffered reader aborts the exit."""

    def __init__(self, path: Path) -> None:
        self.name = Path("standard input") if path == STANDARD else path
        self._file = FileIO(0, closefd=False) if path == STANDARD else FileIO(path)
        self._ahead = b""
        if self._file.isatty():
            raise BitispError(f"{self.name} is a terminal: pipe a video into it, or name a file")
        widen(self._file)

    def __del__(self) -> None:
        with suppress(AttributeError):
            self._file.close()

    def peek(self, count: int) -> bytes:
        """The next bytes, which stay to be read. There are fewer only at the end."""
        while (lacking := count - len(self._ahead)) > 0:
            if not (more := os.read(self._file.fileno(), lacking)):
                break
            self._ahead += more
        return self._ahead[:count]

    def readline(self, limit: int) -> bytes:
        """A byte at a time, so that it never waits for what follows the line."""
        length = 1
        while len(line := self.peek(length)) == length < limit and not line.endswith(b"\n"):
            length += 1
        self._ahead = self._ahead[len(line) :]
        return line

    def read(self, count: int) -> Samples:
        """There are fewer bytes only at the end."""
        data = np.empty(count, np.uint8)
        first, self._ahead = self._ahead[:count], self._ahead[count:]
        done = len(first)
        data.data[:done] = first
        while done < count and (more := os.readv(self._file.fileno(), [data.data[done:]])):
            done += more
        return data[:done]

    def skip(self, count: int) -> None:
        while count and (done := len(self.read(min(count, _CAPACITY)))):
            count -= done
