"""What the commands return. The fields are those of the command line's JSON."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any, Literal

from ._spec import Spec

Result = Literal["sat", "unsat", "holds", "fails", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Warning:
    """Something to know beside the verdict. `kind` is a fixed word, such as `vacuous`."""

    kind: str
    name: str | None
    message: str
    file: str | None
    line: int | None
    column: int | None


@dataclass(frozen=True, kw_only=True)
class Item:
    """A requirement or a pin that is part of a clash."""

    kind: str
    name: str
    formula: str | None
    file: str
    line: int
    column: int


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Why there is no model. `minimal` says whether dropping any one item of `core` is proved to give one."""

    core: list[Item]
    minimal: bool
    larger_would_do: bool | None
    larger_sizes: dict[str, dict[str, int]]
    contradictory: bool | None


@dataclass(frozen=True, kw_only=True)
class Choice:
    """One entry of a strategy."""

    agent: str
    state: str
    action: str
    memory: int | None = None
    """For a strategy with memory: what it must remember for this entry to apply."""


@dataclass(frozen=True, kw_only=True)
class Step:
    """One joint action and its outcome."""

    state: str
    actions: dict[str, str]
    to: str
    memory: list[int] | None = None
    """For a strategy with memory: what it remembers before the step, and after it."""


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Why a subformula has its value in `states`: a strategy, counter-strategy, path, attempt or doubt."""

    kind: str
    formula: str
    holds: bool
    states: list[str]
    coalition: list[str]
    uniform: bool
    strategy: list[Choice]
    steps: list[Step]
    repeat: int | None
    truncated: bool


@dataclass(frozen=True, kw_only=True)
class FormulaVerdict:
    """Whether one formula holds in every initial state."""

    name: str
    formula: str
    holds: bool
    holds_from: str | None = None
    evidence: list[Evidence] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Preference:
    """One formula of `[prefer]`. If `synth` gave it up, `proved` says whether it had to."""

    name: str
    formula: str
    met: bool
    proved: bool | None


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """Help with an `unknown` from `synth`, in sentences for people."""

    progress: str
    ruled_out: list[str]
    causes: list[str]
    advice: list[str]


@dataclass(frozen=True, kw_only=True, repr=False)
class Answer:
    """The answer to any command. Fields that do not apply are empty.

    It is true for `sat` and `holds` and false for `unsat` and `fails`. Testing `unknown` raises, since either
    value would be a guess.
    """

    result: Result
    models: list[Spec] = field(default_factory=list)
    bounded: bool = False
    reason: str | None = None
    diagnosis: Diagnosis | None = None
    formulas: list[FormulaVerdict] = field(default_factory=list)
    preferences: list[Preference] = field(default_factory=list)
    reachable_states: int | None = None
    warnings: list[Warning] = field(default_factory=list)
    explanation: Explanation | None = None
    minimal: bool | None = None
    exhausted: bool = False
    agents: list[str] = field(default_factory=list)
    ruled_out: list[dict[str, int]] = field(default_factory=list)
    stats: dict[str, float] = field(default_factory=dict)
    checker: str | None = None

    @property
    def model(self) -> Spec | None:
        """The first of `models`. The exact checker has confirmed each."""
        return self.models[0] if self.models else None

    def __bool__(self) -> bool:
        if self.result == "unknown":
            raise ValueError(f"the answer is unknown ({self.reason}), so neither true nor false")
        return self.result in ("sat", "holds")

    def __repr__(self) -> str:
        if self.explanation:
            detail = "these clash: " + ", ".join(item.name for item in self.explanation.core)
        elif failed := [formula.name for formula in self.formulas if not formula.holds]:
            detail = ", ".join(failed)
        elif self.reachable_states is not None:
            detail = f"reachable states: {self.reachable_states}"
        else:
            detail = self.reason or ("at these sizes" if self.bounded else "")
        return f"<Answer {self.result}{f' ({detail})' if detail else ''}>"

    def _repr_svg_(self) -> str | None:
        return self.model._repr_svg_() if self.model else None


def _evidence(fields: dict[str, Any]) -> Evidence:
    fields["states"] = fields.pop("from")
    fields["strategy"] = [Choice(**choice) for choice in fields["strategy"]]
    fields["steps"] = [Step(**step) for step in fields["steps"]]
    return Evidence(**fields)


def _formula(fields: dict[str, Any]) -> FormulaVerdict:
    fields["evidence"] = [_evidence(piece) for piece in fields.get("evidence", [])]
    return FormulaVerdict(**fields)


def read_answer(text: str, models: list[Spec]) -> Answer:
    fields = json.loads(text)
    fields.pop("model", None)
    fields["models"] = models
    fields["warnings"] = [Warning(**warning) for warning in fields["warnings"]]
    fields["formulas"] = [_formula(formula) for formula in fields.get("formulas", [])]
    fields["preferences"] = [Preference(**preference) for preference in fields.get("preferences", [])]
    if why := fields.get("explanation"):
        fields["explanation"] = Explanation(**why | {"core": [Item(**item) for item in why["core"]]})
    if "diagnosis" in fields:
        fields["diagnosis"] = Diagnosis(**fields["diagnosis"])
    return Answer(**fields)
