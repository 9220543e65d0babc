"""Runs monatl beside the baselines, or beside itself, and writes tables and a plot to benches/results."""

import argparse
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from controllers import PROBLEMS, Problem

HERE = Path(__file__).resolve().parent
MONATL = os.environ.get("MONATL", str(HERE.parent / "target" / "release" / "monatl"))
MCMAS = os.environ.get("MCMAS")
LTLSYNT = os.environ.get("LTLSYNT")
SEEDS = (0, 1, 2)
RESULTS = HERE / "results"
TECHNIQUES = ["clauses", "symmetry", "counting", "small-first", "restrictions", "cuts", "propagation"]
TECHNIQUES += ["tableau", "annealing", "delays", "game", "lemmas", "replays"]
# Each structured file, with the values of its parameters to try.
STRUCTURED = {
    "../examples/tutor.toml": ["k=1", "k=2", "k=3"],
    "../examples/contagion.toml": ["n=4", "n=7", "n=10"],
    "../examples/lift.toml": ["n=4", "n=6", "n=8"],
    "structured/trains.toml": ["n=4", "n=6", "n=8"],
    "structured/bargain.toml": ["top=5", "top=12", "top=30"],
    "structured/philosophers.toml": ["n=4", "n=6", "n=8"],
    "structured/symmetry.toml": ["n=4", "n=6"],
}
# Below this a baseline's time is mostly noise, and no one case may count for more than the cap.
LEAST_BASELINE, MOST_GAIN = 0.1, 100
LEAST_MCMAS = 0.2


@dataclass
class Run:
    """One timed answer. An undecided run counts as the whole limit."""

    result: str
    seconds: float
    megabytes: float = 0
    states: int | None = None

    def __str__(self) -> str:
        return "-" if self.result == "unknown" else f"{self.seconds:.3f}"


def monatl(arguments: Sequence[object], limit: float, threads: int = 1) -> Run:
    """The whole process's wall time: the median of five runs if it is quick."""
    command = [MONATL, *map(str, arguments), "--json", "--threads", str(threads), "--timeout", str(limit)]
    runs: list[Run] = []
    while len(runs) < (5 if runs and runs[0].seconds < 0.2 else 1):
        start = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            assert process.stdout
            output = process.stdout.read()
            usage = os.wait4(process.pid, 0)[2]
        seconds, answer = time.perf_counter() - start, json.loads(output)
        if answer["result"] == "error":
            sys.exit(f"{command}: {answer['error']['message']}")
        seconds = limit if answer["result"] == "unknown" else seconds
        runs.append(Run(answer["result"], seconds, usage.ru_maxrss / 1024, answer.get("reachable_states")))
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def baseline(script: str, path: Path, limit: float, building: float = 600) -> Run:
    """The solver's own time. Python has `building` seconds more for its input, which are not counted."""
    command = [sys.executable, "-B", str(HERE / "baselines" / script), str(path), str(limit)]
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=limit + building)
    except subprocess.TimeoutExpired:
        return Run("unknown", limit)
    if done.returncode == -signal.SIGALRM:
        return Run("unknown", limit)
    if done.returncode:
        sys.exit(done.stderr)
    answer = json.loads(done.stdout)
    return Run(answer["result"], answer["seconds"])


def agreed(name: str, runs: Iterable[Run]) -> str:
    verdicts = {run.result for run in runs} - {"unknown"}
    if len(verdicts) > 1:
        sys.exit(f"the verdicts on {name} differ")
    return verdicts.pop() if verdicts else "unknown"


class Table:
    """A Markdown table, printed and saved row by row."""

    def __init__(self, name: str, *heads: str) -> None:
        self.path = RESULTS / f"{name}.md"
        self.path.write_text("")
        self.row(*heads)
        self.row(*["---"] * len(heads))

    def line(self, text: str) -> None:
        print(text, flush=True)
        with self.path.open("a") as file:
            print(text, file=file)

    def row(self, *cells: object) -> None:
        self.line(f"| {' | '.join(map(str, cells))} |")


def specifications(only: str, folder: str = "specs") -> list[Path]:
    return sorted(path for path in (HERE / folder).glob("*.toml") if only in path.name)


