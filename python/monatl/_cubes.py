"""One synthesis, split across workers."""

from __future__ import annotations

import dataclasses
import operator
import time
from typing import TYPE_CHECKING, Any, Unpack

from ._answer import Answer
from ._commands import Options
from ._errors import Error, InputError
from ._job import Job
from ._pool import check_limits, job_options, running
from ._spec import Path, Spec, as_spec, plain

if TYPE_CHECKING:
    from distributed import Client


def synth_cubes(
    spec: Spec | Path,
    cubes: int = 16,
    *,
    client: Client | str | None = None,
    workers: int | None = None,
    memory_mb: float | None = None,
    **options: Unpack[Options],
) -> Answer:
    """`synth`, with the models split into `cubes` disjoint parts that are searched side by side.

    It stops at the first model, and answers `unsat` only when every cube has. `timeout` and `memory_mb` limit
    each cube. `client` and `workers` are as for `sweep`. `explain`, `minimal` and `models` are refused.
    """
    if not 1 <= cubes <= 2**16:
        raise InputError("`cubes` must be from 1 to 65536")
    cubes, memory_mb = operator.index(cubes), plain(memory_mb, "`memory_mb`")
    start, spec = time.perf_counter(), as_spec(spec)
    settings: dict[str, Any] = dict(options)
    if (information := settings.pop("information", None)) is not None:
        spec = spec.with_information(information)
    settings = job_options(settings)
    check_limits(memory_mb, workers)
    jobs = [Job("synth", spec, settings | {"cube": (index, cubes)}, memory_mb) for index in range(cubes)]
    answer, refuted, doubt = None, 0, None
    with running(jobs, client, workers) as outcomes:
        for _, outcome in outcomes:
            if isinstance(outcome.value, Error):
                raise outcome.value
            if isinstance(outcome.value, str):
                doubt = outcome.value
            elif outcome.value.result == "sat":
                answer = outcome.value
                break
            else:
                refuted += outcome.value.result == "unsat"
                doubt = outcome.value.reason or doubt
    if answer is None and refuted == cubes:
        answer = Answer(result="unsat", bounded=True)
    elif answer is None:
        answer = Answer(result="unknown", reason=f"{cubes - refuted} of {cubes} cubes are undecided: {doubt}")
    effort = {"seconds": time.perf_counter() - start, "cubes": cubes, "cubes_refuted": refuted}
    return dataclasses.replace(answer, stats=answer.stats | effort)
