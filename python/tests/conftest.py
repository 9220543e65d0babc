import os
import signal
import time
from pathlib import Path

import monatl
import pytest

os.environ["MPLBACKEND"] = "Agg"
# A job in the background inherits an ignored SIGINT, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)
ROOT = Path(__file__).resolve().parents[2]
DRIVER = ROOT / "examples" / "driver.toml"


def pigeons(holes):
    """Unsatisfiable for a reason that takes any resolution-based solver exponential time."""
    props = [[f"p{pigeon}_{hole}" for hole in range(holes)] for pigeon in range(holes + 1)]
    parts = [f"({' | '.join(row)})" for row in props]
    parts += [f"!({a[h]} & {b[h]})" for h in range(holes) for i, a in enumerate(props) for b in props[:i]]
    agent = {"states": 1, "actions": 1, "props": sum(props, [])}
    return monatl.Spec.from_dict({"agents": {"P": agent}, "require": {"fit": " & ".join(parts)}})


@pytest.fixture(scope="session")
def endless():
    return pigeons(16)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "the awaited event never came"
        time.sleep(0.005)


def line_count(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def verdicts(rows):
    return sorted((row["run"], row["result"]) for row in rows)
