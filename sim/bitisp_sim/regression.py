"""Running many jobs: in local processes, or on a Dask cluster."""

import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from typing import Any

from bitisp import BitispError
from bitisp.errors import require
from bitisp_sim.job import Job, run_job
from bitisp_sim.result import Result

Finished = Iterator[tuple[int, list[Result]]]
"""Each job's index and results, as it ends."""

WORKER_WAIT_SECONDS = 30


def _results(job: Job, future: Any) -> list[Result]:
    try:
        return future.result()
    except Exception as error:  # its worker died, or met a bug: the other jobs still count
        cause = f"the worker failed: {type(error).__name__}: {error}".splitlines()[0]
        return [Result(job.label, job.options.seed, error=cause, reproduce=job.reproduce)]


def _in_own_process(job: Job) -> list[Result]:
    """A shared pool would lose every job in flight when one process is killed."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run_job, job).result()


def run_locally(jobs: Sequence[Job], processes: int) -> Finished:
    pool = ThreadPoolExecutor(processes)
    try:
        futures = {pool.submit(_in_own_process, job): i for i, job in enumerate(jobs)}
        for future in as_completed(futures):
            yield futures[future], _results(jobs[futures[future]], future)
    finally:
        pool.shutdown(cancel_futures=True)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Finished:
    """Workers need bitisp, and the files at the same paths. Dask reruns a dead worker's jobs."""
    distributed = require("distributed", extra="farm")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise BitispError(f"cannot reach the Dask scheduler at {address}: {error}") from error
    with client:
        futures = {client.submit(run_job, job, pure=False): i for i, job in enumerate(jobs)}
        while futures:
            try:
                done = distributed.wait(list(futures), WORKER_WAIT_SECONDS, "FIRST_COMPLETED").done
            except TimeoutError:
                if client.nthreads():
                    continue
                done = list(futures)
                client.cancel(done, reason=f"the scheduler at {address} has no workers")
            for future in done:
                index = futures.pop(future)
                yield index, _results(jobs[index], future)
