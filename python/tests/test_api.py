import doctest
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path
from xml.etree import ElementTree

import monatl
import pytest
from conftest import DRIVER, ROOT
from monatl import Spec, generate


def test_a_synthesised_model_checks_and_saves(tmp_path):
    answer = monatl.synth(DRIVER, threads=1)
    assert answer and answer.result == "sat" and answer.stats["variables"] > 0
    answer.model.save(tmp_path / "model.toml")
    assert monatl.load(tmp_path / "model.toml") == answer.model
    checked = monatl.check(answer.model)
    assert checked.result == "holds" and checked.reachable_states == answer.reachable_states
    assert [formula.name for formula in checked.formulas] == list(monatl.load(DRIVER).to_dict()["require"])


def test_minimal_models_enumeration_and_explanations():
    assert list(monatl.synth(generate.family("tour", 3, 6), minimal=True).model.sizes.values()) == [3, 1]
    free = Spec.from_dict(
        {"agents": {"P": {"states": 1, "actions": 1, "props": ["p", "q"]}}, "require": {"r": "p | q"}}
    )
    found = monatl.synth(free, models=10)
    assert len(found.models) == 3 and found.exhausted
    clash = monatl.synth(free.with_formulas(["p", "q", "!p"]), explain=True)
    assert not clash and clash.bounded and clash.model is None
    assert [item.formula for item in clash.explanation.core] == ["p", "!p"] and clash.explanation.contradictory


def test_evidence_is_objects():
    model = ROOT / "examples" / "driver-paper-model.toml"
    (verdict,) = monatl.check(model, "EX true", explain=True).formulas
    (path,) = verdict.evidence
    assert path.kind == "path" and path.steps[0].state == path.states[0]
    assert set(path.steps[0].actions) == set(monatl.load(model).sizes)


def test_questions_about_any_size():
    assert monatl.sat("<<1>> X p & <<1>> X !p").result == "sat"
    unsat = monatl.sat(["<<1>> G p", "<<2>> F !p"])
    assert unsat.result == "unsat" and not unsat.bounded
    assert monatl.sat(DRIVER).result == "sat"
    assert monatl.valid("<<1>> X p -> <<1,2>> X p").result == "holds"
    assert monatl.implies("AG p", "AX p").result == "holds"
    counter = monatl.implies("EF p", "p")
    assert counter.result == "fails" and monatl.check(counter.model, "EF p & !p")


def test_errors_have_positions_even_after_pickling(tmp_path):
    path = tmp_path / "bad.toml"
    path.write_text('[agents.P]\nstates = 1\nactions = 1\nprops = ["calm"]\n[require]\nr = "AG clam"\n')
    with pytest.raises(monatl.InputError) as caught:
        monatl.synth(pickle.loads(pickle.dumps(monatl.load(path))))
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column) == (str(path), 6, 9)
    assert "calm" in error.help and f"{path}:6:9: " in str(error)


@pytest.mark.parametrize(
    "options",
    [{"timeout": -1}, {"timeout": float("nan")}, {"seed": -1}, {"threads": "two"}, {"solver": "z3"}, {"models": 0}]
    + [{"information": "some"}, {"without": "cuts"}, {"max_states": 0}],
)
def test_bad_options_are_input_errors(options):
    with pytest.raises(monatl.InputError):
        monatl.synth(DRIVER, **options)


def test_an_unknown_option_is_a_type_error():
    with pytest.raises(TypeError, match="timout"):
        monatl.synth(DRIVER, timout=1)


def test_specifications_and_answers_pickle():
    answer = monatl.synth(DRIVER, models=2)
    things = [answer, answer.model.with_formulas("true"), monatl.check(answer.model, explain=True)]
    things += [Spec.from_formulas("p").with_information("imperfect"), monatl.sat("EX p")]
    things += [monatl.load(path).with_information("imperfect") for path in (ROOT / "examples").glob("*.*l")]
    for thing in things:
        assert pickle.loads(pickle.dumps(thing)) == thing


def test_only_a_model_draws_itself():
    answer = monatl.synth(DRIVER)
    assert ElementTree.fromstring(answer._repr_svg_()).tag.endswith("svg")
    assert monatl.load(DRIVER)._repr_svg_() is None


