"""A sweep's file: JSON Lines, one row a run, appended so that a kill can tear only the last line."""

import importlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

from ._errors import InputError
from ._spec import Path

FORMAT = 1
KEYS = frozenset(
    "format run version name tags input command states actions information seed timeout memory_mb options "
    "result reason seconds peak_mb reachable_states model_sizes failed stats".split()
)
Row = dict[str, Any]
START = b'{"format": '
_WINDOWS = sys.platform == "win32"
# On Windows nobody else can read a locked byte, so it lies past the rows.
_LOCKED_BYTE = 2**31 - 2


def parse(data: bytes, path: Path) -> tuple[list[Row], int]:
    """The rows, and the length of the text that holds them: all but a torn last line."""
    rows, lines, length = [], data.split(b"\n"), len(data)
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            row = json.loads(line)
        except (ValueError, RecursionError):
            if number == len(lines) and START.startswith(line[: len(START)]):
                length -= len(line)
                break
            row = None
        if not isinstance(row, dict) or not isinstance(row.get("format"), int):
            raise InputError("this line is not a row of a sweep", os.fspath(path), number, 1)
        if row["format"] > FORMAT:
            raise InputError(
                f"this row has format {row['format']}: it needs a newer monatl", os.fspath(path), number, 1
            )
        if missing := [key for key in ("run", "result") if not isinstance(row.get(key), str)]:
            raise InputError(f"this row has no `{missing[0]}`", os.fspath(path), number, 1)
        rows.append(row)
    return rows, length


def _lock(file: BinaryIO) -> None:
    """Until the file is closed. Raises `BlockingIOError` if another has it."""
    if not _WINDOWS:
        fcntl = importlib.import_module("fcntl")
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return
    msvcrt = importlib.import_module("msvcrt")
    file.seek(_LOCKED_BYTE)
    try:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    except PermissionError:
        raise BlockingIOError from None


@contextmanager
def opened(path: Path) -> Iterator[tuple[list[Row], Callable[[Row], Row]]]:
    """The rows so far, and a function that stores one more and returns it as it will be read back."""
    with open(path, "a+b") as file:
        try:
            _lock(file)
        except BlockingIOError:
            raise InputError(f"another sweep is writing {os.fspath(path)}") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        file.seek(0)
        data = file.read()
        rows, length = parse(data, path)
        file.truncate(length)
        if length and data[length - 1 : length] != b"\n":
            file.write(b"\n")

        def append(row: Row) -> Row:
            line = json.dumps({"format": FORMAT} | row)
            file.write(line.encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
            return dict(json.loads(line))

        yield rows, append
