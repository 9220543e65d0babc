"""The commands. Each releases the GIL, and Ctrl-C raises `KeyboardInterrupt` from it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypedDict, Unpack

from . import _native
from ._answer import Answer, read_answer
from ._spec import Information, Path, Spec, as_spec, load

Formulas = Spec | os.PathLike[str] | str | Iterable[str]


class Options(TypedDict, total=False):
    """The commands' keyword arguments: the flags of the same names. `None` is the default."""

    information: Information | None
    timeout: float | None
    threads: int | None
    seed: int | None
    solver: Literal["auto", "cadical", "batsat", "varisat", "splr"] | None
    checker: Literal["auto", "explicit", "symbolic"] | None
    without: Sequence[str] | None
    explain: bool | None
    non_vacuous: bool | None
    minimal: bool | None
    raw: bool | None
    models: int | None
    agents: Sequence[str] | None
    max_states: int | None


def solve(command: str, spec: Spec, options: Mapping[str, Any], claim: str = "") -> Answer:
    options = dict(options)
    if (information := options.pop("information", None)) is not None:
        spec = spec.with_information(information)
    text, models = _native.solve(command, spec._handle, claim, options)
    return read_answer(text, [Spec(model) for model in models])


def _premises(formulas: Formulas) -> Spec:
    return as_spec(formulas) if isinstance(formulas, Spec | os.PathLike) else Spec.from_formulas(formulas)


def synth(spec: Spec | Path, **options: Unpack[Options]) -> Answer:
    """Finds a model of the specification's sizes (`sat`), or shows that there is none (`unsat`).

    `minimal=True` asks for the smallest, `models=N` for up to N that behave differently, `non_vacuous=True` for
    one that meets no requirement vacuously, and `explain=True` for what clashes if there is none.
    `raw=True` gives the model as the search found it, with no work spent on making it sensible.
    """
    return solve("synth", as_spec(spec), options)


def check(model: Spec | Path, *formulas: str, **options: Unpack[Options]) -> Answer:
    """Decides the formulas, or else the model's own requirements. `explain=True` adds strategies and paths."""
    if not formulas:
        return solve("check", as_spec(model), options)
    spec = model.with_formulas(formulas) if isinstance(model, Spec) else load(os.fspath(model), formulas=formulas)
    return solve("check", spec, options)


def sat(formulas: Formulas, **options: Unpack[Options]) -> Answer:
    """Decides whether there is a model of any size. A string is a formula; give a file as a `pathlib.Path`."""
    return solve("sat", _premises(formulas), options)


def implies(premises: Formulas, formula: str, **options: Unpack[Options]) -> Answer:
    """Decides whether every model of the premises meets the formula. `fails` comes with a counter-model."""
    return solve("implies", _premises(premises), options, formula)


def valid(formula: str, **options: Unpack[Options]) -> Answer:
    """Decides whether the formula holds in every model. `fails` comes with a counter-model."""
    return implies([], formula, **options)
