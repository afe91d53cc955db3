"""Running many jobs: in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar, cast

from bitisp import BitispError
from bitisp.errors import require

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
Finished = Iterator[tuple[int, T]]
"""Each job's index and result, as it ends."""

WORKER_WAIT_SECONDS = 30


class Task(Protocol[T_co]):
    def run(self) -> T_co: ...

    def lost(self, cause: str) -> T_co:
        """The result if its worker dies, or meets a bug. The other jobs still count."""


def run_elsewhere(
    stack: ExitStack, jobs: Sequence[Task[T]], processes: int, scheduler: str | None
) -> Finished[T] | None:
    """None if they are best run in this process. Call it before any thread is started."""
    if scheduler:
        return run_on_cluster(jobs, scheduler)
    if processes > 1 and len(jobs) > 1:
        return stack.enter_context(run_locally(jobs, processes))
    return None


def _serve(pipe: Connection, parents_ends: Sequence[Connection]) -> None:
    """A worker. It leaves Ctrl-C to its parent, and cleans up when that terminates it."""
    for end in parents_ends:  # or it would outlive a parent that was killed
        end.close()
    os.dup2(2, 1)  # what a user's model prints is no result
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            pipe.send(pipe.recv().run())


def _start_worker(others: Iterable[Connection]) -> tuple[Connection, BaseProcess]:
    """A fork need not import anything again, but is safe only where no other thread runs."""
    forks = sys.platform == "linux" and threading.active_count() == 1
    context: Any = multiprocessing.get_context("fork" if forks else "spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, [ours, *others] if forks else []))
    if not forks:
        resource_tracker.ensure_running()  # first, because starting it unblocks signals
    # The worker inherits the mask, so Ctrl-C cannot break into its imports.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        process.start()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    theirs.close()
    return ours, process


@contextmanager
def run_locally(jobs: Sequence[Task[T]], processes: int) -> Iterator[Finished[T]]:
    """The workers start on entry."""
    workers: dict[Connection, BaseProcess] = {}
    try:
        for _ in jobs[:processes]:
            workers.update([_start_worker(workers)])
        yield _deal(jobs, workers, processes)
    finally:
        for process in workers.values():
            process.terminate()
        for process in workers.values():
            process.join()


def _deal(
    jobs: Sequence[Task[T]], workers: dict[Connection, BaseProcess], processes: int
) -> Finished[T]:
    """A standard pool would lose every job in flight when one process is killed."""
    waiting = deque(range(len(jobs)))
    busy: dict[Connection, int] = {}
    while waiting or busy:
        while waiting and len(busy) < processes:
            if len(workers) == len(busy):
                workers.update([_start_worker(workers)])
            pipe = next(pipe for pipe in workers if pipe not in busy)
            busy[pipe] = waiting.popleft()
            with suppress(ConnectionError):  # it is found dead below
                pipe.send(jobs[busy[pipe]])
        for pipe in cast("list[Connection]", wait(list(busy))):
            index = busy.pop(pipe)
            try:
                results = pipe.recv()
            except (EOFError, ConnectionError):
                dead = workers.pop(pipe)
                dead.join()
                results = jobs[index].lost(f"the worker failed with status {dead.exitcode}")
            yield index, results


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except OSError:
        return False


def _client(address: str) -> Any:
    distributed = require("distributed", extra="farm")
    # What goes wrong becomes a job's error. Dask would also log it, with pages of traceback.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BitispError(f"cannot reach the Dask scheduler at {address}: {error}") from error


def cluster_size(address: str) -> int:
    """How many jobs it runs at once."""
    with _client(address) as client:
        return sum(client.nthreads().values()) or 1


def run_on_cluster(jobs: Sequence[Task[T]], address: str) -> Finished[T]:
    """Workers need bitisp, and the files at the same paths. Dask reruns a dead worker's jobs."""
    with _client(address) as client:
        ended: SimpleQueue[Any] = SimpleQueue()
        futures = {client.submit(job.run, pure=False): i for i, job in enumerate(jobs)}
        for future in futures:
            future.add_done_callback(ended.put)
        while futures:
            try:
                future = ended.get(timeout=WORKER_WAIT_SECONDS)
            except Empty:
                if _has_workers(client):
                    continue
                cause = f"the scheduler at {address} has no workers, or is gone"
                yield from ((index, jobs[index].lost(cause)) for index in futures.values())
                return
            index = futures.pop(future)
            try:
                results = future.result()
            except Exception as error:
                cause = f"the worker failed: {type(error).__name__}: {error}"
                results = jobs[index].lost(cause.splitlines()[0])
            yield index, results
