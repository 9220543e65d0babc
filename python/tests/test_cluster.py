import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import monatl
import pytest
from conftest import DRIVER, line_count, verdicts, wait_until
from distributed import Client, LocalCluster
from monatl import Results, Spec, generate, sweep, synth_cubes


@pytest.fixture
def client(tmp_path):
    options = dict(n_workers=2, threads_per_worker=1, dashboard_address=None, local_directory=str(tmp_path))
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", scheduler_kwargs=scheduler, **options) as cluster, Client(cluster) as client:
        yield client


def test_a_sweep_survives_the_death_of_a_worker(client, tmp_path):
    specs = {f"tour {goals}": generate.family("tour", goals, 3) for goals in (2, 3, 4)}
    grid = dict(states=[2, 3, 4], information=["perfect", "imperfect"], seeds=[0, 1])
    path, workers = tmp_path / "cluster.jsonl", client.run(os.getpid)
    assert len(workers) == 2
    with ThreadPoolExecutor() as threads:
        results = threads.submit(sweep, specs, path, **grid, client=client.scheduler.address)
        wait_until(lambda: line_count(path) >= 3 or results.done())
        os.kill(min(workers.values()), signal.SIGKILL)
        assert 3 <= line_count(path) < 36
        results = results.result()
    local = sweep(specs, tmp_path / "local.jsonl", **grid)
    assert len(local) == 36 and {row["result"] for row in local} == {"sat", "unsat"}
    assert verdicts(Results.load(path)) == verdicts(results) == verdicts(local)


def test_cubes_agree_with_the_plain_solver(client):
    specs = [monatl.load(DRIVER), generate.family("arbiter", 2, 2), generate.family("mutex", 2, 7)]
    specs += [generate.family("rules", 2, 2, 8, seed=seed).with_information("imperfect") for seed in range(3)]
    seen = set()
    for spec in specs:
        plain = monatl.synth(spec)
        for answer in (synth_cubes(spec, 5), synth_cubes(spec, 4, client=client)):
            assert answer.result == plain.result
            seen.add(answer.result)
            if answer:
                assert answer.model.to_dict()["require"] == spec.to_dict()["require"] and monatl.check(answer.model)
            else:
                assert answer.stats["cubes_refuted"] == answer.stats["cubes"]
    assert seen == {"sat", "unsat"}


def is_busy(client):
    return any(client.run(lambda dask_worker: dask_worker.state.executing_count).values())


def with_escape(endless, requirement):
    """In the first of two cubes `easy` holds, and in the second it fails."""
    document = endless.to_dict()
    document["agents"]["P"]["props"].insert(0, "easy")
    document["require"] = {"r": requirement.format(document["require"]["fit"])}
    return Spec.from_dict(document)


def test_the_first_model_stops_the_other_cubes(client, endless):
    spec = with_escape(endless, "easy | {}")
    assert synth_cubes(spec, 2, workers=2).result == "sat"
    assert synth_cubes(spec, 2, client=client).result == "sat"
    wait_until(lambda: not is_busy(client))


def test_an_undecided_cube_forbids_unsat(endless):
    answer = synth_cubes(with_escape(endless, "!easy & {}"), 2, timeout=2)
    assert answer.result == "unknown" and answer.stats["cubes_refuted"] == 1
    with pytest.raises(monatl.InputError, match="cube"):
        synth_cubes(DRIVER, 2, minimal=True)


def test_runs_on_a_cluster_end_when_their_caller_is_killed(client, endless, tmp_path):
    endless.save(tmp_path / "hard.toml")
    code = "import monatl, sys; monatl.sweep('hard.toml', 'runs.jsonl', timeout=None, client=sys.argv[1])"
    with subprocess.Popen([sys.executable, "-c", code, client.scheduler.address], cwd=tmp_path) as caller:
        wait_until(lambda: is_busy(client))
        caller.kill()
    wait_until(lambda: not is_busy(client))
    assert line_count(tmp_path / "runs.jsonl") == 0


def test_a_restart_of_the_cluster_ends_a_sweep_with_advice(client, endless, tmp_path):
    with ThreadPoolExecutor() as threads:
        results = threads.submit(sweep, endless, tmp_path / "runs.jsonl", client=client)
        wait_until(lambda: is_busy(client))
        client.restart()
        with pytest.raises(monatl.Error, match="call again"):
            results.result()
