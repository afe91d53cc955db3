"""Reading and writing frames on threads of their own, while the model works.

The threads are daemons, since one may be waiting on a pipe when the program is told to stop.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

Item = TypeVar("Item")
_Job = Callable[[], Any]


@contextmanager
def _worker() -> Iterator[Callable[[_Job], Future[Any]]]:
    jobs: SimpleQueue[tuple[_Job, Future[Any]] | None] = SimpleQueue()

    def work() -> None:
        for job, result in iter(jobs.get, None):
            try:
                result.set_result(job())
            except BaseException as error:
                result.set_exception(error)

    def submit(job: _Job) -> Future[Any]:
        result: Future[Any] = Future()
        jobs.put((job, result))
        return result

    thread = Thread(target=copy_context().run, args=[work], daemon=True)
    thread.start()
    try:
        yield submit
    finally:
        jobs.put(None)
    thread.join()


def read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Each item is made while the one before it is used. None of them may be None."""
    with _worker() as submit:
        coming = submit(lambda: next(items, None))
        while (item := coming.result()) is not None:
            coming = submit(lambda: next(items, None))
            yield item


@contextmanager
def write_behind(write: Callable[[Item], None]) -> Iterator[Callable[[Item], None]]:
    """Yields a `write` that waits only for the item before, and raises that one's error."""
    with _worker() as submit:
        last = submit(lambda: None)

        def hand_over(item: Item) -> None:
            nonlocal last
            last.result()
            last = submit(partial(write, item))

        try:
            yield hand_over
        except Exception:
            with suppress(Exception):  # a reader still gets every frame before a bad one
                last.result()
            raise
        last.result()
