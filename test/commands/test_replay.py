"""`niching-mcl replay` from its arguments to its files."""

import dataclasses
import io
import json
import math
import signal

import numpy as np
import pytest
from bag_builder import drive, nanoseconds, occupancy_grid, pose_stamped, recorded, write_bag
from browser import chromium, opened
from rosbags.highlevel import AnyReader

from niching_mcl.cli import main
from niching_mcl.core.scan import Scan
from niching_mcl.evaluation.track import TrackBuilder
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.io.tum_file import read_tum, tum_line
from niching_mcl.sim.worlds import asymmetric
from niching_mcl.strategies import STRATEGIES

START = ["--initial-pose", *drive()[0].truth]


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """A folder with `bag`, which holds the map and the truth too, `map.yaml` and `truth.tum`."""
    folder, grid = tmp_path_factory.mktemp("inputs"), asymmetric().grid
    truth = [pose_stamped("/truth", step.time, "map", step.truth) for step in drive()]
    grids = [occupancy_grid(topic, 0.2, grid) for topic in ("/map", "/global_costmap/costmap")]
    write_bag(folder / "bag", recorded() + truth + grids)
    save_map(grid, folder / "map.yaml")
    (folder / "truth.tum").write_text(
        "".join(tum_line(nanoseconds(step.time), step.truth) for step in drive())
    )
    return folder


@pytest.fixture
def out(tmp_path):
    return tmp_path / "new" / "out"


@pytest.fixture
def replay(inputs, out, monkeypatch):
    """Runs the command among the inputs, and returns its summary."""
    monkeypatch.chdir(inputs)

    def run(*arguments, bag="bag", status=0):
        assert main(["replay", str(bag), "--out", str(out), *map(str, arguments)]) == status
        return None if status else json.loads((out / "summary.json").read_text())

    return run


