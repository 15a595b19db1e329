"""`niching-mcl stress`, its files, and its page in a browser."""

import json
import shlex
import signal
import subprocess
import sys
import time

import pytest
from bag_builder import drive, nanoseconds, recorded, write_bag
from browser import chromium, opened

from niching_mcl.cli import main
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.io.tum_file import tum_line
from niching_mcl.sim.worlds import asymmetric

NAME = "<img src=x onerror=alert(1)> site.yaml"


def stress(out, *words):
    assert main(["stress", "--out", str(out), "--workers", "1", *map(str, words)]) == 0
    return json.loads((out / "summary.json").read_text())


def test_a_failure_is_shrunk_and_comes_with_a_command_a_bag_and_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (failure,) = stress(tmp_path / "out", "--repeat", 104)["failures"]
    assert failure["faults"] == ["frozen_scan"] and failure["seconds"] < 20

    assert main(shlex.split(failure["command"])[1:]) == 0
    again = json.loads((tmp_path / "repeated/summary.json").read_text())
    assert [each["case"] for each in again["failures"]] == [failure["case"]]

    monkeypatch.chdir(folder := tmp_path / "out" / failure["folder"])
    assert main(["replay", *shlex.split(failure["replay_arguments"]), "--out", "replayed"]) == 0
    for summary in folder / "summary.json", folder / "replayed/summary.json":
        assert json.loads(summary.read_text())["runs"][0]["reference"]["time_confidently_wrong"] > 2

    with chromium() as browser, opened(browser, tmp_path / "out/report.html", ".failures") as page:
        assert page.inner_text(".failures code") == failure["command"]
        page.click(".failures a:text('report')")
        page.wait_for_selector("text=Replay of drive.mcap")


def test_ctrl_c_loses_no_finished_scenario_and_the_figures_are_those_of_one_run(tmp_path):
    words = ["--km", "0.25", "--seed", "16"]
    journal = tmp_path / "resumed/scenarios.jsonl"
    command = [
        sys.executable,
        "-m",
        "niching_mcl",
        "stress",
        "--out",
        journal.parent,
        "--workers",
        "1",
        *words,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("}\n")):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1].strip().endswith(b"interrupted")
    finished = journal.read_text().split()
    resumed, whole = stress(journal.parent, *words), stress(tmp_path / "whole", *words, "--workers", 2)
    assert journal.read_text().split()[: len(finished)] == finished
    lines = [
        list(filter(None, (tmp_path / name / journal.name).read_text().splitlines()))
        for name in ("resumed", "whole")
    ]
    assert len(lines[0]) == len(lines[1])
    assert (resumed["all"], resumed["by"]) == (whole["all"], whole["by"])
    assert 0.25 <= whole["all"]["km"] < 0.5


def test_on_a_users_map_whose_name_stays_text(tmp_path):
    save_map(asymmetric().grid, tmp_path / NAME)
    summary = stress(tmp_path / "out", "--map", tmp_path / NAME, "--repeat", 3)
    assert list(summary["by"]["building"]) == ["your site"]
    assert summary["all"]["control_available"]["value"] > 0.5
    with chromium() as browser, opened(browser, tmp_path / "out/report.html", "dl") as page:
        assert NAME in page.inner_text("#subtitle")
        page.set_viewport_size({"width": 390, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_faults_are_laid_over_a_users_recording(tmp_path):
    write_bag(tmp_path / "bag", recorded())
    save_map(asymmetric().grid, tmp_path / "map.yaml")
    (tmp_path / "truth.tum").write_text(
        "".join(tum_line(nanoseconds(step.time), step.truth) for step in drive())
    )
    inputs = "--bag", tmp_path / "bag", "--map", tmp_path / "map.yaml", "--reference", tmp_path / "truth.tum"
    summary = stress(tmp_path / "out", *inputs, "--km", 0.08)
    assert len(summary["by"]["fault"]) > 10 and summary["arguments"] == list(map(str, inputs))
    assert summary["all"]["available"]["value"] < summary["all"]["control_available"]["value"] > 0.6


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--km 0", "--km must be above 0"),
        ("--km nan", "--km must be above 0"),
        ("--seed -1", "--seed must be from 0"),
        ("--reference truth.tum", "--reference needs --bag"),
        ("--strategy all", "takes one strategy"),
        ("--map nothing.yaml", "nothing.yaml"),
        ("--repeat 6:floor:0-5", "seed 6 has no fault floor; it has none"),
        ("--repeat 6:none:9000-9005", "has no scan"),
    ],
)
def test_a_refusal_names_the_cause_and_writes_nothing(tmp_path, capsys, words, cause):
    assert main(["stress", "--out", str(tmp_path / "out"), *words.split()]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_it_replaces_no_results_of_another_kind(tmp_path, capsys):
    (tmp_path / "summary.json").write_text('{"format_version": 1, "runs": []}')
    assert main(["stress", "--out", str(tmp_path)]) == 1
    assert "results of another kind" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]
