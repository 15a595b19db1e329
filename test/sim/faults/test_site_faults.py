"""Each fault of fixes, tags and reflectors does what it says, and only while it lasts."""

import math

import numpy as np
import pytest

from niching_mcl import ParameterError, Scan
from niching_mcl.core.poses import compose, relative
from niching_mcl.sim.faults import (
    ALL_FAULTS,
    FAULTS,
    FIX_FAULTS,
    REFLECTOR_FAULTS,
    TAG_FAULTS,
    checked_faults,
)
from niching_mcl.sim.faults.injector import Episode, Injector, Moment
from niching_mcl.sim.faults.outside import UNMEASURED, Detection, Fix, Outside, Setting, Surfaces

TAGS, FLOORS = {"a": (40.0, 3.0, 2.5), "b": (40.0, -3.0, -2.5)}, ("ground", "first")
REFLECTORS = np.full(360, -1)
REFLECTORS[[10, 11, 180, 250, 300]] = 0, 0, 1, 2, 3
SURFACES = Surfaces(10 * np.exp(1j * np.radians(np.arange(360))), REFLECTORS, np.ones(360), np.full(360, 5.0))
SCAN = Scan(np.full(360, 10.0), -math.pi, math.radians(1), 0.1, 20, intensities=SURFACES.intensities)


def spoiled(name, size=1.0, onset=0.0, end=math.inf, seed=0):
    """Each moment, its messages and its scan."""
    injector = Injector([Episode(name, size, onset, end)], seed)
    for step in range(200):
        time, place = step / 8, (0.1 * step, 0.0, 0.01 * step)
        fixes = (
            Fix("radio", (*place[:2], 0.0), (1.0, 1.0, UNMEASURED), time),
            Fix("barometer", (0.0, 0.0, 0.0), (UNMEASURED,) * 3, time, "ground"),
        )
        outside = Outside(fixes, tuple(Detection(tag, relative(place, pose)) for tag, pose in TAGS.items()))
        moment = Moment(
            time, place, SCAN, place, 0.0, outside, Setting(time, place, FLOORS, (*TAGS,)), SURFACES
        )
        yield moment, injector.deliver(moment), injector.spoil(moment)


@pytest.mark.parametrize("name", [name for name in ALL_FAULTS if name not in FAULTS])
def test_a_fault_changes_its_own_source_alone_while_it_lasts_and_never_the_controls(name):
    times = {"fixes": [], "tags": [], "reflectors": []}
    for moment, outside, bad in spoiled(name, 0.7, 5.0, 20.0):
        times["fixes"] += [moment.time] * (outside.fixes != moment.outside.fixes)
        times["tags"] += [moment.time] * (outside.detections != moment.outside.detections)
        times["reflectors"] += [moment.time] * (not np.array_equal(bad.scan.intensities, SCAN.intensities))
        assert np.array_equal(bad.scan.ranges, SCAN.ranges)
        assert np.array_equal(bad.blanked.intensities, SURFACES.intensities)
    assert [*map(bool, times.values())] == [
        name in each for each in (FIX_FAULTS, TAG_FAULTS, REFLECTOR_FAULTS)
    ]
    assert all(5 <= time <= 20 for each in times.values() for time in each)
    with pytest.raises(ParameterError, match="no fault"):  # the simulator node has nothing for it to spoil
        checked_faults([name])


def test_half_of_the_false_fixes_are_far_off_and_some_name_another_floor():
    rows = list(spoiled("false_fixes"))
    errors = np.array([math.dist(outside.fixes[0].pose[:2], moment.place[:2]) for moment, outside, _ in rows])
    assert np.mean(errors > 0) == pytest.approx(0.5, abs=0.1) and errors[errors > 0].min() >= 5
    assert {outside.fixes[0].floor for _, outside, _ in rows} == {None}
    assert {outside.fixes[1].floor for _, outside, _ in rows} == set(FLOORS)


def test_late_fixes_are_of_an_earlier_place_and_keep_their_stamp_or_get_a_new_one():
    ages = set()
    for seed in range(6):
        *_, (moment, outside, _) = spoiled("late_fixes", seed=seed)
        assert moment.place[0] - outside.fixes[0].pose[0] == pytest.approx(3 * 0.8)
        ages.add(moment.time - outside.fixes[0].stamp)
    assert ages == {0, 3}


def test_biased_fixes_are_always_off_the_same_way():
    errors = np.array(
        [np.subtract(new.fixes[0].pose, old.outside.fixes[0].pose) for old, new, _ in spoiled("biased_fixes")]
    )
    assert np.ptp(errors, axis=0).max() < 1e-9 and np.linalg.norm(errors[0]) == pytest.approx(8)


def test_a_moved_tag_stays_where_it_now_hangs():
    places = np.array(
        [[compose(old.place, each.pose) for each in new.detections] for old, new, _ in spoiled("moved_tag")]
    )
    assert np.ptp(places, axis=0).max() < 1e-9
    assert np.linalg.norm(places[0] - list(TAGS.values()), axis=1) == pytest.approx([4, 0])


def test_twin_tags_have_one_id_in_two_places():
    moment, outside, _ = next(spoiled("twin_tags"))
    assert outside.detections == tuple(each._replace(name="b") for each in moment.outside.detections)


def test_a_flipped_tag_is_mirrored_in_the_line_of_sight():
    def slant(detection):
        x, y, yaw = detection.pose
        return math.remainder(yaw - math.atan2(y, x) - math.pi, math.tau)

    ratios = [
        slant(new.detections[0]) / slant(old.outside.detections[0]) for old, new, _ in spoiled("flipped_tags")
    ]
    assert np.abs(ratios) == pytest.approx(1) and np.mean(np.less(ratios, 0)) == pytest.approx(0.7, abs=0.1)


def test_clutter_is_bright_in_the_same_places_and_missing_reflectors_are_dull():
    (bright,) = {tuple(np.flatnonzero(bad.scan.intensities > 1)) for *_, bad in spoiled("bright_clutter")}
    assert len(bright) / 360 == pytest.approx(0.09, abs=0.04)
    (bright,) = {tuple(np.flatnonzero(bad.scan.intensities > 1)) for *_, bad in spoiled("missing_reflector")}
    assert bright == (300,)


@pytest.mark.parametrize(
    ("name", "bright"), [("cart_ahead", [10, 11, 250, 300]), ("mirrored_scan", [59, 109, 179, 348, 349])]
)
def test_intensities_go_with_their_readings(name, bright):
    assert np.flatnonzero(next(spoiled(name, 0.2))[2].scan.intensities > 1).tolist() == bright
