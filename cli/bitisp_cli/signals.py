"""Making SIGTERM and SIGHUP do all that Ctrl-C does."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def _descendants(process: int) -> list[int]:
    children: list[int] = []
    with suppress(OSError):
        for listing in Path(f"/proc/{process}/task").glob("*/children"):
            children += map(int, listing.read_text().split())
    return children + [later for child in children for later in _descendants(child)]


@contextmanager
def ending_like_ctrl_c() -> Iterator[list[int]]:
    """Yields a list, which gets the number of such a signal if one comes."""
    came: list[int] = []

    def interrupt(number: int, _: object) -> None:
        if came:  # the clean-up is under way
            return
        came.append(number)
        for process in _descendants(os.getpid()):  # as a terminal tells the whole job
            with suppress(OSError):
                os.kill(process, signal.SIGINT)
        raise KeyboardInterrupt

    numbers = (signal.SIGTERM, signal.SIGHUP) * (
        threading.current_thread() is threading.main_thread()
    )
    # One that is ignored, as under nohup, stays so.
    before = {
        n: signal.signal(n, interrupt) for n in numbers if signal.getsignal(n) == signal.SIG_DFL
    }
    try:
        yield came
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
