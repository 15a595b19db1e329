"""All that each release offered still holds. Additions pass; removals and changes fail."""

import csv
import json
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
import yaml
from compatibility import interface, runs
from compatibility.interface import RELEASES, lacking

from niching_mcl import load_map
from niching_mcl.io.pose_file import map_checksum, read_pose, write_pose

DESCRIPTIONS = {
    "python.json": interface.python_names,
    "parameters.json": interface.parameters,
    "commands.json": interface.commands,
    "launch.json": lambda: interface.launch_arguments(runs.CHECKOUT),
}

# The table of strategies is read when the parameters are first imported, so this needs a new process.
USE_THE_EXAMPLE_STRATEGY = """
from niching_mcl.strategies import STRATEGIES
STRATEGIES["flattened"] = Flattened

import math
from niching_mcl import Localizer
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric

world = asymmetric()
localizer = Localizer(world.grid, seed=0, niching_strategy="flattened", weight_exponent=0.8)
localizer.set_pose(world.start)
for step in Simulation(world, TURTLEBOT3, seed=0, pose=world.start).run(100):
    estimate = localizer.update(step.odom, step.scan)
print(math.dist(estimate.pose[:2], step.truth[:2]))
"""


def with_releases(holding):
    """Runs a test on each release that has this file."""
    folders = [folder for folder in sorted(RELEASES.iterdir()) if (folder / holding).exists()]
    assert folders
    return pytest.mark.parametrize("release", folders, ids=lambda folder: folder.name)


with_each_release = with_releases(".")


def pinned(path):
    return json.loads(path.read_text(encoding="utf-8"))


def example(release, page):
    return (release / f"{page}.example").read_text(encoding="utf-8")


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def shape(value):
    """The keys and the kinds of the values. What was null may be anything."""
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return {"first": shape(value[0])} if value and isinstance(value[0], dict) else "list"
    return "number" if type(value) in (int, float) else type(value).__name__


@pytest.mark.parametrize("name", DESCRIPTIONS)
@with_each_release
def test_the_interface_holds(release, name):
    assert lacking(pinned(release / name), json.loads(json.dumps(DESCRIPTIONS[name]()))) == []


@pytest.mark.parametrize(
    ("change", "faults"),
    [
        ({"new": 1, "minimum": -1, "maximum": 9, "required": []}, 0),
        ({"minimum": 1, "maximum": 4}, 2),
        ({"default": 1.0}, 1),
        ({"choices": {"b": "b"}}, 1),
        ({"required": ["a", "b"]}, 1),
    ],
)
def test_the_pin_lets_additions_pass_and_nothing_else(change, faults):
    before = {"default": 1, "minimum": 0, "maximum": 5, "choices": {"a": "a"}, "required": ["a"]}
    assert len(lacking(before, before | change)) == faults


@pytest.mark.skipif(not find_spec("rclpy"), reason="rclpy is missing: `make test` installs it")
@with_each_release
def test_the_nodes_keep_their_topics_and_services_and_take_the_parameter_files(release, tmp_path):
    nodes = runs.live_nodes(runs.CHECKOUT, tmp_path, release)
    assert lacking(pinned(release / "nodes.json"), nodes) == []
    assert "unknown parameter" not in (tmp_path / "localizer.log").read_text()


@with_each_release
def test_the_api_example_runs(release, monkeypatch, capsys):
    monkeypatch.chdir(runs.CHECKOUT)
    exec(example(release, "python-api"), {})
    assert capsys.readouterr().out == "ambiguous\n3, 2: 50%\n9, 4: 50%\nlocalized at 3, 2\n"


@with_each_release
def test_the_simulator_example_runs(release):
    names = {}
    exec(example(release, "simulator"), names)
    assert names["estimate"].pose[:2] == pytest.approx(names["step"].truth[:2], abs=0.5)


@with_each_release
def test_the_example_strategy_tracks_a_robot(release):
    program = example(release, "architecture") + USE_THE_EXAMPLE_STRATEGY
    assert float(subprocess.check_output([sys.executable, "-c", program], cwd=runs.CHECKOUT)) < 0.5


@with_each_release
def test_the_pose_file_is_read_on_its_map_and_written_alike(release, tmp_path):
    saved = read_pose(release / "saved_pose")
    assert (saved.frame, saved.pose) == ("map", (5.0, 2.25, -0.5))
    assert saved.map_checksum == map_checksum(load_map(runs.MAP))
    write_pose(tmp_path / "pose", saved)
    before, now = (yaml.safe_load(path.read_text()) for path in (release / "saved_pose", tmp_path / "pose"))
    assert lacking(before, now) == []


@with_each_release
def test_replay_and_evaluate_take_the_parameter_file_and_keep_their_summaries(release, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runs.replay_and_evaluate(release / "amcl.yaml")
    for name in ("evaluate/summary.json", "replay/summary.json"):
        before, now = pinned(release / name), json.loads((tmp_path / name).read_text())
        assert lacking(shape(before), shape(now)) == []
        assert now["format_version"] == before["format_version"]
    same = "bag", "map", "reference", "layout", "scans", "first_stamp", "duration", "warnings"
    assert lacking({key: before[key] for key in same}, now) == []
    same = "strategy", "files", "parameters", "poses", "final_state"
    assert lacking({key: before["runs"][0][key] for key in same}, now["runs"][0]) == []
    assert (
        rows(release / "evaluate/results.csv")[0].keys() <= rows(tmp_path / "evaluate/results.csv")[0].keys()
    )


def written(folder):
    return {path.name: True for path in folder.iterdir()}


@with_releases("check-map")
def test_check_map_keeps_its_files_and_its_summary(release, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runs.check_map()
    assert lacking(pinned(release / "files.json")["check-map"], written(tmp_path / "check-map")) == []
    before, now = (pinned(folder / "check-map/summary.json") for folder in (release, tmp_path))
    assert lacking(shape(before), shape(now)) == []
    same = "format_version", "map", "range", "field_of_view"
    assert lacking({key: before[key] for key in same}, now) == []


@with_releases("update-map")
def test_an_updated_map_opens_whole_and_can_be_updated_again(release, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    stored = release / "update-map/map.yaml"
    assert map_checksum(load_map(stored)) == pinned(release / "updated_map.json")["checksum"]
    runs.update_map(stored)
    assert lacking(pinned(release / "files.json")["update-map"], written(tmp_path / "update-map")) == []
    before, now = (yaml.safe_load(path.read_text()) for path in (stored, tmp_path / "update-map/map.yaml"))
    assert lacking(before, now) == []


@pytest.mark.parametrize(
    ("release", "name"),
    [(path.parents[1], path.parent.name) for path in sorted(RELEASES.glob("*/*/runs.jsonl"))],
    ids=lambda value: getattr(value, "name", value),
)
def test_an_experiment_resumes_without_redoing_its_finished_runs(tmp_path, release, name):
    def journal():
        return list(filter(None, (tmp_path / "runs.jsonl").read_text().splitlines()))

    shutil.copy(release / name / "runs.jsonl", tmp_path)
    finished, seeds = journal(), 2 if name == "diversity" else 1  # going on with one is enough
    runs.experiment(name, tmp_path, seeds)
    assert journal()[: len(finished)] == finished
    assert len(journal()) == seeds * len(finished)
    before, now = (dict(enumerate(rows(folder / "results.csv"))) for folder in (release / name, tmp_path))
    assert lacking(before, now) == []
