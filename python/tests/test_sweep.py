import csv
import json
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import monatl
import numpy
import psutil
import pytest
from conftest import DRIVER, ROOT, line_count, verdicts, wait_until
from monatl import Case, Results, generate, sweep

TOUR = generate.family("tour", 3, 3)


def test_a_grid_gives_one_row_a_run_and_is_not_repeated(tmp_path, capsys):
    path = tmp_path / "runs.jsonl"
    grid = dict(states=[2, 3], information=["perfect", "imperfect"], seeds=[0, 1, 1])
    results = sweep({"tour": TOUR}, path, **grid)
    assert [(row["states"], row["result"]) for row in results] == [(2, "unsat")] * 4 + [(3, "sat")] * 4
    assert {row["version"] for row in results} == {monatl.__version__}
    assert len({row["input"] for row in results}) == 4
    assert "8/8 runs" in capsys.readouterr().err
    stored = path.read_bytes()
    assert sweep({"tour": TOUR}, path, **grid, timeout=60.0).rows == results.rows and path.read_bytes() == stored
    assert len(sweep({"tour": generate.family("tour", 2, 3)}, path, **grid)) == 8 and line_count(path) == 16


def test_a_killed_sweep_resumes(tmp_path):
    path = tmp_path / "runs.jsonl"
    code = "import monatl, sys; monatl.sweep(sys.argv[1], sys.argv[2], seeds=range(16), workers=1)"
    with subprocess.Popen([sys.executable, "-c", code, DRIVER, path]) as process:
        wait_until(lambda: line_count(path) >= 2)
        process.kill()
    before = path.read_bytes()
    assert line_count(path) < 16
    path.write_bytes(before + before[:40])
    results = sweep(DRIVER, path, seeds=range(16))
    assert path.read_bytes().startswith(before) and [row["seed"] for row in results] == list(range(16))
    assert verdicts(Results.load(path)) == verdicts(results)


def test_a_row_that_lacks_only_its_line_end_is_kept(tmp_path):
    path = tmp_path / "runs.jsonl"
    first = sweep(TOUR, path)[0]
    path.write_bytes(path.read_bytes().rstrip())
    assert sweep(TOUR, path, seeds=[0, 1])[0] == first and len(Results.load(path)) == 2


@pytest.mark.parametrize("text", ["notes", '{"format": 2}\n', '{"format": 1}\n', '{"format": 1, "ru\n{}\n'])
def test_another_file_is_refused_and_left_alone(tmp_path, text):
    path = tmp_path / "runs.jsonl"
    path.write_text(text)
    with pytest.raises(monatl.InputError) as caught:
        sweep(TOUR, path)
    assert caught.value.line == 1 and path.read_text() == text


def test_limits_and_errors_become_rows(tmp_path, endless):
    assert sweep(endless, tmp_path / "a", timeout=0.1)[0]["result"] == "unknown"
    large = sweep([generate.family("tour", 200, 200), TOUR], tmp_path / "b", memory_mb=80)
    assert [(row["result"], row["reason"]) for row in large] == [("unknown", "out of memory"), ("sat", None)]
    bad = sweep([TOUR.with_formulas("nowhere"), TOUR], tmp_path / "c")
    assert [row["result"] for row in bad] == ["error", "sat"] and "nowhere" in bad[0]["reason"]


def runs_of(process):
    return [child for child in process.children() if "monatl._job" in " ".join(child.cmdline())]


def test_a_crash_is_one_row_and_a_second_writer_is_refused(tmp_path, endless):
    path = tmp_path / "runs.jsonl"
    with ThreadPoolExecutor() as threads:
        results = threads.submit(sweep, [endless, TOUR], path, workers=1)
        wait_until(lambda: runs_of(psutil.Process()))
        with pytest.raises(monatl.InputError, match="another sweep"):
            sweep(TOUR, path)
        runs_of(psutil.Process())[0].kill()
        assert [row["result"] for row in results.result()] == ["crashed", "sat"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_runs_end_with_their_sweep_and_leave_no_row(tmp_path, endless, ending):
    endless.save(tmp_path / "hard.toml")
    code = "import monatl; monatl.sweep('hard.toml', 'runs.jsonl', timeout=None)"
    with psutil.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        wait_until(lambda: runs_of(process))
        (child,) = runs_of(process)
        process.send_signal(ending)

    def ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended)
    assert line_count(tmp_path / "runs.jsonl") == 0


