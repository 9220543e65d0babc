"""Plots synthesis time against formula depth and model size, under both information settings.

Run it again after a stop and it carries on. It needs monatl[plot].
"""

import argparse
from pathlib import Path

import monatl
from matplotlib import pyplot

DEPTHS, STATES = (2, 8, 32, 128), (2, 4, 8, 16)


def case(depth: int, seed: int) -> monatl.Case:
    agents = {name: {"states": 2, "actions": 2, "props": [f"{name.lower()}0"]} for name in "PQ"}
    formula = monatl.generate.formula(depth=depth, connectives=depth, seed=seed)
    spec = monatl.Spec.from_dict({"agents": agents, "require": {"goal": formula}})
    return monatl.Case(f"depth {depth}, formula {seed}", spec, {"depth": depth})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the rows, the table and the plot go")
    parser.add_argument("--seeds", type=int, default=5, help="random formulas of each depth")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler to run on")
    arguments = parser.parse_args()
    folder: Path = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)

    results = monatl.sweep(
        [case(depth, seed) for depth in DEPTHS for seed in range(arguments.seeds)],
        folder / "runs.jsonl",
        states=STATES,
        information=["perfect", "imperfect"],
        timeout=2,
        memory_mb=2000,
        client=arguments.scheduler,
    )
    results.to_csv(folder / "runs.csv")
    figure, panels = pyplot.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
    results.scatter("depth", ax=panels[0]).set_xscale("log", base=2)
    results.scatter("states", ax=panels[1]).set_xscale("log", base=2)
    results.cactus(ax=panels[2])
    figure.savefig(folder / "times.png")


if __name__ == "__main__":
    main()
