"""Showing that a long run is alive: a bar on a terminal, and otherwise a line now and then."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from typing import Any

from bitisp_cli.output import note

Share = Callable[[], float] | None
Step = Callable[[], tuple[str, float | None]]
LOG_SECONDS = 5


def _draw(step: Step, stop: Event) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    options: dict[str, Any] = {"transient": True, "redirect_stdout": sys.stdout.isatty()}
    with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), **options) as bar:
        task = bar.add_task("")
        while not stop.wait(0.1):
            name, done = step()
            bar.update(task, description=name, completed=min(100 * (done or 0), 99))


def _log(step: Step, stop: Event) -> None:
    last = ""
    while not stop.wait(LOG_SECONDS):
        name, done = step()
        if name and (line := name if done is None else f"{name}, {done:.0%}") != last:
            note(last := line)


@contextmanager
def progress_display() -> Iterator[Callable[[str, Share], None]]:
    """Yields a function to call with each step, and a way to ask how much of it is done."""
    current: list[tuple[str, Share]] = [("", None)]

    def step() -> tuple[str, float | None]:
        name, share = current[0]
        return name, share() if share else None

    stop = Event()
    watcher = Thread(target=_draw if sys.stderr.isatty() else _log, args=(step, stop), daemon=True)
    watcher.start()
    try:
        yield lambda name, share: current.__setitem__(0, (name, share))
    finally:
        stop.set()
        watcher.join()
