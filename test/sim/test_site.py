"""The simulated site."""

import itertools
import math

import numpy as np
import pytest

from niching_mcl import Localizer, State, load_site
from niching_mcl.core.errors import PoseError
from niching_mcl.core.poses import relative, separation
from niching_mcl.core.site import Floor, Site
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.landmarks import detection_of
from niching_mcl.sim.robots import ROBOTS
from niching_mcl.sim.site import camera, three_floors
from niching_mcl.sim.site.radio import Radio
from niching_mcl.sim.site.simulation import RIDE_TIME, SiteSimulation
from niching_mcl.sim.worlds import rectangle

SITE = load_site(three_floors.FILE)
ROOM = rectangle().grid
TAG = "tag36h11:7"


def detections(simulation):
    tags = simulation.tags_seen_from(simulation.truth).items()
    return {name: detection_of(transforms.compose(camera.MOUNT, pose)) for name, pose in tags}


def test_a_ride_keeps_the_pose_in_the_car_and_odometry_feels_nothing():
    site = Site({"a": Floor(ROOM), "b": Floor(ROOM)}, {"lift": {"a": (2, 2, 0), "b": (8, 3, math.pi / 2)}})
    simulation = SiteSimulation(site, seed=0, pose=(2.3, 2.0, 0.1))
    ride = list(simulation.ride("b"))
    assert simulation.floor == "b" and ride[-1].truth == pytest.approx((8, 3.3, math.pi / 2 + 0.1))
    assert ride[-1].time >= RIDE_TIME and {seen.odom for seen in ride} == {(0, 0, 0)}
    assert ride[-1].scan.intensities is None


def test_the_doors_are_shut_for_the_ride_and_a_kidnap_opens_them():
    simulation = SiteSimulation(SITE, seed=0, pose=(10.6, 4.0, math.pi))
    *shut, opened = simulation.ride("second")
    assert max(seen.scan.ranges.max() for seen in shut) < 2 and opened.scan.ranges[0] > 3
    assert shut[0].scan.ranges[0] == pytest.approx(0.632)
    next(simulation.ride("first"))
    assert simulation.detections((9.2, 3.7, 2.2)) == {}
    simulation.kidnap((9.2, 3.7, 2.2))
    assert TAG in simulation.detections(simulation.truth)


def test_what_cannot_be_done_changes_nothing():
    simulation = SiteSimulation(SITE, seed=0, pose=three_floors.START)
    with pytest.raises(PoseError, match="not in a lift"):
        simulation.ride("first")
    with pytest.raises(PoseError, match="no floor 'roof'"):
        simulation.ride("roof")
    with pytest.raises(PoseError, match="not free space"):
        simulation.kidnap((1.6, 6.3, 0), "first")  # free on the ground floor
    assert (simulation.floor, simulation.truth) == ("ground", three_floors.START)
    assert simulation.world.grid is SITE.floors["ground"].grid


def test_only_returns_from_this_floors_reflectors_are_bright():
    simulation = SiteSimulation(SITE, seed=0, pose=(8.2, 4.0, 0.4))
    seen = simulation.step((0, 0))
    values = seen.scan.intensities[seen.scan.ranges < seen.scan.range_max]
    bright = seen.scan.endpoints(seen.truth)[values > 2 * np.median(values)]
    gaps = np.linalg.norm(bright[:, None] - SITE.floors["ground"].reflectors, axis=2)
    assert gaps.min(axis=0).max() < 0.1 and gaps.min(axis=1).max() < 0.1
    simulation.kidnap(seen.truth, "first")
    assert simulation.step((0, 0)).scan.intensities.max() < 2 * np.median(values)


def test_a_tag_is_seen_from_in_front_and_is_sometimes_flipped():
    simulation = SiteSimulation(SITE, seed=0, pose=(9.2, 3.7, 2.2), floor="second")
    expected = relative(simulation.truth, SITE.floors["second"].landmarks[TAG])
    distances, angles = np.array([separation(detections(simulation)[TAG], expected) for _ in range(200)]).T
    assert distances.max() < 0.08 and 0.03 < (angles > 0.15).mean() < 0.2


@pytest.mark.parametrize(
    ("pose", "floor"),
    [
        ((9.2, 3.7, 0), "second"),
        ((8.4, 6, -1.6), "second"),
        ((8.4, 2, 1.6), "second"),
        ((9.2, 3.7, 2.2), "first"),
    ],
    ids=["looking away", "from behind", "through a wall", "on another floor"],
)
def test_a_tag_out_of_view_is_not_seen(pose, floor):
    assert detections(SiteSimulation(SITE, seed=0, pose=pose, floor=floor)) == {}


def test_a_landmark_without_a_yaw_lies_flat():
    simulation = SiteSimulation(Site({"a": Floor(ROOM, {"mark": (3, 2.2)})}), seed=0, pose=(2, 2, 0))
    assert detections(simulation)["mark"] == pytest.approx((1, 0.2), abs=0.05)


def test_fixes_come_once_a_second_and_some_are_false():
    radio, simulation = Radio(0.1, 0.25, seed=0), SiteSimulation(SITE, seed=0, pose=three_floors.START)
    fixes = [fix for seen in simulation.run(999, (0, 0)) if (fix := radio.fix(seen, simulation.world.grid))]
    errors = np.array([pose for pose, _ in fixes])[:, :2] - three_floors.START[:2]
    is_false = np.hypot(*errors.T) > 0.5
    assert len(fixes) == 200 and 0.15 < is_false.mean() < 0.35
    assert errors[~is_false].std() == pytest.approx(0.1, rel=0.2)


@pytest.mark.parametrize("robot", ["turtlebot3", "pioneer"])
def test_on_the_tour_the_localizer_finds_each_floor_and_is_never_sure_of_a_wrong_one(robot):
    simulation = SiteSimulation(SITE, ROBOTS[robot], seed=0, pose=three_floors.START)
    localizer, sure = Localizer(SITE, seed=0), []
    for seen in itertools.takewhile(lambda seen: seen.time < 240, three_floors.tour(simulation)):
        for name, pose in detections(simulation).items():
            localizer.add_detection(name, pose, stamp=seen.time)
        if (estimate := localizer.update(seen.odom, seen.scan)).state is State.LOCALIZED:
            assert estimate.floor == simulation.floor, seen.time
            sure.append(estimate.floor)
    assert [floor for floor, _ in itertools.groupby(sure)][:4] == ["ground", "first", "second", "ground"]
    assert simulation.collisions == 0
