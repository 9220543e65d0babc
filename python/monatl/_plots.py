"""Cactus and scatter plots of a table of runs."""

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
    axes.set(xlabel=_plain(x), ylabel=_plain(y), yscale="log" if y == "seconds" else "linear")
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


def scatter(table: list[Row], x: str, y: str, path: Path | None, by: str | None, axes: Axes | None) -> Axes:
    groups, legend = _groups(table, by, x, y), {}
    axes = axes or _new_axes()
    textual = {key for key in (x, y) if any(isinstance(row.get(key), str) for row in table)}
    for number, (name, rows) in enumerate(groups.items()):
        rows = [row for row in rows if row.get(x) is not None and row.get(y) is not None]
        for decided, marker in ((False, "x"), (True, "o")):
            points = [row for row in rows if (row["result"] in _DECIDED) == decided]
            xs, ys = ([_plain(str(row[key])) if key in textual else row[key] for row in points] for key in (x, y))
            legend[name] = axes.scatter(xs, ys, s=18, marker=marker, color=f"C{number}", alpha=0.7)
    return _finish(axes, x, y, legend, path)
