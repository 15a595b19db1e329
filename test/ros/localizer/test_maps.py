"""Maps that change, lie oddly or are malformed, on the live node."""

import dataclasses
import math

import numpy as np
import pytest
from ros import messages
from ros.rig import WORLD
from std_srvs.srv import Empty

from niching_mcl.core.grid import OCCUPIED, OccupancyGrid
from niching_mcl.core.poses import compose, separation

GRID = WORLD.grid
SMALLER = OccupancyGrid(GRID.cells[:100, 20:], GRID.resolution, (20 * GRID.resolution, 0, 0))


def test_the_same_map_again_resets_nothing(tracking):
    tracking.drive(1, (0, 0))
    tracking.spin(0.1)
    poses, before = len(tracking.poses), messages.transform_of(tracking.answer())
    for _ in range(10):
        tracking.maps.publish(messages.stamped(messages.grid(GRID), tracking.stamp, "map"))
        tracking.spin(0.02)
        tracking.drive(1, (0, 0))
        assert messages.transform_of(tracking.answer()) == before
    assert len(tracking.poses) == poses
    assert tracking.log.count("now using a map") == 1


def test_a_smaller_map_keeps_the_pose_and_brings_an_update(tracking):
    tracking.change_map(SMALLER)
    tracking.drive(1, (0, 0))
    tracking.until(lambda: messages.nanoseconds(tracking.poses[-1]) == tracking.stamp)
    tracking.assert_on_track()
    tracking.drive(10)
    tracking.assert_on_track()


def test_a_map_that_leaves_the_robot_outside_does_not_stop_the_output(tracking):
    tracking.change_map(OccupancyGrid(GRID.cells[-20:, :20], GRID.resolution, (0, 13, 0)))
    tracking.drive(10)
    tracking.until(lambda: tracking.statuses[-1].message != "localized", lambda: tracking.drive(1))


def test_first_map_only(tracking):
    tracking.set(first_map_only=True)
    tracking.maps.publish(messages.grid(dataclasses.replace(GRID, origin=(0.5, 0.5, 0))))
    tracking.drive(20)
    tracking.assert_on_track()
    assert tracking.log.count("now using a map") == 1


@pytest.mark.parametrize("origin", [(0, 0, 0), (3, -2, 2.0), (5e5, 4e6, 0)])
def test_the_origin_costs_no_accuracy(rig, origin):
    rig.world_origin = origin
    rig.bring_up(dataclasses.replace(GRID, origin=origin))
    rig.give_pose()
    errors = []
    for _ in range(30):
        rig.drive(1)
        errors.append(separation(rig.located(), rig.truth)[0])
    # float32 could not even tell 4,000,000 from 4,000,000.12.
    assert np.mean(errors) < 0.07
    assert separation(messages.planar(rig.poses[-1].pose.pose), rig.truth)[0] < 0.5
    assert ("origin is rotated" in rig.log) == bool(origin[2])


def spoiled(**info):
    message = messages.grid(SMALLER)
    for name, value in info.items():
        setattr(message.info, name, value)
    return message


def with_nan_origin():
    message = spoiled()
    message.info.origin.position.x = math.nan
    return message


BAD_MAPS = {
    "no free cell": lambda: messages.grid(OccupancyGrid(np.full((9, 9), OCCUPIED, np.int8), 0.1)),
    "resolution must be .* not 0.0$": lambda: spoiled(resolution=0.0),
    "resolution must be .* not -0.05": lambda: spoiled(resolution=-0.05),
    "resolution must be .* not nan": lambda: spoiled(resolution=math.nan),
    "13000 cells of data for its 131 x 100": lambda: spoiled(width=131),
    "too large.*the limit is": lambda: spoiled(width=2**31, height=2**31),
    "empty": lambda: spoiled(width=0),
    "origin": with_nan_origin,
    "no frame_id": lambda: messages.grid(SMALLER, frame=""),
}


def test_a_bad_map_is_refused_and_the_last_good_one_kept(tracking):
    for complaint, make in BAD_MAPS.items():
        message = make()
        tracking.until_logged(
            f"(?m)ignoring the new map: .*{complaint}", lambda m=message: tracking.maps.publish(m)
        )
        tracking.drive(2)
        tracking.assert_on_track()
    assert tracking.log.count("now using a map") == 1


def test_a_map_in_another_frame_only_warns(rig):
    rig.bring_up(grid=None)
    rig.maps.publish(messages.grid(GRID, frame="world"))
    rig.until_logged("(?s)map's frame is 'world', not 'map'.*now using a map")


def test_global_localization_before_any_map_waits_for_it(rig):
    rig.bring_up(grid=None)
    rig.call(Empty, "reinitialize_global_localization")
    rig.until_logged("no map yet from /shared/map", rig.send)
    assert not rig.corrections
    rig.change_map(GRID)
    rig.drive(3)
    assert rig.until(lambda: rig.poses)


def test_a_pose_before_any_map_is_advanced_by_the_odometry_since(rig):
    rig.bring_up(grid=None)
    rig.until(lambda: rig.tf.get_subscription_count() > 1)
    rig.drive_unanswered(2, (0, 0))
    pose, odometry = rig.truth, rig.now.odom
    assert odometry == (0, 0, 0)
    rig.give_pose(messages.initial_pose(pose, (0, 0, 0), rig.stamp))
    rig.drive_unanswered(8)
    rig.change_map(GRID)
    rig.drive(1)
    assert separation(rig.located(), compose(pose, rig.now.odom))[0] < 0.1
    assert separation(rig.located(), pose)[0] > 0.8


def test_a_pose_that_lies_off_this_floor_applies_to_the_map_that_follows(tracking):
    upstairs = dataclasses.replace(GRID, origin=(100, 0, 0))
    tracking.world_origin = upstairs.origin
    tracking.give_pose()
    tracking.drive(2)
    tracking.until_logged("off the map")
    tracking.change_map(upstairs)
    tracking.drive(1)
    tracking.assert_on_track()
