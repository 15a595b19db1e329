"""`niching-mcl evaluate` from its arguments to its files."""

import csv
import json
import math

import numpy as np
import pytest
from bag_builder import nanoseconds, recorded, write_bag
from distributed import LocalCluster

from niching_mcl import Localizer
from niching_mcl.cli import main
from niching_mcl.core.errors import OutputError
from niching_mcl.core.poses import compose, separation
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.io.output_folder import staged
from niching_mcl.io.tum_file import tum_line
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric


@pytest.fixture(scope="module")
def steps():
    """Some 45 m of driving."""
    return list(Simulation(asymmetric(), PIONEER, seed=1).run(240))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, steps):
    folder = tmp_path_factory.mktemp("inputs")
    write_bag(folder / "bag", recorded(steps))
    save_map(asymmetric().grid, folder / "map.yaml")
    references = {
        "truth": [(step.time, step.truth) for step in steps],
        "sparse": [(step.time, step.truth) for step in steps[9::10]],
        "late": [(step.time + 1e4, step.truth) for step in steps],
        "drifting": [(step.time, compose((0.02 * step.time, 0, 0), step.truth)) for step in steps],
    }
    for name, rows in references.items():
        (folder / f"{name}.tum").write_text("".join(tum_line(nanoseconds(time), pose) for time, pose in rows))
    return folder


@pytest.fixture
def evaluate(inputs, tmp_path, monkeypatch):
    """Runs the command among the inputs, and returns the summary's runs and the rows of results.csv."""
    monkeypatch.chdir(inputs)

    def run(options, reference="--reference truth.tum", status=0):
        command = f"evaluate bag --map map.yaml {reference} --starts 2 --workers 1 {options}"
        assert main([*command.split(), "--out", str(tmp_path / "out")]) == status
        if status:
            return None
        with (tmp_path / "out" / "results.csv").open() as file:
            return json.loads((tmp_path / "out" / "summary.json").read_text())["runs"], list(
                csv.DictReader(file)
            )

    return run


@pytest.fixture
def calls(monkeypatch):
    """For each localizer, the poses that it was given and the odometry and scans that it saw."""
    record = {}
    for name in ("set_pose", "update"):

        def spy(localizer, *arguments, name=name, method=getattr(Localizer, name)):  # noqa: B008
            record.setdefault(localizer, {"set_pose": [], "update": []})[name].append(arguments)
            return method(localizer, *arguments)

        monkeypatch.setattr(Localizer, name, spy)
    return record


def test_every_trial_is_run_for_every_strategy_and_reach(evaluate, capsys, tmp_path):
    runs, rows = evaluate("--strategy multi_hypothesis standard")
    cases = [(strategy, reach) for strategy in ("multi_hypothesis", "standard") for reach in (None, 3.5)]
    assert [(run["strategy"], run["reach"]) for run in runs] == cases
    assert [row["trial"] for row in rows] == ["track", "wake", "wake", "kidnap", "kidnap"] * 4
    assert (runs[0]["wake_found"], runs[0]["kidnap_found"], runs[0]["wrong"]) == (2, 2, 0)
    assert runs[2]["kidnap_localized"] == 0  # by default, `standard` can only stray back by chance
    table = capsys.readouterr().out.splitlines()
    assert len(table) == 5
    assert f"{100 * runs[0]['track_rmse']:.1f} cm" in table[1]
    assert f"{runs[2]['kidnap_found']} of 2 (0 localized)" in table[3]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["out", "results.csv", "summary.json"]


