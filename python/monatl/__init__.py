"""Synthesis and model checking of affective multi-agent systems from ATL requirements.

>>> import monatl
>>> lamp = monatl.Spec.from_dict({
...     "agents": {"Lamp": {"states": 2, "actions": ["press", "wait"], "props": ["lit"]}},
...     "require": {"switchable": "AG (<<Lamp>> X lit & <<Lamp>> X !lit)"},
... })
>>> model = monatl.synth(lamp).model
>>> monatl.check(model, "EF lit").result
'holds'
"""

from . import generate
from ._answer import Answer, Choice, Diagnosis, Evidence, Explanation, FormulaVerdict, Item, Preference, Step, Warning
from ._commands import Options, check, implies, sat, synth, valid
from ._cubes import synth_cubes
from ._errors import Error, InputError
from ._native import VERSION as __version__
from ._results import Results
from ._simulate import Moment, Trace, simulate
from ._spec import Spec, load
from ._sweep import Case, sweep

__all__ = [
    "Answer",
    "Case",
    "Choice",
    "Diagnosis",
    "Error",
    "Evidence",
    "Explanation",
    "FormulaVerdict",
    "InputError",
    "Item",
    "Moment",
    "Options",
    "Preference",
    "Results",
    "Spec",
    "Step",
    "Trace",
    "Warning",
    "__version__",
    "check",
    "generate",
    "implies",
    "load",
    "sat",
    "simulate",
    "sweep",
    "synth",
    "synth_cubes",
    "valid",
]
