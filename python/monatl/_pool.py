"""Where jobs run: in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import Error, InputError
from ._job import Job, Outcome, run
from ._spec import plain

if TYPE_CHECKING:
    from distributed import Client

# What the interpreter and the stacks of its threads take before any work.
_LEAST_MB = 64
_RESUME = "call again: a sweep goes on after the rows that it has stored"
Outcomes = Iterator[tuple[int, Outcome]]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def job_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Raises now what would otherwise fail in every job. Defaults are dropped, so that they name no other run."""
    _native.check_options(given)
    options = {key: value for key, value in given.items() if not (key == "timeout" and value == float("inf"))}
    return {"threads": 1} | {key: v for key, v in plain(options, "options").items() if v is not None and v is not False}


def check_limits(memory_mb: float | None, workers: int | None) -> None:
    if workers is not None and workers < 1:
        raise InputError("`workers` must be at least 1")
    if memory_mb is not None and not _LEAST_MB <= memory_mb < 2**40:
        raise InputError(f"`memory_mb` must be a number from {_LEAST_MB}")
    if memory_mb is not None and sys.platform == "win32":
        raise InputError("`memory_mb` is not available on Windows")


@contextmanager
def running(jobs: Sequence[Job], client: Client | str | None, workers: int | None) -> Iterator[Outcomes]:
    """Gives each job's position and outcome once, as they finish. Leaving it stops the rest."""
    with ExitStack() as stack:
        yield _locally(stack, jobs, workers or cores()) if client is None else _on_dask(stack, jobs, client)


def _locally(stack: ExitStack, jobs: Sequence[Job], workers: int) -> Outcomes:
    stop, threads = threading.Event(), ThreadPoolExecutor(workers)
    stack.callback(threads.shutdown, cancel_futures=True)
    stack.callback(stop.set)
    positions = {threads.submit(run, job, stop.is_set): position for position, job in enumerate(jobs)}
    return ((positions.pop(future), future.result()) for future in as_completed(positions))


def _on_dask(stack: ExitStack, jobs: Sequence[Job], given: Client | str) -> Outcomes:
    try:
        import distributed
    except ImportError as error:
        raise ImportError("a cluster needs Dask: install monatl[dask]") from error
    dask: Any = distributed
    client: Any = given
    if not isinstance(given, dask.Client):
        client = stack.enter_context(dask.Client(given, set_as_default=False))
    futures = client.map(_run_remotely, jobs, version=_native.VERSION, pure=False, key="monatl")
    positions = {future.key: position for position, future in enumerate(futures)}

    def end() -> None:
        if positions and client.status == "running":
            client.cancel(futures)

    def outcomes() -> Outcomes:
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                # If the worker that held it has died since, this waits for Dask to compute it again.
                outcome = future.result()
            except dask.KilledWorker:
                outcome = Outcome("too many workers died while running it", 0)
            except CancelledError as error:
                raise Error("the cluster dropped the runs, as it does on a restart", help=_RESUME) from error
            future.release()
            yield positions.pop(future.key), outcome

    stack.callback(end)
    return outcomes()


def _run_remotely(job: Job, version: str) -> Outcome:
    import distributed

    if version != _native.VERSION:
        raise RuntimeError(f"a worker has monatl {_native.VERSION}, but the client has {version}")
    dask: Any = distributed
    worker = dask.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def stopped() -> bool:
        # Dask marks a running task that no client wants any more, but leaves the stopping to the task.
        if task.state == "cancelled":
            raise dask.Reschedule
        return False

    return run(job, stopped)
