"""Metrics of a made-up run whose figures can be worked out by eye."""

import numpy as np
import pytest

from niching_mcl.core.estimate import Estimate, State
from niching_mcl.evaluation.metrics import errors_against, reference_metrics, track_metrics
from niching_mcl.evaluation.track import TrackBuilder
from niching_mcl.io.recording.scans import Reading
from niching_mcl.io.trajectory import Trajectory


def track_of(rows):
    """From a (state, estimate, odometry) for each second."""
    builder = TrackBuilder()
    for second, (state, pose, odom) in enumerate(rows):
        estimate = Estimate(pose, np.eye(3), state, 0.5, (), updated=second % 2 == 0)
        builder.add(Reading((100 + second) * 10**9, odom, None), estimate, 0.002 if estimate.updated else 0.0)
    return builder.track()


def straight(times):
    """The truth: half a metre a second along x."""
    return Trajectory.from_rows((100 + time, time / 2, 0, 0) for time in times)


# Nothing for 2 s, unsure for 2 s, sure of a place 4 m off for 3 s, and then right but for 3 cm and 0.1 rad.
STORY = [(State.LOST, None)] * 2 + [(State.AMBIGUOUS, 4)] * 2 + [(State.LOCALIZED, 4)] * 3
STORY += [(State.LOCALIZED, 0.03)] * 6
TRACK = track_of((state, off and (t / 2, off, 0.1), (t / 2, 7, 0)) for t, (state, off) in enumerate(STORY))


def test_without_a_reference():
    metrics = track_metrics(TRACK)
    assert metrics["time_in_state"] == {"lost": 2, "ambiguous": 2, "localized": 8}
    assert metrics["not_localized"] == [[0, 4]]
    assert metrics["first_localized"] == {"time": 4, "distance": 2}
    assert (metrics["poses"], metrics["jumps"], metrics["jumps_while_localized"]) == (11, 1, 1)
    assert metrics["update_time"]["mean"] == pytest.approx(0.002)
    assert metrics["scan_fit"]["mean"] == 0.5


@pytest.mark.parametrize("times", [np.arange(13), np.arange(-1.03, 14, 0.1)], ids=["same stamps", "denser"])
def test_against_a_reference(times):
    metrics = reference_metrics(TRACK, errors_against(straight(times), TRACK))
    assert metrics["poses_compared"] == 11
    assert metrics["position_error"]["rmse"] == pytest.approx(np.sqrt((5 * 4**2 + 6 * 0.03**2) / 11))
    assert metrics["heading_error"]["max"] == pytest.approx(0.1)
    assert metrics["time_confidently_wrong"] == pytest.approx(3)
    assert metrics["correctly_localized"] == {"time": 7, "distance": 3.5}
    assert metrics["confidently_wrong"] == [[4, 6]]
    assert 2 <= metrics["time_of_worst_error"] <= 6
    assert metrics["time_compared"] == pytest.approx(10)


def test_a_gap_in_the_reference_or_a_doubt_ends_a_wrong_stretch():
    track = track_of(
        (State.LOST if t == 32 else State.LOCALIZED, (t / 2, 4, 0), (t / 2, 0, 0)) for t in range(40)
    )
    metrics = reference_metrics(track, errors_against(straight([0, 2, 4, 28, 30, 34, 36]), track))
    assert metrics["confidently_wrong"] == [[0, 4], [28, 30], [34, 36]]


def test_a_sparse_reference_between_the_scans():
    metrics = reference_metrics(TRACK, errors_against(straight([9.5, 11.25, 50]), TRACK))
    assert metrics["poses_compared"] == 2
    assert metrics["position_error"]["max"] == pytest.approx(0.03)
    assert metrics["correctly_localized"]["time"] == 7


def test_a_reference_elsewhere_in_time_gives_no_figures():
    assert reference_metrics(TRACK, errors_against(straight([50, 60]), TRACK)) is None


def test_an_odometry_reset_is_neither_a_jump_nor_travel():
    track = track_of((State.LOCALIZED, (1, 1, 0), odom) for odom in [(30, 0, 0), (0, 0, 0)])
    assert (track["jumped"].sum(), track["travelled"][-1]) == (0, 0)
