"""Showing that a long run is alive: a bar on a terminal, and otherwise a line now and then."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from threading import Event, Thread
from time import monotonic
from typing import TYPE_CHECKING, Any

from bitisp_cli.output import note

if TYPE_CHECKING:
    from rich.progress import Progress

Share = Callable[[], float] | None
Step = Callable[[], tuple[str, float | None]]
LOG_SECONDS, DRAW_SECONDS = 5, 0.1


def _bar(*, auto_refresh: bool) -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    options: dict[str, Any] = {"transient": True, "redirect_stdout": sys.stdout.isatty()}
    console = Console(stderr=True)
    return Progress(
        *columns, TimeElapsedColumn(), console=console, auto_refresh=auto_refresh, **options
    )


def _draw(step: Step, stop: Event) -> None:
    with _bar(auto_refresh=True) as bar:
        task = bar.add_task("")
        while not stop.wait(DRAW_SECONDS):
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


class FrameMeter(ExitStack):
    """Counts frames, and shows their rate as they pass. `total` is None if it is not known.

    It has no thread, since some decoders need a process of their own once there is one.
    """

    def __init__(self, total: int | None) -> None:
        super().__init__()
        self.total, self.count, self.seconds = total, 0, 0.0
        self._start = self._shown = 0.0
        self._bar: Progress | None = None

    @property
    def rate(self) -> float:
        return self.count / max(self.seconds, 1e-9)

    def start(self) -> None:
        """Only the first call counts."""
        if not self._start:
            self._start = self._shown = monotonic()

    def stop(self) -> None:
        self.seconds = monotonic() - self._start

    def advance(self) -> None:
        self.count += 1
        self.stop()
        is_live = sys.stderr.isatty() or self._bar is not None
        pause = DRAW_SECONDS if is_live else LOG_SECONDS
        if self.count == self.total or monotonic() - self._shown < pause:
            return
        self._shown = monotonic()
        of_total = f" of {self.total}" if self.total else ""
        line = f"frame {self.count}{of_total}, {self.rate:.1f} frames a second"
        if is_live:
            self._draw(line)
        else:
            note(line)

    def _draw(self, line: str) -> None:
        if not self._bar:
            self._bar = self.enter_context(_bar(auto_refresh=False))
            self._bar.add_task(line, total=self.total)
        task = self._bar.task_ids[0]
        self._bar.update(task, description=line, completed=self.count, refresh=True)
