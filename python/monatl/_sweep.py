"""A grid of runs."""

from __future__ import annotations

import hashlib
import itertools
import json
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from . import _journal, _native
from ._answer import Answer
from ._commands import Options
from ._errors import Error, InputError
from ._job import Job, Outcome
from ._journal import Row
from ._pool import check_limits, job_options, running
from ._results import Results
from ._spec import Information, Parameter, Path, Sizes, Spec, as_spec, plain

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Case:
    """A specification in a sweep. Its `tags`, which must be JSON values, become columns."""

    name: str
    spec: Spec | Path
    tags: Mapping[str, Any] = field(default_factory=dict)


Specs = Mapping[str, Spec | Path] | Iterable[Case | Spec | Path] | Case | Spec | Path


def _cases(specs: Specs) -> Iterator[Case]:
    if isinstance(specs, Mapping):
        yield from (Case(name, spec) for name, spec in specs.items())
        return
    for spec in [specs] if isinstance(specs, Case | Spec | str | os.PathLike) else specs:
        if isinstance(spec, Spec):
            yield Case(_input_hash(spec)[:8], spec)
        else:
            yield spec if isinstance(spec, Case) else Case(os.fspath(spec), spec)


def _parts(case: Case) -> tuple[str, dict[str, Any], Spec]:
    tags = plain(case.tags, f"tags of {case.name}")
    if taken := [key for key in tags if key in _journal.KEYS]:
        raise InputError(f"{case.name}: the tag `{taken[0]}` has the name of one of the sweep's own columns")
    return plain(case.name, "name"), tags, as_spec(case.spec)


def _axis(values: Any, what: str) -> list[Any]:
    many = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    return list(plain(list(values) if many else [values], f"`{what}`"))


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _input_hash(spec: Spec) -> str:
    origin = spec._origin
    parts = [hashlib.sha256(origin.data or b"").hexdigest(), origin.format, origin.formulas, spec.information]
    # Without parameters, the hash is the one that stored rows have.
    return _digest([*parts, origin.parameters] if origin.parameters else parts)


def _grid(parameters: Mapping[str, Iterable[Parameter] | int] | None) -> list[dict[str, Parameter]]:
    """Every combination of the parameters' values."""
    if not isinstance(parameters, Mapping | None):
        raise InputError("`parameters` must map each name to its values", help='as in {"n": [4, 6, 8]}')
    axes = {name: _axis(values, name) for name, values in (parameters or {}).items()}
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def _measurements(outcome: Outcome) -> Row:
    row: Row = {"result": "crashed", "reason": None, "seconds": round(outcome.seconds, 6), "peak_mb": outcome.peak_mb}
    if not isinstance(answer := outcome.value, Answer):
        return row | {"result": "error" if isinstance(answer, Error) else "crashed", "reason": str(answer)}
    row |= {"result": answer.result, "reason": answer.reason, "reachable_states": answer.reachable_states}
    row["model_sizes"] = answer.model.sizes if answer.model else None
    row["failed"] = [formula.name for formula in answer.formulas if not formula.holds]
    row["stats"] = {key: value for key, value in answer.stats.items() if key != "seconds"}
    return row


def _show(total: int, results: Counter[str]) -> None:
    tally = ", ".join(f"{count} {result}" for result, count in sorted(results.items()))
    print(f"\r{results.total()}/{total} runs  {tally}", end="", file=sys.stderr, flush=True)


def sweep(
    specs: Specs,
    path: Path,
    *,
    parameters: Mapping[str, Iterable[Parameter] | int] | None = None,
    states: Iterable[Sizes | None] | Sizes | None = None,
    actions: Iterable[Sizes | None] | Sizes | None = None,
    information: Iterable[Information | None] | Information | None = None,
    seeds: Iterable[int] | int = 0,
    command: Literal["synth", "check", "sat"] = "synth",
    timeout: float | None = 60,
    memory_mb: float | None = None,
    options: Options | None = None,
    client: Client | str | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> Results:
    """Runs every combination of `specs`, `parameters`, `states`, `actions`, `information` and `seeds`.

    `parameters` gives an axis for each of some `[params]`, as in `{"n": [4, 6], "emotions": [["joy"], ["fear"]]}`.
    Each axis is a list or one value, and `None` keeps what the specification says. Each run has its own process,
    one thread unless `options` says otherwise, `timeout` seconds and `memory_mb` megabytes. Its row is appended
    to the JSON Lines file `path`, and a run that already has a row there is not repeated.

    `workers` runs go at once, by default one a core. With a Dask `client`, or a scheduler's address, they run on
    that cluster instead.
    """
    if command not in ("synth", "check", "sat"):
        raise InputError(f"a sweep runs synth, check or sat, not `{command}`")
    given: dict[str, Any] = dict(options or {})
    for key, argument in (("information", "information"), ("seed", "seeds"), ("timeout", "timeout")):
        if key in given:
            raise InputError(f"give `{argument}` to the sweep itself, not in `options`")
    settings = job_options(given)
    check_limits(memory_mb, workers)
    # 10 and 10.0 must name the same run.
    timeout, memory_mb = (None if n is None or n == float("inf") else float(n) for n in (timeout, memory_mb))
    sizes = list(itertools.product(_grid(parameters), _axis(states, "states"), _axis(actions, "actions")))
    variants = list(itertools.product(_axis(information, "information"), _axis(seeds, "seeds")))
    plan: dict[str, tuple[Row, Job]] = {}
    for (name, tags, base), (values, state_count, action_count) in itertools.product(map(_parts, _cases(specs)), sizes):
        try:
            sized = base.with_parameters(values) if values else base
            if state_count is not None or action_count is not None:
                sized = sized.with_sizes(state_count, action_count)
        except InputError as error:
            raise InputError(f"{name}: {error.message}", help=error.help) from None
        for setting, seed in variants:
            spec = sized if setting is None else sized.with_information(setting)
            job = Job(command, spec, settings | {"timeout": timeout, "seed": seed}, memory_mb)
            _native.check_options(job.options)
            row: Row = {"name": name, "tags": tags, "input": _input_hash(spec), "command": command}
            row |= {"states": state_count, "actions": action_count, "information": spec.information, "seed": seed}
            row |= {"timeout": timeout, "memory_mb": memory_mb, "options": settings}
            row |= {"parameters": values} if values else {}
            plan[_digest(row)[:32]] = row, job

    with _journal.opened(path) as (stored, append):
        rows = {row["run"]: row for row in stored if row["run"] in plan}
        waiting = [run for run in plan if run not in rows]
        results = Counter(row["result"] for row in rows.values())
        try:
            if progress:
                _show(len(plan), results)
            with running([plan[run][1] for run in waiting], client if waiting else None, workers) as outcomes:
                for position, outcome in outcomes:
                    run = waiting[position]
                    rows[run] = append({"run": run, "version": _native.VERSION} | plan[run][0] | _measurements(outcome))
                    results[rows[run]["result"]] += 1
                    if progress:
                        _show(len(plan), results)
        finally:
            if progress:
                print(file=sys.stderr)
    return Results([rows[run] for run in plan])
