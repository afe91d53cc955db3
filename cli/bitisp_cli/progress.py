"""Showing that a long run is alive: a bar on a terminal, and otherwise a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

Share = Callable[[], float] | None
LOG_SECONDS = 5


@contextmanager
def progress_display() -> Iterator[Callable[[str, Share], None]]:
    """Yields a function to call with each step, and a way to ask how much of it is done."""
    console, stop = Console(stderr=True), Event()
    current: list[tuple[str, Share]] = [("starting", None)]
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    )
    task = bar.add_task("")

    def watch() -> None:
        logged = time.monotonic()
        while not stop.wait(0.1):
            step, share = current[0]
            done = share() if share else 0.0
            bar.update(task, description=step, completed=min(100 * done, 99))
            if not console.is_terminal and time.monotonic() > logged + LOG_SECONDS:
                print(f"note: {step}" + (f", {done:.0%}" if share else ""), file=sys.stderr)
                logged = time.monotonic()

    watcher = Thread(target=watch, daemon=True)
    watcher.start()
    if console.is_terminal:
        bar.start()
    try:
        yield lambda step, share: current.__setitem__(0, (step, share))
    finally:
        stop.set()
        watcher.join()
        if console.is_terminal:
            bar.stop()
