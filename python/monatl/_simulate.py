"""A seeded run of a model, as a table and a plot."""

from __future__ import annotations

import json
import operator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _native, _plots
from ._errors import InputError
from ._spec import Information, Path, Spec, as_spec

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True)
class Moment:
    """One state of a run, and the step that is taken from it. `values` has the emotions and variables."""

    state: str
    locals: dict[str, str]
    values: dict[str, int]
    props: list[str]
    actions: dict[str, str]
    following: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class Trace:
    """A run. `emotions` names those of the values that are emotions."""

    agents: list[str]
    emotions: list[str]
    moments: list[Moment]
    dead_end: bool
    _csv: str = field(compare=False)
    _text: str = field(compare=False)

    def __repr__(self) -> str:
        return self._text

    def to_csv(self) -> str:
        """The text that `monatl simulate --csv` prints."""
        return self._csv

    def to_dataframe(self) -> DataFrame:
        """A row for each moment, by step, with the columns of the CSV. Needs `monatl[pandas]`."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("a DataFrame needs pandas: install monatl[pandas]") from error
        return pandas.DataFrame([self._row(moment) for moment in self.moments]).rename_axis("step")

    def _row(self, moment: Moment) -> dict[str, Any]:
        states = {f"state({agent})": state for agent, state in moment.locals.items()} or {"state": moment.state}
        actions = {f"action({agent})": moment.actions.get(agent) for agent in self.agents}
        return {**states, **moment.values, "props": " ".join(moment.props), **actions, "following": moment.following}

    def plot(self, path: Path | None = None, *, values: list[str] | None = None, ax: Axes | None = None) -> Axes:
        """Plots some values over the steps: by default the emotions, or else all. Needs `monatl[plot]`.

        It draws on `ax` or on a new figure, and saves that to `path` if one is given.
        """
        known = list(self.moments[0].values)
        names = values or self.emotions or known
        if not names:
            raise InputError("the model has no emotion or variable to plot")
        if unknown := [name for name in names if name not in known]:
            raise InputError(f"there is no value `{unknown[0]}`", help=f"the values are {', '.join(known)}")
        return _plots.course({name: [moment.values[name] for moment in self.moments] for name in names}, path, ax)


def simulate(
    model: Spec | Path,
    steps: int = 20,
    *,
    follow: str | None = None,
    seed: int = 0,
    information: Information | None = None,
    timeout: float | None = None,
) -> Trace:
    """Plays a model at random. The first coalition of the requirement named by `follow` plays to win.

    The same seed gives the same run. Running out of time raises `Error`.
    """
    spec = as_spec(model) if information is None else as_spec(model).with_information(information)
    if not 0 <= operator.index(steps) < 2**32:
        raise InputError("`steps` must be a number from 0")
    text, csv, table = _native.simulate(spec._handle, steps, follow, {"seed": seed, "timeout": timeout})
    fields = json.loads(text)
    del fields["result"]
    fields["moments"] = [Moment(**moment) for moment in fields["moments"]]
    return Trace(**fields, _csv=csv, _text=table)
