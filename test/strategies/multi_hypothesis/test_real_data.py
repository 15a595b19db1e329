"""The default strategy on real recordings, with its defaults and with Nav2's stock parameters."""

import json
import math

import pytest

from niching_mcl import Localizer, load_map
from niching_mcl.cli import main
from niching_mcl.core.poses import separation
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording

EQUAL_STARTS = (-13.27, 11.36, -0.30), (0.29, 6.80, -1.81), (-17.89, -2.17, 1.28)


def evaluate(run, out, *options):
    """The summaries at full range and at 3.5 m."""
    inputs = [run, "--map", run / "map.yaml", "--reference", run / "reference.tum", "--out", out, *options]
    assert main(["evaluate", *map(str, inputs), "--workers", "1"]) == 0
    return json.loads((out / "summary.json").read_text())["runs"]


@pytest.mark.parametrize(("name", "most_full", "most_short"), [("intel", 0.035, 0.06), ("aces", 0.05, 0.07)])
def test_tracking(name, most_full, most_short, data_dir, tmp_path):
    full, short = evaluate(data_dir / "runs" / name, tmp_path / "out", "--trial", "track")
    assert full["track_rmse"] <= most_full
    assert short["track_rmse"] <= most_short
    assert short["track_worst"] < 0.5


@pytest.mark.parametrize("flaw", ["bare", "stale"])
def test_a_flawed_map_does_not_drag_the_pose(flaw, data_dir, tmp_path):
    run = data_dir / "runs/intel"
    options = "--map", run / f"flawed/{flaw}.yaml", "--strategy", "multi_hypothesis", "standard"
    summaries = evaluate(run, tmp_path / "out", "--trial", "track", "--duration", 1200, *options)
    for summary, most_off in zip(summaries, (0.01, 0.05, 0.05, 0.2), strict=True):
        assert summary["track_share_off"] <= most_off
    assert summaries[0]["wrong"] == summaries[1]["wrong"] == 0


def test_waking_and_kidnaps_among_similar_corridors(data_dir, tmp_path):
    stock = data_dir / "amcl_params" / "nav2_jazzy.yaml"
    summaries = evaluate(
        data_dir / "runs/aces", tmp_path / "out", "--trial", "wake", "kidnap", "--params", stock
    )
    for summary, least_found, share_localized in zip(summaries, (20, 19), (0.9, 0.7), strict=True):
        for trial in "wake", "kidnap":
            assert summary[f"{trial}_found"] >= least_found
            assert summary[f"{trial}_localized"] >= share_localized * summary[f"{trial}_found"]
        assert summary["wrong"] == 0


@pytest.fixture(scope="module")
def pioneer_ring(data_dir):
    """The states of a wake, and the probability that its last estimate gives to each of the equal starts."""
    folder = data_dir / "bags" / "pioneer_ring"
    grid = load_map(folder / "5th_floor.yaml")
    with open_recording(folder / "test1.bag", Choices()) as recording:
        readings = [reading[1:] for reading in recording.readings()]
    unplaced, shares = Localizer(grid, seed=0), []
    estimates = [unplaced.update(*reading) for reading in readings]
    for start in EQUAL_STARTS:
        placed = Localizer(grid, seed=0, recovery=False)
        placed.set_pose(start)
        end = [placed.update(*reading) for reading in readings][-1].pose
        gaps = [(*separation(h.pose, end), h.probability) for h in estimates[-1].hypotheses]
        # A hypothesis stands for 1 m.
        shares.append(
            max((share for metres, radians, share in gaps if metres < 1 and radians < 0.1), default=0)
        )
    return {estimate.state for estimate in estimates}, shares


def test_the_three_equal_starts_of_the_pioneer_ring_are_held(pioneer_ring):
    states, shares = pioneer_ring
    assert states == {"ambiguous"}
    assert min(shares) > 0


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the calibration is too sharp for this map")
def test_each_of_them_keeps_a_hundredth_of_the_probability(pioneer_ring):
    assert min(pioneer_ring[1]) > 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_robot_that_is_carried_by_hand_learns_no_loose_fit_from_it(data_dir, seed):
    folder = data_dir / "field" / "sesasr"
    localizer = Localizer(load_map(folder / "lab.yaml"), seed=seed)
    localizer.set_pose((4.49, -0.4, 0.08))
    with open_recording(folder / "rosbag2_2025_12_16-15_44_12.zip", Choices()) as recording:
        estimates = [localizer.update(*reading[1:]) for reading in recording.readings()]
    _, x, y, *_ = map(float, (folder / "carried.tum").read_text().splitlines()[-1].split())
    assert math.dist(estimates[-1].pose[:2], (x, y)) < 0.5