def test_a_replay_writes_a_row_for_each_scan_and_its_errors(replay, out, capsys):
    summary = replay("--map", "map.yaml", "--reference", "truth.tum", *START)
    assert names_in(out) == ["report.html", "summary.json", "trajectory.tum"]
    errors = np.hypot(*(read_tum(out / "trajectory.tum").poses - [step.truth for step in drive()]).T[:2])
    assert errors.max() < 0.3
    figures = summary["runs"][0]["reference"]
    assert figures["position_error"]["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=1e-5)
    assert (summary["format_version"], summary["scans"], summary["warnings"]) == (1, 100, [])
    assert "Position error, RMSE" in capsys.readouterr().out


def test_a_fault_of_the_robot_is_in_the_summary_and_once_on_the_page(replay, out, tmp_path):
    halved = [dataclasses.replace(s, odom=(s.odom[0] / 2, s.odom[1] / 2, s.odom[2])) for s in drive(300)]
    write_bag(tmp_path / "halved", recorded(halved))
    summary = replay("--map", "map.yaml", *START, bag=tmp_path / "halved")
    (fault,) = summary["runs"][0]["robot_faults"]
    assert (fault["kind"], summary["warnings"]) == ("wheel_scale", [fault["text"]])
    assert 0 < fault["first"] < fault["last"] <= summary["duration"]
    with chromium() as browser, opened(browser, out / "report.html", "#robot li") as page:
        assert page.inner_text("#robot").endswith(fault["text"])
        assert page.inner_text("header").count(fault["text"]) == 1


def test_the_map_in_the_bag_gives_the_same_result_and_another_seed_does_not(replay, out):
    trajectories = []
    for arguments in (["--map", "map.yaml"], ["--reference", "/truth"], ["--seed", 1]):
        replay(*START, "--strategy", "standard", *arguments)
        trajectories.append((out / "trajectory.tum").read_text())
    assert trajectories[0] == trajectories[1] != trajectories[2]


def test_several_strategies_and_then_one_leave_no_stale_file(replay, out):
    summary = replay(*START, "--strategy", "standard", "--strategy", "Crowding", "--duration", 2.1)
    assert [(run["strategy"], run["files"]) for run in summary["runs"]] == [
        ("standard", ["trajectory.tum"]),
        ("crowding", ["trajectory_crowding.tum"]),
    ]
    assert len(read_tum(out / "trajectory_crowding.tum").times) == 11
    (out / "notes.txt").touch()
    replay(*START, "--duration", 1)
    assert names_in(out) == ["notes.txt", "report.html", "summary.json", "trajectory.tum"]


def test_every_strategy_can_be_compared_at_once(replay, out):
    runs = replay(*START, "--strategy", "all", "--duration", 3.1)["runs"]
    assert [run["strategy"] for run in runs] == list(STRATEGIES)
    for run in runs:
        assert math.dist(read_tum(out / run["files"][0]).poses[-1, :2], drive()[15].truth[:2]) < 0.2


def test_a_pose_may_be_written_with_exponents(replay):
    summary = replay("--initial-pose", "-1.2e-05", "-.5", "-3E-1", "--duration", 0.1)
    assert summary["initial_pose"] == [-1.2e-05, -0.5, -0.3]


def test_the_mcap_holds_the_results_and_replays_to_the_same_poses(replay, out, tmp_path):
    replay(*START, "--mcap", "--duration", 5.1)
    mcap = (out / "results.mcap").rename(tmp_path / "results.mcap")
    with AnyReader([mcap]) as reader:  # decodes by the definitions in the file, as a viewer does
        last = {c.topic: reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()}
    position = last["/amcl_pose"].pose.pose.position
    assert (position.x, position.y) == pytest.approx(read_tum(out / "trajectory.tum").poses[-1, :2], abs=1e-5)
    assert last["/localization_state"].data == "localized"
    assert last["/localization_quality"].data > 0.8
    assert len(last["/particlecloud"].poses) > len(last["/hypothesis_poses"].poses) > 0
    figures = replay(*START, "--reference", "amcl", bag=mcap)["runs"][0]["reference"]
    assert figures["poses_compared"] == 26
    assert figures["position_error"]["max"] < 0.02


def test_a_terminal_gets_a_progress_bar(replay, monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    replay(*START)
    assert "0/100" in terminal.getvalue()


def test_a_bag_of_one_empty_scan_gives_results_without_a_pose(replay, tmp_path):
    step = drive()[0]
    blind = dataclasses.replace(step, scan=Scan([], 0, 0.1, 0, 5))
    summary = replay("--map", "map.yaml", bag=write_bag(tmp_path / "short", recorded([blind])))
    assert (summary["scans"], summary["runs"][0]["poses"], summary["runs"][0]["final_pose"]) == (1, 0, None)


def test_parameters_come_from_the_file_and_then_the_command_line(replay, tmp_path):
    x, y, yaw = drive()[0].truth
    values = "niching_strategy: standard, alpha1: 5e-2, max_beams: 30, sigma_hits: 1, tf_broadcast: true"
    pose = f"set_initial_pose: true, initial_pose: {{x: {x}, y: {y}, yaw: {yaw}}}"
    (tmp_path / "params.yaml").write_text(f"/**:\n  ros__parameters: {{{values}, {pose}}}")
    summary = replay("--params", tmp_path / "params.yaml", "--set", "max_beams=40", "--duration", 1)
    used = summary["runs"][0]["parameters"]
    assert (used["niching_strategy"], used["alpha1"], used["max_beams"]) == ("standard", 0.05, 40)
    assert summary["initial_pose"] == [x, y, yaw]
    (warning,) = summary["warnings"]
    assert "did you mean sigma_hit?" in warning


def test_real_parameter_files_load_without_a_warning(replay, data_dir):
    for path in data_dir.glob("amcl_params/*.yaml"):
        assert replay("--params", path, *START, "--duration", 0.5)["warnings"] == []


@pytest.mark.parametrize(
    ("bag", "arguments", "cause"),
    [
        ("nowhere", [], "cannot read the bag nowhere: No such file"),
        ("map.yaml", [], "map.yaml is not a bag"),
        ("bag", ["--map", "gone.yaml"], "cannot read the map file gone.yaml"),
        ("bag", ["--map", "map.png"], "give the map's YAML file"),
        ("bag", ["--params", "gone.yaml"], "cannot read the parameter file"),
        ("bag", ["--set", "sigma_hit=-1"], "parameter sigma_hit must be"),
        ("bag", ["--set", "max_particle=5"], "did you mean max_particles"),
        ("bag", ["--strategy", "best"], "niching_strategy must be one of"),
        ("bag", ["--initial-pose", "nan", 0, 0], "--initial-pose must be finite"),
        ("bag", ["--initial-pose", 900, 0, 0], "off the map"),
        ("bag", ["--reference", "map.yaml"], "map.yaml, line"),
        ("bag", ["--start", 900], "no scan in the part asked for"),
        ("bag", ["--out", "map.yaml"], "it is a file"),
    ],
)
def test_bad_input_takes_one_line_and_leaves_nothing(replay, tmp_path, capsys, bag, arguments, cause):
    replay(*arguments, bag=bag, status=1)
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not names_in(tmp_path)


def test_an_input_is_never_replaced(replay, out, capsys):
    replay(*START, "--duration", 1)
    replay("--reference", out / "trajectory.tum", status=1)
    assert "would replace the input" in capsys.readouterr().err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_replay_keeps_the_earlier_results(replay, out, monkeypatch, capsys, stop):
    replay(*START, "--duration", 1)
    before = {path: path.read_bytes() for path in out.iterdir()}
    monkeypatch.setattr(TrackBuilder, "track", lambda _: signal.raise_signal(stop))
    replay(*START, status=130)
    assert {path: path.read_bytes() for path in out.iterdir()} == before
    assert capsys.readouterr().err == "niching-mcl: interrupted\n"


@pytest.mark.parametrize(
    ("bag", "pose", "scans", "least_fit"),
    [
        ("turtlebot4/bag", (6.43, -8.91, 1.71), 357, 0.9),
        # Its map is an architect's plan, and something unmapped stays close behind the robot.
        ("turtlebot3/rosbag2_2023_10_20-15_56_07.zip", (-8.68, 18.66, 1.38), 339, 0.6),
        ("pioneer_ring/test1.bag", (-13.27, 11.36, -0.30), 311, 0.7),
    ],
)
def test_real_bags_need_no_flags(replay, data_dir, out, bag, pose, scans, least_fit):
    bag = data_dir / "bags" / bag
    summary = replay("--map", next(bag.parent.glob("*.yaml")), "--initial-pose", *pose, bag=bag)
    (run,) = summary["runs"]
    assert summary["scans"] == run["poses"] == scans
    assert run["scan_fit"]["mean"] > least_fit
    assert run["jumps"] == 0
    assert math.dist(read_tum(out / "trajectory.tum").poses[0, :2], pose[:2]) < 0.5


def test_a_bag_without_odometry(tmp_path, inputs, capsys):
    write_bag(tmp_path / "bag", recorded(tf=False, odom=False))
    words = [tmp_path / "bag", "--map", inputs / "map.yaml", "--reference", inputs / "truth.tum", *START]
    words = ["replay", *map(str, words), "--out", str(tmp_path / "out")]
    assert main(words) == 1
    assert "--no-odometry" in capsys.readouterr().err
    assert main([*words, "--no-odometry"]) == 0
    (run,) = json.loads((tmp_path / "out/summary.json").read_text())["runs"]
    assert run["reference"]["position_error"]["max"] < 0.1
    assert run["confidence"]["median"] > 0.99
