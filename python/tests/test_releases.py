"""The rows of a sweep that release 1 stored."""

import json
import shutil

import monatl
from conftest import ROOT

RELEASE_1 = ROOT / "tests" / "fixtures" / "release-1"


def test_old_rows_open_whole():
    stored = [json.loads(line) for line in (RELEASE_1 / "rows.jsonl").read_text().splitlines()]
    results = monatl.Results.load(RELEASE_1 / "rows.jsonl")
    assert list(results) == stored and len(results.to_dataframe()) == 4


def test_an_old_sweep_goes_on_without_repeating_a_run(tmp_path):
    path = tmp_path / "rows.jsonl"
    shutil.copy(RELEASE_1 / "rows.jsonl", path)
    cases = {"driver": monatl.load(RELEASE_1 / "spec.toml")}
    monatl.sweep(cases, path, seeds=range(3), information=["perfect", "imperfect"], timeout=60, progress=False)
    assert path.read_text().startswith((RELEASE_1 / "rows.jsonl").read_text())
    assert [row["seed"] for row in monatl.Results.load(path)][4:] == [2, 2]