def test_names_stay_text_in_tables_and_plots(tmp_path):
    names = ['=HYPERLINK("x")', " @SUM(1)", "_$\\bad{$", 'a,"b"\nc']
    cases = [Case(name, TOUR, {"+depth": -n, "clauses": "mine"}) for n, name in enumerate(names)]
    results = sweep(cases, tmp_path / "runs.jsonl")
    results.to_csv(tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", newline="") as file:
        table = list(csv.DictReader(file))
    assert [row["name"] for row in table] == ["'" + names[0], "'" + names[1], *names[2:]]
    assert [row["'+depth"] for row in table] == ["0", "-1", "-2", "-3"]
    frame = results.to_dataframe()
    assert list(frame["name"]) == names and set(frame["clauses"]) == {"mine"} and min(frame["stats.clauses"]) > 0
    cactus = results.cactus(tmp_path / "cactus.png", by="name")
    assert len(cactus.get_legend().get_texts()) == 4 and (tmp_path / "cactus.png").stat().st_size > 0
    points = results.scatter("+depth", path=tmp_path / "scatter.svg").collections[-1].get_offsets()
    assert points.tolist() == [[-n, row["seconds"]] for n, row in enumerate(results)]
    with pytest.raises(monatl.InputError, match="no column"):
        results.scatter("width")


def test_the_example_experiment_runs(tmp_path):
    subprocess.run([sys.executable, ROOT / "examples" / "experiment.py", tmp_path, "--seeds", "1"], check=True)
    rows = [json.loads(line) for line in (tmp_path / "runs.jsonl").read_text().splitlines()]
    assert {row["information"] for row in rows} == {"perfect", "imperfect"}
    assert {row["result"] for row in rows} <= {"sat", "unsat", "unknown"} and (tmp_path / "times.png").exists()


def test_one_run_has_one_row_however_it_is_asked_for(tmp_path):
    path, model = tmp_path / "runs.jsonl", monatl.synth(TOUR).model
    first = sweep(Case("m", model, {"n": 1}), path, states=[3], information="imperfect", seeds=[1])
    pickle.dumps(model)
    three, one, imperfect = numpy.array([3]), numpy.int64(1), numpy.array(["imperfect"])
    defaults = {"minimal": False, "solver": None}
    again = sweep(Case("m", model, {"n": one}), path, states=three, information=imperfect, seeds=one, options=defaults)
    assert again.rows == first.rows and first[0]["result"] == "sat" and line_count(path) == 1
    fresh = monatl.synth(TOUR).model
    sweep({"f": fresh}, path, command="check", information="imperfect")
    pickle.dumps(fresh)
    sweep({"f": fresh}, path, command="check", information="imperfect")
    assert line_count(path) == 2


@pytest.mark.parametrize("tags", [{"states": 1}, {"x": float("nan")}, {"x": object()}])
def test_a_bad_tag_is_refused_before_any_run(tmp_path, tags):
    with pytest.raises(monatl.InputError, match="tag"):
        sweep([TOUR, Case("c", DRIVER, tags)], tmp_path / "runs.jsonl")
    assert not (tmp_path / "runs.jsonl").exists()


def test_a_table_does_not_replace_the_rows(tmp_path):
    results = sweep(TOUR, tmp_path / "runs.jsonl")
    with pytest.raises(monatl.InputError, match="not replaced"):
        results.to_csv(tmp_path / "runs.jsonl")
    assert Results.load(tmp_path / "runs.jsonl").rows == results.rows


def test_parameters_are_axes_and_columns(tmp_path):
    lift, path = ROOT / "examples" / "lift.toml", tmp_path / "runs.jsonl"
    results = sweep(lift, path, parameters={"n": numpy.array([3]), "memory": [1, 2]})
    assert results.to_dataframe()[["n", "memory", "result"]].values.tolist() == [[3, 1, "unsat"], [3, 2, "sat"]]
    assert len({row["input"] for row in results}) == 2
    assert sweep(lift, path, parameters={"memory": 2, "n": 3})[0] == results[1]
    with pytest.raises(monatl.InputError, match="unknown parameter `floors`"):
        sweep(lift, path, parameters={"floors": [3]})


def test_parameters_survive_a_pickle_and_are_checked():
    tutor = monatl.load(ROOT / "examples" / "tutor.toml").with_parameters(k=3).with_parameters({"k": 2})
    assert pickle.loads(pickle.dumps(tutor)).parameters == tutor.parameters and tutor.parameters["k"] == 2
    for value in (True, 1.5, "two", [1], 2**70, ["joy"]):
        with pytest.raises(monatl.InputError, match="`k` must be"):
            tutor.with_parameters(k=value)


def test_a_scatter_plot_labels_categories_and_names_an_empty_column(tmp_path):
    results = sweep({"small": TOUR.with_sizes(2), "large": TOUR}, tmp_path / "runs.jsonl")
    axes = results.scatter("name", "result")
    assert [label.get_text() for label in axes.get_xticklabels()] == ["small", "large"]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["unsat", "sat"]
    with pytest.raises(monatl.InputError, match="no run has a value in `memory_mb`"):
        results.scatter("memory_mb")


def test_an_unknown_is_found_or_set_and_a_list_of_integers_stays_one():
    agent = {"vars": {"x": [0, 9]}, "effects": [{"on": {}, "change": {"x": "step * {pace[2]}"}}]}
    text = {"params": {"pace": [1, 2]}, "unknown": {"step": "1..4"}, "agents": {"P": agent}}
    spec = monatl.Spec.from_dict(text | {"require": {"r": "AX P.x = 6"}})
    assert monatl.synth(spec).model.parameters == {"pace": [1, 2], "step": 3}
    assert monatl.synth(spec.with_parameters(pace=[0, 3])).model.parameters["step"] == 2
    assert monatl.check(spec.with_parameters(step=1)).result == "fails"