def real_cases(only: str) -> dict[str, list[object]]:
    """The arguments for each flat case of a real size, and for each structured one."""
    cases: dict[str, list[object]] = {path.stem: ["synth", path] for path in specifications(only, "real")}
    for file, settings in STRUCTURED.items():
        for setting in settings if only in file else []:
            cases[f"{Path(file).stem} {setting}"] = ["synth", HERE / file, "--set", setting]
    return cases


def real(limit: float, only: str) -> None:
    table = Table("real", "case", "result", "reachable states", "one thread", "two threads", "MB")
    gains = []
    for name, arguments in real_cases(only).items():
        one, two = (monatl(arguments, limit, threads) for threads in (1, 2))
        if one.seconds > 1 and one.result != "unknown":
            gains.append(one.seconds / two.seconds)
        table.row(name, agreed(name, [one, two]), one.states or "", one, two, f"{one.megabytes:.0f}")
    gain = statistics.geometric_mean(gains or [1])
    table.line(f"\nTwo threads are {gain:.2f}x as fast on the {len(gains)} cases that one decides in over 1 s")


def topic_cases(only: str) -> dict[str, tuple[list[object], str]]:
    """The arguments for each case of a topic, and its known verdict."""
    cases: dict[str, tuple[list[object], str]] = {}
    for line in (HERE / "topics" / "cases.txt").read_text().splitlines()[1:]:
        topic, verdict, *settings = line.split()
        if only in topic:
            flags = [word for setting in settings for word in ("--set", setting)]
            cases[" ".join([topic, *settings])] = (["synth", HERE / "topics" / f"{topic}.toml", *flags], verdict)
    return cases


def topics(limit: float, only: str) -> None:
    """Specifications of a page each, as a newcomer writes them."""
    table = Table("topics", "case", "result", *(f"seed {seed}" for seed in SEEDS))
    rows = []
    for name, (arguments, verdict) in topic_cases(only).items():
        rows.append([monatl([*arguments, "--seed", seed], limit) for seed in SEEDS])
        table.row(name, agreed(name, [Run(verdict, 0), *rows[-1]]), *rows[-1])
    table.line("")
    for seed, runs in zip(SEEDS, zip(*rows, strict=True), strict=False):
        decided = [run.seconds for run in runs if run.result != "unknown"]
        table.line(f"Seed {seed}: {len(decided)} of {len(runs)} decided, {sum(t < 1 for t in decided)} in under 1 s")