def test_the_track_error_is_that_of_the_library_at_the_scans_with_a_reference(evaluate, steps):
    (run,), _ = evaluate("--trial track --reach full --seed 3", "--reference sparse.tum")
    localizer = Localizer(asymmetric().grid, seed=3)
    localizer.set_pose(steps[9].truth)
    errors = np.array([separation(localizer.update(s.odom, s.scan).pose, s.truth)[0] for s in steps[9:]])[
        ::10
    ]
    assert run["track_rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=1e-4)
    assert run["track_worst"] == pytest.approx(errors.max(), abs=1e-4)


def test_being_localized_far_from_the_reference_counts_as_wrong(evaluate):
    (run,), (row,) = evaluate("--trial track --reach full", "--reference drifting.tum")
    assert (run["wrong"], row["found"]) == (1, "False")
    assert int(row["wrong"]) == pytest.approx(140, abs=5)  # 1 m is passed after 50 of the 120 s
    assert run["track_share_off"] == pytest.approx(95 / 120, abs=0.03)


def test_kidnaps_that_end_wrong_stand_beside_those_found(evaluate, capsys):
    (run,), rows = evaluate("--trial kidnap --reach full", "--reference drifting.tum")
    assert run["kidnap_wrong"] == sum(row["wrong"] == "1" for row in rows) > 0
    assert f"localized), {run['kidnap_wrong']} WRONG" in capsys.readouterr().out
    assert [row["reach"] for row in rows] == ["full", "full"]


def test_no_command_replaces_the_results_of_another(inputs, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(inputs)
    source = "bag --map map.yaml --duration 3 --reference truth.tum"
    commands = {"replay": source, "evaluate": f"{source} --trial track --workers 1"}
    for name, options in [*commands.items()] * 2:  # its own, a command may replace
        assert main([name, *options.split(), "--out", str(tmp_path / name)]) == 0
    before = {path: path.read_bytes() for path in tmp_path.glob("*/*")}
    commands["experiment"] = "accuracy --runs 1"
    for name, folder in ("evaluate", "replay"), ("replay", "evaluate"), ("experiment", "evaluate"):
        capsys.readouterr()
        assert main([name, *commands[name].split(), "--out", str(tmp_path / folder)]) == 1
        assert f"another kind (of {folder})" in capsys.readouterr().err
    with pytest.raises(OutputError, match="another kind"), staged(tmp_path / "replay") as stage:
        (stage / "summary.json").write_text('{"shares": {}}')  # as check-map does
    assert {path: path.read_bytes() for path in tmp_path.glob("*/*")} == before


def test_wake_and_kidnap_follow_the_protocol(evaluate, calls, steps):
    _, rows = evaluate("--trial wake kidnap --reach 2")
    assert len(calls) == len(rows) == 4
    for row, seen in zip(rows, calls.values(), strict=True):
        (odometry, scans), is_kidnap = zip(*seen["update"], strict=True), row["trial"] == "kidnap"
        strides = list(map(math.dist, np.array(odometry)[1:, :2], np.array(odometry)[:, :2]))
        assert max(strides) < 0.35
        assert 0 <= sum(strides) - (20 if is_kidnap else 15) < 0.6
        given = [steps[int(row["start"])].truth] * is_kidnap
        assert np.ravel(seen["set_pose"]) == pytest.approx(np.ravel(given), abs=1e-5)
        assert (row["start"] != row["destination"]) == is_kidnap
        jump = strides.index(min(strides)) + 1 if is_kidnap else 0
        whole = steps[int(row["destination"])].scan.ranges
        assert np.array_equal(scans[jump].ranges, np.where(whole < 2, whole, np.inf))
        assert {scan.range_max for scan in scans} == {2}


def test_one_core_two_cores_and_a_cluster_agree(evaluate):
    options = "--strategy multi_hypothesis crowding --set max_particles=200 --reach 3.5"
    expected = evaluate(options)
    assert evaluate(f"{options} --workers 2") == expected
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        assert evaluate(f"{options} --scheduler {cluster.scheduler_address}") == expected


def test_a_reach_that_blinds_the_lidar_finds_nothing(evaluate):
    (run,), _ = evaluate("--trial wake --reach 0.01")
    assert (run["wake_trials"], run["wake_found"], run["wrong"]) == (2, 0, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "give --reference"),
        ("--reference late.tum", "late.tum"),
        ("--reference truth.tum --duration 10", "need 15 m of driving"),
        ("--reference truth.tum --starts 1", "--starts must be from 2"),
        ("--reference truth.tum --reach far", "--reach takes positive metres"),
        ("--reference truth.tum --reach nan", "--reach takes positive metres"),
        ("--reference truth.tum --workers 0", "workers must be at least 1"),
        ("--reference truth.tum --reference-origin 900 0 0", "off the map"),
    ],
)
def test_bad_input_takes_one_line_and_leaves_nothing(evaluate, tmp_path, capsys, options, cause):
    evaluate(options, reference="", status=1)
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())
