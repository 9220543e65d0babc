"""Controllers for requirements in LTL, each as a specification for monatl and as a problem for ltlsynt."""

import re
from dataclasses import dataclass
from itertools import combinations, product


@dataclass
class Problem:
    """The controller sees the inputs of a step, and then sets its outputs. `states` are known to be enough."""

    inputs: list[str]
    outputs: list[str]
    guarantees: list[str]
    states: int

    def formula(self) -> str:
        return " & ".join(f"({part})" for part in self.guarantees)

    def specification(self) -> str:
        """An output shows in the state after the action that sets it, so it is read under `X`."""
        lines = [
            *wires("In", self.inputs, "In", is_free=True),
            *wires("Out", self.outputs, "Controller", is_free=False),
        ]
        lines += ["[agents.Controller]", f"states = {self.states}", f"actions = {values(self.outputs)}"]
        lines += ["hears = []", f"sees = {self.inputs}"]
        formula = re.sub(rf"\b({'|'.join(self.outputs)})\b", r"(X \1)", self.formula())
        return "\n".join([*lines, "[require]", f'met = "LTL ({formula})"', ""])


def values(names: list[str]) -> list[str]:
    return ["v" + "".join(bits) for bits in product("01", repeat=len(names))]


def wires(agent: str, names: list[str], driver: str, is_free: bool) -> list[str]:
    """An agent with a state for each value of some wires, which the driver's action sets."""
    states = values(names)
    labels = (
        f"{state} = {[name for name, bit in zip(names, state[1:], strict=True) if bit == '1']}" for state in states
    )
    rows = (f'{{ on = "{driver}.{state}", to = "{state}" }}' for state in states)
    return [
        f"[agents.{agent}]",
        f"states = {states}",
        f"initial = {states if is_free else states[:1]}",
        f"actions = {states if is_free else ['show']}",
        'protocol = "all"',
        f"hears = {[] if is_free else [driver]}",
        f"props = {names}",
        f"labels = {{ {', '.join(labels)} }}",
        f"transitions = [{', '.join(rows)}]",
    ]


def arbiter(n: int, is_strict: bool) -> Problem:
    """Each request is granted, and one at a time. A strict one grants nothing that has not been asked for."""
    asks, grants = [f"ask{i}" for i in range(n)], [f"grant{i}" for i in range(n)]
    guarantees = [f"G !({one} & {other})" for one, other in combinations(grants, 2)]
    for ask, grant in zip(asks, grants, strict=True):
        guarantees.append(f"G ({ask} -> F {grant})")
        if is_strict:
            guarantees += [f"(!{grant}) W {ask}", f"G ({grant} -> X ((!{grant}) W {ask}))"]
    return Problem(asks, grants, guarantees, n * 2 ** (n - 1) if is_strict else n)


def watchdog(n: int) -> Problem:
    """It barks again and again exactly if each of the sensors goes on reporting."""
    sensors = [f"sensor{i}" for i in range(n)]
    return Problem(sensors, ["bark"], [f"({' & '.join(f'G F {name}' for name in sensors)}) <-> G F bark"], n)


def echo(n: int, is_prophet: bool) -> Problem:
    """It repeats its input n steps later. No controller does so n steps earlier."""
    later = "X " * n
    return Problem(
        ["said"], ["heard"], [f"G (({later}said) <-> heard)" if is_prophet else f"G (said <-> {later}heard)"], 2**n
    )


PROBLEMS = {
    **{f"arbiter-{n}": arbiter(n, is_strict=False) for n in (2, 3, 4)},
    **{f"strict-arbiter-{n}": arbiter(n, is_strict=True) for n in (2, 3)},
    **{f"watchdog-{n}": watchdog(n) for n in (2, 3, 4)},
    **{f"echo-{n}": echo(n, is_prophet=False) for n in (2, 3)},
    **{f"prophet-{n}": echo(n, is_prophet=True) for n in (1, 3)},
}
