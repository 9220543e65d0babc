"""What macOS and Windows refuse, simulated on the platform at hand."""

import subprocess
import sys
import types

import monatl
import pytest
from monatl import _job, _journal, generate, sweep

REFUSING = """
import resource
def refuse(*arguments):
    raise ValueError("current limit exceeds maximum limit")
resource.setrlimit = refuse
"""


def test_memory_is_watched_where_the_system_refuses_a_limit(tmp_path, monkeypatch):
    popen = subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda line, **more: popen([*line[:4], REFUSING + line[4], line[5]], **more)
    )
    rows = sweep([generate.family("tour", 200, 200), generate.family("tour", 3, 3)], tmp_path / "runs", memory_mb=80)
    assert [(row["result"], row["reason"]) for row in rows] == [("unknown", "out of memory"), ("sat", None)]


def test_on_windows_a_run_gets_a_process_group_and_no_session(tmp_path, monkeypatch):
    popen, flags = subprocess.Popen, []

    def windows_popen(line, creationflags, **more):
        assert "start_new_session" not in more
        flags.append(creationflags)
        return popen(line, **more)

    monkeypatch.setattr(_job, "_WINDOWS", True)
    monkeypatch.setattr(subprocess, "Popen", windows_popen)
    assert sweep(generate.family("tour", 3, 3), tmp_path / "runs")[0]["result"] == "sat" and flags == [0x200]


def test_on_windows_a_second_writer_is_refused(tmp_path, monkeypatch):
    holders = []

    def locking(descriptor, mode, length):
        if holders:
            raise PermissionError
        holders.append(descriptor)

    monkeypatch.setattr(_journal, "_WINDOWS", True)
    monkeypatch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(LK_NBLCK=2, locking=locking))
    monkeypatch.setitem(sys.modules, "fcntl", None)
    with _journal.opened(tmp_path / "runs") as (_, append):
        append({"run": "first", "result": "sat"})
        with pytest.raises(monatl.InputError, match="another sweep"), _journal.opened(tmp_path / "runs"):
            pass
    assert [row["run"] for row in monatl.Results.load(tmp_path / "runs")] == ["first"]