def test_sizes_change_only_counts():
    spec = Spec.from_dict({"agents": {"P": {"states": 1, "actions": 1}, "Q": {"states": ["a"], "actions": 1}}})
    assert spec.with_sizes(3).sizes == spec.with_sizes({"P": 3}).sizes == {"P": 3, "Q": 1}
    with pytest.raises(monatl.InputError, match="`Q`"):
        spec.with_sizes({"Q": 2})


def test_a_time_limit_gives_unknown_which_is_neither_true_nor_false(endless):
    answer = monatl.synth(endless, timeout=0.05)
    assert answer.result == "unknown" and "time" in answer.reason
    with pytest.raises(ValueError, match="unknown"):
        bool(answer)


def test_ctrl_c_from_another_thread_interrupts_a_solve(endless):
    # The timer can only fire if the solve has released the GIL.
    timer = threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT])
    answers = []
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        answers.extend(map(monatl.synth, [endless]))
    assert answers == [] and monatl.synth(DRIVER)


def command(*arguments):
    return subprocess.run([Path(sys.executable).with_name("monatl"), *arguments], capture_output=True, text=True)


def test_the_package_gives_the_command():
    assert json.loads(command("synth", DRIVER, "--json").stdout)["result"] == "sat"
    assert command("sat", "--formula", "false").returncode == 1
    assert command("nonsense").returncode == 2


def test_generators_are_seeded_and_match_the_command():
    assert (
        command("generate", "formula", "--depth", "5", "--seed", "7").stdout == f"{generate.formula(depth=5, seed=7)}\n"
    )
    assert generate.formula(seed=1) != generate.formula(seed=2)
    formula = generate.formula(depth=4, connectives=9, agents=3, coalitions=1)
    assert len(re.findall("[&|]", formula)) == 9 and len(set(re.findall("<<.*?>>", formula))) == 1
    for name, parameters in generate.FAMILIES.items():
        text = command("generate", name, *["2"] * len(parameters), "--seed", "3").stdout
        assert Spec.parse(text) == generate.family(name, *[2] * len(parameters), seed=3)


def test_the_docstrings_and_the_manual_run(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    for outcome in (doctest.testmod(monatl), doctest.testfile(str(ROOT / "docs" / "python.md"), False)):
        assert outcome.attempted > 0 and outcome.failed == 0


def test_the_keys_of_a_mapping_are_not_taken_for_formulas():
    with pytest.raises(monatl.InputError, match="mapping"):
        monatl.sat({"a": "p", "b": "!p"})


def test_a_run_is_a_table_and_a_plot(tmp_path):
    model = monatl.synth(DRIVER, threads=1).model
    trace = monatl.simulate(model, 30, follow="soothes", seed=1)
    frame = trace.to_dataframe()
    assert trace == monatl.simulate(model, 30, follow="soothes", seed=1) != monatl.simulate(model, 30, seed=2)
    assert trace.to_csv().splitlines()[0].replace('"', "").split(",") == ["step", *frame.columns]
    irritated = frame[frame["Auto.anger"] == 1].dropna()
    assert len(irritated) > 0 and set(irritated["action(Radio)"]) == {"playRelaxing"}
    (line,) = trace.plot(tmp_path / "run.png").get_lines()
    assert list(line.get_ydata()) == list(frame["Auto.anger"]) and (tmp_path / "run.png").exists()
    with pytest.raises(monatl.InputError, match="no value `joy`"):
        trace.plot(values=["joy"])
    assert "Radio" not in model.render("tex", agent="Auto")


def test_preferences_are_reported():
    agents = {"P": {"states": 1, "actions": 1, "props": ["p"]}}
    answer = monatl.synth(monatl.Spec.from_dict({"agents": agents, "prefer": {"on": "p", "off": "!p"}}), raw=True)
    assert [(p.name, p.met, p.proved) for p in answer.preferences] == [("on", True, None), ("off", False, True)]


def test_a_count_beyond_64_bits_is_exact():
    family = {"for": "i in 1..70", "states": 1, "actions": 2, "protocol": "all", "vars": {"x": [0, 1]}}
    family["effects"] = [{"on": "S{i}.a1", "set": {"x": 1}}]
    answer = monatl.check(monatl.Spec.from_dict({"agents": {"S{i}": family}}), "EF S70.x = 1", checker="symbolic")
    assert (answer.result, answer.checker, answer.reachable_states) == ("holds", "symbolic", 2**70)
