"""Measures what a call from Python adds to the engine's own time. Needs the monatl package."""

import statistics
import time
from pathlib import Path

import monatl


def main() -> None:
    spec = monatl.load(Path(__file__).resolve().parents[1] / "examples" / "driver.toml")
    solves, extras = [], []
    for _ in range(1000):
        start = time.perf_counter()
        solve = monatl.synth(spec, threads=1).stats["seconds"]
        extras.append(time.perf_counter() - start - solve)
        solves.append(solve)
    solve, extra = statistics.median(solves), statistics.median(extras)
    print(f"the solve takes {solve * 1e3:.2f} ms, and the call adds {extra * 1e3:.2f} ms ({extra / solve:.0%})")


if __name__ == "__main__":
    main()
