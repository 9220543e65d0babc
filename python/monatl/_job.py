"""One command in a process of its own, so that its limits and its crashes touch nothing else."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._answer import Answer
from ._commands import solve
from ._errors import Error
from ._spec import Spec

# Beyond its time limit, a process has this many seconds to start and to answer.
GRACE = 10
_POLL = 0.1
_MEMORY_POLL = 0.01
_WINDOWS = sys.platform == "win32"
# `subprocess.CREATE_NEW_PROCESS_GROUP`, which only Windows defines.
_NEW_PROCESS_GROUP = 0x200
_OUT_OF_MEMORY = ("memory allocation of", "bad_alloc", "MemoryError", "failed to spawn thread", "Cannot allocate")


@dataclass(frozen=True)
class Job:
    command: str
    spec: Spec
    options: dict[str, Any]
    memory_mb: float | None


@dataclass(frozen=True)
class Outcome:
    """An answer, an error in the input, or how the process crashed."""

    value: Answer | Error | str
    seconds: float
    peak_mb: float | None = None


def run(job: Job, stopped: Callable[[], bool]) -> Outcome:
    start, limit = time.monotonic(), job.options.get("timeout")

    def unknown(reason: str) -> Outcome:
        return Outcome(Answer(result="unknown", reason=reason), time.monotonic() - start)

    if stopped():
        return unknown("interrupted")
    # The child imports this very package, wherever it was found.
    home = os.path.dirname(os.path.dirname(__file__))
    code = "import sys; sys.path.append(sys.argv[1]); from monatl._job import serve; serve()"
    streams: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | _apart()
    reading, writing = os.pipe()
    with open(writing, "wb", buffering=0) as lifeline:
        with open(reading):
            process = subprocess.Popen([sys.executable, "-I", "-S", "-c", code, home], stdin=reading, **streams)
        with process:
            try:
                with contextlib.suppress(BrokenPipeError):
                    rest = memoryview(pickle.dumps(job))
                    while rest:
                        rest = rest[lifeline.write(rest) :]
                while True:
                    try:
                        output, errors = process.communicate(timeout=_POLL)
                        break
                    except subprocess.TimeoutExpired:
                        if stopped():
                            return unknown("interrupted")
                        if limit is not None and time.monotonic() - start > limit + GRACE:
                            return unknown("out of time")
            finally:
                process.kill()
    if process.returncode == 0:
        outcome: Outcome = pickle.loads(output)
        return outcome
    complaint = errors.decode(errors="replace").strip()
    if any(sign in complaint for sign in _OUT_OF_MEMORY):
        return unknown("out of memory")
    ending = f"signal {-process.returncode}" if process.returncode < 0 else f"exit code {process.returncode}"
    return Outcome(f"ended by {ending}{complaint and ': '}{complaint[-300:]}", time.monotonic() - start)


def _follow_parent() -> None:
    os.read(0, 1)  # Returns when the parent's end of the pipe closes, however the parent ends.
    os._exit(1)


def _limit_memory(megabytes: float) -> None:
    """Has the system refuse more memory. Where it will not, as on macOS, a thread watches the peak."""
    import resource

    with contextlib.suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Not RLIMIT_AS: allocators reserve much address space that they never use.
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    size = int(megabytes * 2**20)
    try:
        resource.setrlimit(resource.RLIMIT_DATA, (size if hard == resource.RLIM_INFINITY else min(size, hard), hard))
    except (ValueError, OSError):
        threading.Thread(target=_watch_memory, args=(megabytes,), daemon=True).start()


def _watch_memory(megabytes: float) -> None:
    import resource

    # macOS counts bytes, and the others kibibytes.
    unit = 2**20 if sys.platform == "darwin" else 2**10
    while (_peak_mb() or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit) <= megabytes:
        time.sleep(_MEMORY_POLL)
    os.write(2, b"MemoryError")
    os._exit(1)


def _apart() -> dict[str, Any]:
    """Arguments of `Popen` with which the child does not see Ctrl-C, which would pass for a crash."""
    return {"creationflags": _NEW_PROCESS_GROUP} if _WINDOWS else {"start_new_session": True}


def _peak_mb() -> float | None:
    # Not getrusage, whose peak a child inherits from its parent.
    try:
        with open("/proc/self/status") as status:
            return next((round(int(line.split()[1]) / 1024, 1) for line in status if line.startswith("VmHWM")), None)
    except OSError:
        return None


def serve() -> None:
    """The child's side."""
    job: Job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_follow_parent, daemon=True).start()
    if job.memory_mb is not None:
        _limit_memory(job.memory_mb)
    start = time.perf_counter()
    value: Answer | Error
    try:
        value = solve(job.command, job.spec, job.options)
    except Error as error:
        value = error
    sys.stdout.buffer.write(pickle.dumps(Outcome(value, time.perf_counter() - start, _peak_mb())))
    sys.stdout.flush()
    os._exit(0)
