"""Floors and lifts."""

import dataclasses
import math

import numpy as np
import pytest

from niching_mcl import Floor, Localizer, MapError, OccupancyGrid, ParameterError, PoseError, Site
from niching_mcl.core.estimate import OTHER_FLOORS
from niching_mcl.core.poses import compose, separation
from niching_mcl.evaluation.trials import site_scenarios as sites
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

LOBBY = 11.0, 5.0, 2.0
NOTHING = np.diag([1e9, 1e9])


def standing(grid, pose=LOBBY, scans=3):
    return Simulation(World(grid), sites.ROBOT, seed=0, pose=pose).run(scans, (0, 0))


def last(localizer, steps):
    return [localizer.update(seen.odom, seen.scan) for seen in steps][-1]


@pytest.mark.parametrize("seed", range(3))
def test_after_a_ride_the_furniture_tells_the_floor(seed):
    result = sites.lift(seed)
    assert (result["found_in_15_m"], result["steps_wrong"]) == (True, 0)


def test_identical_floors_stay_ambiguous_until_a_fix_names_one():
    localizer, simulation = sites.ride(sites.tower(0, are_identical=True), 0, "second")
    estimate = last(localizer, simulation.follow([sites.DOOR, (12, 5)]))
    assert (estimate.state, estimate.reason) == ("ambiguous", OTHER_FLOORS)
    likely = {each.floor: each.probability for each in estimate.hypotheses if each.probability > 0.01}
    assert likely == pytest.approx(dict.fromkeys(sites.FLOORS, 1 / 3), abs=0.02)
    localizer.add_fix((0, 0), NOTHING, floor="second")
    estimate = last(localizer, simulation.run(1, (0, 0)))
    assert (estimate.state, estimate.floor, localizer.floor) == ("localized", "second", "second")


def test_a_tag_tells_identical_floors_apart():
    site, tag = sites.tower(0, are_identical=True), (9.0, 3.0, math.pi / 2)
    floors = {name: Floor(floor.grid, {f"tag_{name}": tag}) for name, floor in site.floors.items()}
    localizer, steps = Localizer(Site(floors), seed=0), standing(floors["first"].grid, (9, 5, 0), 4)
    assert last(localizer, [next(steps)]).state == "ambiguous"
    localizer.add_detection("tag_first", (0, -2, math.pi / 2))
    estimate = last(localizer, steps)
    assert (estimate.state, estimate.floor) == ("localized", "first")


def test_a_floor_that_is_named_in_the_car_is_open_again_as_the_ride_goes_on():
    localizer, simulation = sites.ride(sites.tower(0, are_identical=True), 0, "first")
    last(localizer, simulation.run(2, (0, 0)))
    localizer.add_fix((0, 0), NOTHING, floor="first")
    assert last(localizer, simulation.run(1, (0, 0))).state == "localized"
    assert last(localizer, simulation.run(20, (0, 0))).state == "ambiguous"


def test_waiting_before_the_lift_or_behind_its_wall_opens_no_floor():
    site = sites.tower(0, are_identical=True)
    for car, pose in (sites.CAR, (7.6, 3.3, -1.57)), ((8.3, 2.5, 0.0), (8.6, 3.3, 0.0)):
        localizer = Localizer(Site(site.floors, {"A": dict.fromkeys(sites.FLOORS, car)}), seed=0)
        localizer.set_pose(pose, floor="first")
        estimate = last(localizer, standing(site.floors["first"].grid, pose, 40))
        assert (estimate.state, estimate.floor) == ("localized", "first")


def test_a_ride_carries_the_pose_into_the_other_floors_frame():
    site, frame = sites.tower(1), (40.0, -7.0, 0.6)
    floors = dict(site.floors, first=Floor(dataclasses.replace(site.floors["first"].grid, origin=frame)))
    stops = dict(site.lifts["A"], first=compose(frame, sites.CAR))
    localizer, below = sites.ride(Site(floors, {"A": stops}), 0, "ground")
    above = Simulation(World(floors["first"].grid), sites.ROBOT, seed=0, pose=compose(frame, below.truth))
    above.odom = below.odom
    estimate = last(localizer, above.follow([compose(frame, (*sites.DOOR, 0))[:2]]))
    assert (estimate.state, estimate.floor, localizer.grid.origin) == ("localized", "first", frame)
    assert separation(estimate.pose, above.truth) == pytest.approx((0, 0), abs=0.1)
    assert np.average(localizer.particles[:, :2], 0, localizer.weights) == pytest.approx(
        above.truth[:2], abs=0.3
    )


@pytest.mark.parametrize("floor", sites.FLOORS)
def test_a_robot_that_wakes_finds_its_floor(floor):
    site = sites.tower(2)
    estimate = last(Localizer(site, seed=0), standing(site.floors[floor].grid))
    assert (estimate.state, estimate.floor) == ("localized", floor)
    assert separation(estimate.pose, LOBBY)[0] < 0.1


def test_a_pose_without_a_floor_is_on_the_known_floor_or_else_on_any():
    site = sites.tower(0, are_identical=True)
    localizer, steps = Localizer(site, seed=0), standing(site.floors["first"].grid)
    for floor, state in (None, "ambiguous"), ("first", "localized"), (None, "localized"):
        localizer.set_pose(LOBBY, floor=floor)
        assert last(localizer, [next(steps)]).state == state
    assert localizer.floor == "first"


def test_a_tracked_robot_builds_the_tables_of_its_own_floor_alone():
    site = sites.tower(0)
    localizer = Localizer(site, seed=0)
    localizer.set_pose(LOBBY, floor="ground")
    assert last(localizer, standing(site.floors["ground"].grid, scans=10)).state == "localized"
    assert [each.grid for each in localizer._atlas.built] == [site.floors["ground"].grid]


def test_a_new_site_keeps_the_floor_by_its_name_and_a_plain_map_keeps_the_pose():
    site = sites.tower(0, are_identical=True)
    localizer, steps = Localizer(site, seed=0), standing(site.floors["first"].grid, scans=4)
    localizer.set_pose(LOBBY, floor="second")
    last(localizer, [next(steps)])
    for new, state, floor in [
        (Site(dict(reversed(site.floors.items()))), "localized", "second"),
        (site.floors["second"].grid, "localized", ""),
        (site, "ambiguous", "ground"),
    ]:
        localizer.set_map(new)
        estimate = last(localizer, [next(steps)])
        assert (estimate.state, estimate.floor) == (state, floor)
        assert separation(estimate.pose, LOBBY)[0] < 0.1


def test_what_cannot_work_is_refused_by_name():
    site = sites.tower(0)
    localizer = Localizer(site, seed=0)
    with pytest.raises(PoseError, match=r"no floor 'roof'.*ground"):
        localizer.set_pose(LOBBY, floor="roof")
    with pytest.raises(ParameterError, match="several floors needs the strategy multi_hypothesis"):
        localizer.set_parameters(niching_strategy="standard")
    with pytest.raises(MapError, match="floor 'solid' has no free cell"):
        localizer.set_map(Site({**site.floors, "solid": Floor(OccupancyGrid([[100]], 1.0))}))
    assert (localizer.site, localizer.parameters["niching_strategy"]) == (site, "multi_hypothesis")
