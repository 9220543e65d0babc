"""Seeded random formulas and scalable specifications, the same as from `monatl generate`."""

from . import _native
from ._errors import InputError
from ._spec import Spec

__all__ = ["FAMILIES", "family", "formula"]

FAMILIES: dict[str, list[str]] = dict(_native.families())
"""Each family's parameters, in order."""


def _refuse_negative(*numbers: int) -> None:
    if any(number < 0 for number in numbers):
        raise InputError("parameters and seeds cannot be negative")


def family(name: str, *parameters: int, seed: int = 0) -> Spec:
    """One member of a family, as in `family("tour", 6, 5)`."""
    _refuse_negative(seed, *parameters)
    return Spec.parse(_native.family(name, parameters, seed))


def formula(
    *,
    depth: int = 3,
    connectives: int = 4,
    agents: int = 2,
    coalitions: int | None = None,
    props: int = 1,
    seed: int = 0,
) -> str:
    """A formula over agents P, Q, ... and their propositions p0, q0, ...; by default one coalition an agent."""
    counts = [depth, connectives, agents, agents if coalitions is None else coalitions, props]
    _refuse_negative(seed, *counts)
    return _native.formula(counts, seed)
