"""A sweep's rows as tables and plots."""

from __future__ import annotations

import contextlib
import csv
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from . import _journal, _plots
from ._errors import InputError
from ._journal import Row
from ._spec import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


def _flatten(rows: list[Row]) -> list[Row]:
    groups = ("tags", "parameters", "options", "stats")
    table = [{key: value for key, value in row.items() if key not in groups} for row in rows]
    for group in groups:
        taken = {key for flat in table for key in flat}
        for flat, row in zip(table, rows, strict=True):
            flat |= {f"{group}.{key}" if key in taken else key: value for key, value in row.get(group, {}).items()}
    return [{key: json.dumps(v) if isinstance(v, dict | list) else v for key, v in flat.items()} for flat in table]


def _inert(cell: Any) -> Any:
    """A spreadsheet takes text that starts like a formula for one, unless an apostrophe comes first."""
    risky = isinstance(cell, str) and (
        cell.lstrip().startswith(tuple("=+-@＝＋－＠")) or cell.startswith(tuple("\t\r\n"))
    )
    return f"'{cell}" if risky else cell


class Results:
    """The rows of a sweep, as dictionaries. In tables, each tag, parameter, option and statistic is a column."""

    def __init__(self, rows: Iterable[Row]) -> None:
        self.rows = list(rows)

    @staticmethod
    def load(path: Path) -> Results:
        """Every row of a sweep's file, which may still be growing."""
        with open(path, "rb") as file:
            return Results(_journal.parse(file.read(), path)[0])

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, position: int) -> Row:
        return self.rows[position]

    def __repr__(self) -> str:
        tally = sorted(Counter(row["result"] for row in self.rows).items())
        return f"<Results: {', '.join([f'{len(self)} runs', *(f'{count} {result}' for result, count in tally)])}>"

    def to_dataframe(self) -> DataFrame:
        """Needs `monatl[pandas]`."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("a DataFrame needs pandas: install monatl[pandas]") from error
        return pandas.DataFrame(_flatten(self.rows))

    def to_csv(self, path: Path) -> None:
        """Writes a CSV in which no text can run as a spreadsheet formula. The file is replaced whole."""
        table = _flatten(self.rows)
        columns = list(dict.fromkeys(key for row in table for key in row))
        target = os.path.realpath(path)
        with contextlib.suppress(FileNotFoundError), open(target, "rb") as old:
            if old.read(len(_journal.START)) == _journal.START:
                raise InputError(f"{os.fspath(path)} holds the rows of a sweep, so it is not replaced")
        draft = f"{target}.{os.urandom(4).hex()}.tmp"
        try:
            with open(draft, "x", newline="", encoding="utf-8", errors="backslashreplace") as file:
                # Quoted text stays one cell even where the spreadsheet splits at semicolons.
                writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
                writer.writerow(map(_inert, columns))
                writer.writerows([_inert(row.get(key)) for key in columns] for row in table)
            os.replace(draft, target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        finally:
            if os.path.exists(draft):
                os.remove(draft)

    def cactus(self, path: Path | None = None, *, by: str | None = "information", ax: Axes | None = None) -> Axes:
        """Plots the decided runs' times in order, one line for each value of `by`. Needs `monatl[plot]`.

        It draws on `ax` or on a new figure, and saves that to `path` if one is given.
        """
        return _plots.cactus(_flatten(self.rows), path, by, ax)

    def scatter(
        self,
        x: str,
        y: str = "seconds",
        path: Path | None = None,
        *,
        by: str | None = "information",
        ax: Axes | None = None,
    ) -> Axes:
        """Plots one column against another, with a cross for an undecided run. Otherwise like `cactus`."""
        return _plots.scatter(_flatten(self.rows), x, y, path, by, ax)
