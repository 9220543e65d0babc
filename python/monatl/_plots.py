"""Cactus and scatter plots of a table of runs, and the course of one run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._errors import InputError
from ._journal import Row
from ._spec import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECIDED = ("sat", "unsat", "holds", "fails")


def _plain(value: Any) -> Any:
    """Between dollar signs Matplotlib would read a name as mathematics."""
    return value.replace("$", r"\$") if isinstance(value, str) else value


def _groups(table: list[Row], by: str | None, *needed: str) -> dict[str, list[Row]]:
    columns = dict.fromkeys(key for row in table for key in row)
    for column in (by, *needed):
        if table and column is not None and column not in columns:
            raise InputError(f"there is no column `{column}`", help=f"the columns are {', '.join(columns)}")
    groups: dict[str, list[Row]] = {}
    for row in table:
        groups.setdefault("runs" if by is None else str(row.get(by)), []).append(row)
    return groups


def _new_axes() -> Axes:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("a plot needs Matplotlib: install monatl[plot]") from error
    return pyplot.figure(figsize=(6.4, 4), layout="constrained").add_subplot()


def _finish(axes: Axes, x: str, y: str, legend: dict[str, Any], path: Path | None) -> Axes:
    axes.set(xlabel=_plain(x), ylabel=_plain(y))
    # Setting a scale, even the one that it has, takes the labels off an axis of categories.
    if y == "seconds":
        axes.set_yscale("log")
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(list(legend.values()), [_plain(name) for name in legend])
    if path is not None and (figure := axes.get_figure(root=True)):
        figure.savefig(path)
    return axes


def cactus(table: list[Row], path: Path | None, by: str | None, axes: Axes | None) -> Axes:
    groups, legend = _groups(table, by), {}
    axes = axes or _new_axes()
    for name, rows in groups.items():
        times = sorted(row["seconds"] for row in rows if row["result"] in _DECIDED)
        (legend[name],) = axes.plot(range(1, len(times) + 1), times, marker="o", markersize=3)
    return _finish(axes, "runs decided", "seconds", legend, path)


def course(series: dict[str, list[int]], path: Path | None, axes: Axes | None) -> Axes:
    """Lines that differ in their dashes and marks too, so that they can be told apart in grey."""
    axes, legend = axes or _new_axes(), {}
    from matplotlib.ticker import MaxNLocator

    for number, (name, values) in enumerate(series.items()):
        style: dict[str, Any] = {"linestyle": ["-", "--", "-.", ":"][number % 4], "marker": "osD^v"[number % 5]}
        (legend[name],) = axes.plot(values, markersize=4, **style)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    return _finish(axes, "step", "level", legend, path)


def _categories(table: list[Row], key: str) -> dict[str, int] | None:
    """A position for each value of a column, unless all are numbers."""
    values = [row[key] for row in table if row.get(key) is not None]
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return None
    return {label: position for position, label in enumerate(dict.fromkeys(map(str, values)))}


def scatter(table: list[Row], x: str, y: str, path: Path | None, by: str | None, axes: Axes | None) -> Axes:
    groups, legend = _groups(table, by, x, y), {}
    if table and not any(row.get(x) is not None and row.get(y) is not None for row in table):
        empty = [key for key in (x, y) if all(row.get(key) is None for row in table)]
        raise InputError(f"no run has a value in `{empty[0]}`" if empty else f"no run has both `{x}` and `{y}`")
    axes = axes or _new_axes()
    categories = {key: _categories(table, key) for key in (x, y)}

    def position(row: Row, key: str) -> Any:
        return positions[str(row[key])] if (positions := categories[key]) else row[key]

    for number, (name, rows) in enumerate(groups.items()):
        rows = [row for row in rows if row.get(x) is not None and row.get(y) is not None]
        for decided, marker in ((False, "x"), (True, "o")):
            points = [row for row in rows if (row["result"] in _DECIDED) == decided]
            xs, ys = ([position(row, key) for row in points] for key in (x, y))
            legend[name] = axes.scatter(xs, ys, s=18, marker=marker, color=f"C{number}", alpha=0.7)
    for axis, key in ((axes.xaxis, x), (axes.yaxis, y)):
        if positions := categories[key]:
            axis.set_ticks(list(positions.values()), [_plain(label) for label in positions])
    return _finish(axes, x, y, legend, path)