def ltlsynt(problem: Problem, limit: float) -> Run:
    """The time to build a controller of any size."""
    if not LTLSYNT:
        return Run("unknown", limit)
    wires = [f"--ins={','.join(problem.inputs)}", f"--outs={','.join(problem.outputs)}"]
    start = time.perf_counter()
    try:
        done = subprocess.run(
            [LTLSYNT, *wires, "-f", problem.formula()], capture_output=True, check=False, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return Run("unknown", limit)
    if done.returncode > 1:
        sys.exit(done.stderr.decode())
    return Run("unsat" if done.returncode else "sat", time.perf_counter() - start)


def controllers(limit: float, only: str) -> None:
    """Controllers for LTL, beside the ltlsynt that the variable LTLSYNT names."""
    table = Table("controllers", "case", "states", "result", *(f"seed {seed}" for seed in SEEDS), "ltlsynt")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.toml"
        for name, problem in (item for item in PROBLEMS.items() if only in item[0]):
            path.write_text(problem.specification())
            runs = [*(monatl(["synth", path, "--seed", seed], limit) for seed in SEEDS), ltlsynt(problem, limit)]
            table.row(name, problem.states, agreed(name, runs), *runs)


def peers(limit: float, only: str) -> None:
    """The flat cases of real sizes beside the baselines, which read neither knowledge nor structured files."""
    table = Table("peers", "case", "result", "monatl", "clingo", "CaDiCaL")
    for path in (path for path in specifications(only, "real") if "K(" not in path.read_text()):
        runs = [monatl(["synth", path], limit), *(baseline(name, path, limit, limit) for name in ("asp.py", "cnf.py"))]
        table.row(path.stem, agreed(path.stem, runs), *runs)


def speed(limit: float, only: str) -> None:
    table = Table("speed", "case", "result", "monatl", "clingo", "CaDiCaL", "ratio")
    series: dict[str, list[Run]] = {"monatl": [], "clingo": [], "CaDiCaL on one CNF": []}
    ratios, beyond, behind = [], [], 0
    for path in specifications(only):
        ours, *others = monatl(["synth", path], limit), baseline("asp.py", path, limit), baseline("cnf.py", path, limit)
        for runs, run in zip(series.values(), [ours, *others], strict=True):
            runs.append(run)
        best = min(peer.seconds for peer in others)
        behind += ours.seconds > 2 * best + 0.05
        if best >= limit:
            beyond.append(ours.result != "unknown")
        elif best >= LEAST_BASELINE:
            ratios.append(min(best / ours.seconds, MOST_GAIN))
        ratio = f"{'>' * (best >= limit)}{best / ours.seconds:.1f}"
        table.row(path.stem, agreed(path.stem, [ours, *others]), ours, *others, ratio)
    table.line(
        f"\n{statistics.geometric_mean(ratios or [1]):.1f}x the faster baseline over {len(ratios)} cases; "
        f"behind on {behind}; {sum(beyond)} of {len(beyond)} solved beyond both"
    )
    cactus(series)


def cactus(series: dict[str, list[Run]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, runs in series.items():
        times = sorted(run.seconds for run in runs if run.result != "unknown")
        axes.plot(range(1, len(times) + 1), times, marker="o", markersize=3, label=name)
    axes.set(xlabel="cases solved", ylabel="seconds for one case", yscale="log")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(RESULTS / "cactus.png", dpi=110)


def ablation(limit: float, only: str) -> None:
    table = Table("ablation", "setting", "time against the default", "undecided")
    cases: dict[str, list[object]] = {path.stem: ["synth", path] for path in specifications(only)}
    cases |= real_cases(only) | {f"topic {name}": case[0] for name, case in topic_cases(only).items()}
    default = [monatl(arguments, limit) for arguments in cases.values()]
    table.row("the default", "1.00", sum(run.result == "unknown" for run in default))
    settings = [["--without", name] for name in TECHNIQUES]
    settings += [["--solver", name] for name in ("cadical", "batsat", "varisat", "splr")]
    for flags in settings:
        runs = [monatl([*arguments, *flags], limit) for arguments in cases.values()]
        pairs = list(zip(runs, default, strict=True))
        for name, pair in zip(cases, pairs, strict=True):
            agreed(name, pair)
        ratio = statistics.geometric_mean(run.seconds / usual.seconds for run, usual in pairs)
        table.row(f"`{' '.join(flags)}`", f"{ratio:.2f}", sum(run.result == "unknown" for run in runs))


def polish(limit: float, only: str) -> None:
    """What it costs to make models sensible."""
    table = Table("polish", "cases", "time against `--raw`", "undecided", "undecided with `--raw`")
    for name, folder in (("puzzles", "specs"), ("real sizes", "real")):
        paths = specifications(only, folder)
        pairs = [(monatl(["synth", path], limit), monatl(["synth", path, "--raw"], limit)) for path in paths]
        for path, pair in zip(paths, pairs, strict=True):
            agreed(path.stem, pair)
        ratio = statistics.geometric_mean([usual.seconds / raw.seconds for usual, raw in pairs] or [1])
        table.row(name, f"{ratio:.2f}", *(sum(pair[side].result == "unknown" for pair in pairs) for side in (0, 1)))


def growth(limit: float, only: str) -> None:
    table = Table("growth", "case", "result", "reachable states", "seconds", "MB")
    cases = ["relay 3 3 3", "relay 6 2 2", "relay 7 2 2", "relay 5 3 2", "relay 4 4 2"]
    cases += [f"deep {depth} 3" for depth in (100, 300, 1000)] + [f"tour {n} {n}" for n in (20, 40, 60)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.toml"
        for case in (case for case in cases if only in case):
            path.write_bytes(subprocess.check_output([MONATL, "generate", *case.split()]))
            run = monatl(["synth", path], limit)
            table.row(f"`{case}`", run.result, run.states or "", run, f"{run.megabytes:.0f}")


def counter(bits: int) -> list[str]:
    """Formulas that make agent 1 count up from zero, so that every model has 2^bits states or more."""
    names = [f"b{bit}" for bit in range(bits)]
    formulas = [" & ".join(f"!{name}" for name in names)]
    for bit, name in enumerate(names):
        flipped = f"({name} <-> !({' & '.join(['true', *names[:bit]])}))"
        formulas.append(f"AG (({flipped} -> AX {name}) & (!{flipped} -> AX !{name}))")
    return formulas


def tableau(limit: float, only: str) -> None:
    table = Table("tableau", "bits", "states to refute", "result", "seconds", "MB")
    for bits in (bits for bits in range(4, 13, 2) if only in str(bits)):
        top = " & ".join(f"b{bit}" for bit in range(bits))
        run = monatl(["sat", "--formula", " & ".join([*counter(bits), f"<<1>> G !({top})"])], limit)
        table.row(bits, 2**bits, run.result, run, f"{run.megabytes:.0f}")


def mcmas(path: Path, limit: float) -> Run:
    """As `monatl` times monatl. The result is `holds` if every formula does."""
    runs: list[Run] = []
    while MCMAS and path.suffix == ".ispl" and len(runs) < (5 if runs and runs[0].seconds < 0.2 else 1):
        start = time.perf_counter()
        try:
            output = subprocess.run([MCMAS, path], capture_output=True, text=True, check=False, timeout=limit).stdout
        except subprocess.TimeoutExpired:
            break
        verdicts = re.findall(r"is (TRUE|FALSE) in the model", output)
        if not verdicts:
            sys.exit(f"MCMAS gave no verdict on {path}:\n{output}")
        runs.append(Run("fails" if "FALSE" in verdicts else "holds", time.perf_counter() - start))
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2] if runs else Run("unknown", limit)


def check(limit: float, only: str) -> None:
    """Models that are too large to list, beside the MCMAS that the variable MCMAS names."""
    table = Table("check", "case", "result", "reachable states", "monatl", "MB", "MCMAS", "ratio")
    ratios, gains = [], []
    for path in sorted(path for path in (HERE / "large").iterdir() if only in path.name):
        ours, theirs = monatl(["check", path], limit), mcmas(path, limit)
        ratio = theirs.seconds / ours.seconds if theirs.result != "unknown" else None
        if ratio:
            ratios.append(ratio)
            gains += [ratio] if theirs.seconds > LEAST_MCMAS else []
        result, states = agreed(path.stem, [ours, theirs]), f"{ours.states or 0:.2g}"
        table.row(path.stem, result, states, ours, f"{ours.megabytes:.0f}", theirs, f"{ratio:.1f}" if ratio else "")
    if gains:
        gain = statistics.geometric_mean(gains)
        table.line(f"\n{gain:.1f}x MCMAS over {len(gains)} cases; the least ratio of all is {min(ratios):.1f}")


def formulas(limit: float, only: str) -> None:
    """Hard formulas for `sat`. Most families are those of Goré, Thomson and Widmann (TIME 2011)."""
    table = Table("formulas", "case", "result", "seconds", "MB")
    for path in sorted(path for path in (HERE / "formulas").glob("*.atl") if only in path.name):
        run = monatl(["sat", path], limit)
        table.row(path.stem, run.result, run, f"{run.megabytes:.0f}")


BENCHMARKS: dict[str, Callable[[float, str], None]] = {
    run.__name__: run
    for run in (speed, topics, controllers, real, peers, ablation, polish, growth, tableau, check, formulas)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", nargs="?", default="speed", choices=BENCHMARKS)
    parser.add_argument("--limit", type=float, default=20, help="seconds for one run")
    parser.add_argument("--only", default="", help="just the cases whose name contains this")
    arguments = parser.parse_args()
    RESULTS.mkdir(exist_ok=True)
    BENCHMARKS[arguments.benchmark](arguments.limit, arguments.only)


if __name__ == "__main__":
    main()
