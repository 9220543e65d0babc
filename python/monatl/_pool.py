"""Where jobs run: in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import InputError
from ._job import Job, Outcome, run

if TYPE_CHECKING:
    from distributed import Client

Outcomes = Iterator[tuple[int, Outcome]]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def check_settings(options: dict[str, Any], memory_mb: float | None, workers: int | None) -> None:
    """Raises now what would otherwise fail in every job."""
    _native.check_options(options)
    if workers is not None and workers < 1:
        raise InputError("`workers` must be at least 1")
    if memory_mb is not None and not 0 < memory_mb < 2**40:
        raise InputError("`memory_mb` must be a positive number")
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
    positions = {threads.submit(run, job, stop): position for position, job in enumerate(jobs)}
    return ((positions.pop(future), future.result()) for future in as_completed(positions))


def _on_dask(stack: ExitStack, jobs: Sequence[Job], given: Client | str) -> Outcomes:
    try:
        import distributed
    except ImportError as error:
        raise ImportError("a cluster needs Dask: install monatl[dask]") from error
    dask: Any = distributed
    client: Any = stack.enter_context(dask.Client(given, set_as_default=False)) if isinstance(given, str) else given
    # Cancelling does not reach a task that has started; the event does.
    stop = dask.Event(client=client)
    futures = client.map(_run_remotely, jobs, event=stop.name, version=_native.VERSION, pure=False, key="monatl")
    positions = {future.key: position for position, future in enumerate(futures)}

    def end() -> None:
        if positions and client.status == "running":
            stop.set()
            client.cancel(futures)

    def outcomes() -> Outcomes:
        for future in dask.as_completed(futures, loop=client.loop):
            # If the worker that held it has died since, this waits for Dask to compute it again.
            outcome = future.result()
            future.release()
            yield positions.pop(future.key), outcome

    stack.callback(end)
    return outcomes()


def _run_remotely(job: Job, event: str, version: str) -> Outcome:
    import distributed

    if version != _native.VERSION:
        raise RuntimeError(f"a worker has monatl {_native.VERSION}, but the client has {version}")
    dask: Any = distributed
    return run(job, dask.Event(event, client=dask.get_client()))
