"""Fixes and landmarks: what they settle, and what a false one must not do."""

import math

import numpy as np
import pytest

from niching_mcl import Floor, Localizer, PoseError, Site
from niching_mcl.core.poses import compose, relative, separation
from niching_mcl.evaluation.trials import site_scenarios as sites
from niching_mcl.sim import worlds
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation

HERE, TWIN = (4.0, 3.0, 0.5), (20.2, 11.2, 0.5 + math.pi)
TAGGED = Site({"hall": Floor(sites.HALL, {"tag": sites.TAG})})
TIGHT, ROUGH = np.diag([0.02, 0.02, 0.01]) ** 2, 2.5**2 * np.eye(2)
CIRCLING = 0.3, 0.3


def play(localizer, scans, tell=None, command=(0, 0), simulation=None):
    """The states and errors. `tell` is called with each step, after its scan."""
    simulation = simulation or Simulation(worlds.World(sites.HALL), sites.ROBOT, seed=0, pose=HERE)
    states, errors = [], []
    for seen in simulation.run(scans, command):
        estimate = localizer.update(seen.odom, seen.scan)
        states.append(estimate.state.value)
        errors.append(separation(estimate.pose, seen.truth)[0])
        if tell:
            tell(seen)
    return states, errors


def placed(pose=HERE, maps=sites.HALL, **parameters):
    localizer = Localizer(maps, seed=0, **parameters)
    localizer.set_pose(pose)
    return localizer


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "scenario", [sites.fixes, sites.tag, sites.reflectors], ids=lambda each: each.__name__
)
def test_the_symmetric_hall_is_settled_in_time(scenario, seed):
    result = scenario(seed)
    assert (result["in_time"], result["steps_wrong"]) == (True, 0)


def test_without_them_it_is_not():
    assert set(play(Localizer(TAGGED, seed=0), 50, command=CIRCLING)[0]) == {"ambiguous"}


@pytest.mark.parametrize(
    ("pose", "covariance"),
    [
        ((0, 0, 0.6), np.diag([1e9, 1e9, 0.2**2])),
        ((4.5, -9e8), np.diag([1.0, math.inf])),
        (HERE, np.zeros((3, 3))),
    ],
    ids=["compass", "x alone", "dock"],
)
def test_a_partial_fix_settles_it(pose, covariance):
    localizer = Localizer(sites.HALL, seed=0)
    states, errors = play(localizer, 15, lambda _: localizer.add_fix(pose, covariance))
    assert (states[0], states[-1]) == ("ambiguous", "localized") and errors[-1] < 0.1


@pytest.mark.parametrize("lie", [TWIN, (4.6, 3.0, 0.5), (12.0, 7.0, 2.0)])
def test_one_confident_lie_does_not_move_a_tracked_robot(lie):
    localizer = placed()
    states, errors = play(
        localizer, 30, lambda seen: 2 < seen.time < 2.3 and localizer.add_fix(lie, TIGHT), CIRCLING
    )
    assert set(states) == {"localized"} and max(errors) < 0.1
    assert localizer.robot_faults == {}


@pytest.mark.parametrize("command", [(0, 0), CIRCLING])
@pytest.mark.parametrize("covariance", [TIGHT[:2, :2], np.eye(2)])
def test_a_source_that_keeps_disagreeing_is_named_and_stops_nothing(command, covariance, caplog):
    world = worlds.asymmetric()
    start, simulation = (11.5, 5.0, 0.0), Simulation(world, TURTLEBOT3, seed=0, pose=(11.5, 5.0, 0.0))
    localizer = placed(start, world.grid)

    def lie(seen):
        localizer.add_fix((seen.truth[0] - 1.5, seen.truth[1] + 4.6), covariance, source="uwb")

    states, errors = play(localizer, 400, lie, (command[0] / 3, command[1]), simulation)
    assert set(states) == {"localized"} and max(errors) < 0.1
    text = "the fixes from uwb keep disagreeing with the map: they are 4.8 m away"
    assert localizer.robot_faults == {"false_fixes": text}
    assert caplog.text.count(text) == 1
    play(
        localizer,
        10,
        lambda seen: localizer.add_fix(seen.truth[:2], covariance, source="uwb"),
        (0, 0),
        simulation,
    )
    assert localizer.robot_faults == {}


@pytest.mark.parametrize("by", ["fixes", "tag"])
def test_they_start_a_search_where_there_is_no_hypothesis(by):
    localizer = placed(TWIN, TAGGED)
    simulation = Simulation(worlds.World(sites.HALL), sites.ROBOT, seed=0, pose=HERE)
    assert play(localizer, 400, None, CIRCLING, simulation)[0][-1] == "localized"

    def tell(seen):
        if by == "tag":
            return localizer.add_detection("tag", relative(seen.truth, sites.TAG))
        return localizer.add_fix(seen.truth[:2], ROUGH)

    states, errors = play(localizer, 75, tell, (0, 0), simulation)
    assert errors[0] > 10 and states[-1] == "localized" and errors[-1] < 0.1


def bare_corridor(lateness, is_stamped):
    """The worst error at the end of 20 m with odometry 5% long, and a fix to 5 cm each second."""
    grid, start = draw((80, 2.2), 0.05, [(0.1, 0.1, 79.9, 2.1)]), (20.0, 1.1, 0.0)
    localizer, past = placed(start, grid), []
    for seen in Simulation(worlds.World(grid), TURTLEBOT3, seed=0, pose=start).run(200, (0.5, 0)):
        estimate = localizer.update((1.05 * seen.odom[0], *seen.odom[1:]), seen.scan)
        past.append(seen)
        if lateness is not None and len(past) > lateness:
            then = past[-1 - lateness]
            localizer.add_fix(then.truth[:2], 0.05**2 * np.eye(2), stamp=then.time if is_stamped else None)
    return separation(estimate.pose, seen.truth)[0], estimate.covariance[0, 0] ** 0.5


def test_fixes_tighten_the_pose_and_a_late_one_counts_at_its_stamp():
    (drifted, wide), (timely, narrow) = bare_corridor(None, False), bare_corridor(0, False)
    assert drifted > 0.7 and timely < 0.15 and narrow < wide / 3
    assert bare_corridor(6, True)[0] < 0.2 < 0.4 < bare_corridor(6, False)[0]


def test_a_fix_from_another_clock_is_dropped_with_a_warning(caplog):
    localizer = Localizer(sites.HALL, seed=0)
    states, _ = play(localizer, 15, lambda _: localizer.add_fix(HERE, TIGHT, stamp=-1e6))
    assert set(states) == {"ambiguous"} and caplog.text.count("check its clock") == 1


def test_a_moved_tag_is_named_and_moves_nothing():
    localizer, moved = placed(maps=TAGGED), (0.1, 6.0, 0.0)
    states, errors = play(
        localizer, 150, lambda seen: localizer.add_detection("tag", relative(seen.truth, moved))
    )
    assert set(states) == {"localized"} and max(errors) < 0.1
    assert localizer.robot_faults == {
        "moved_landmark": "the landmark tag is seen 2.0 m from where the site file has it"
    }


def test_a_moved_tag_does_not_settle_a_wake_wrongly():
    localizer, moved = Localizer(TAGGED, seed=0), (0.1, 6.0, 0.0)
    states, errors = play(
        localizer, 150, lambda seen: localizer.add_detection("tag", relative(seen.truth, moved))
    )
    assert all(error < 1 for state, error in zip(states, errors, strict=True) if state == "localized")


def test_of_two_tags_with_one_id_the_listed_one_counts():
    localizer = Localizer(TAGGED, seed=0)

    def tell(seen):
        for place in sites.TAG, (6.0, 0.1, math.pi / 2):
            localizer.add_detection("tag", relative(seen.truth, place))

    states, errors = play(localizer, 30, tell)
    assert states[-1] == "localized" and errors[-1] < 0.1 and localizer.robot_faults == {}


@pytest.mark.parametrize(
    "spoil", [lambda seen: compose(seen, (0, 0, 1.2)), lambda seen: seen[:2]], ids=["flipped", "no yaw"]
)
def test_a_tags_position_is_enough(spoil):
    localizer = Localizer(TAGGED, seed=0)
    states, errors = play(
        localizer, 10, lambda seen: localizer.add_detection("tag", spoil(relative(seen.truth, sites.TAG)))
    )
    assert states[-1] == "localized" and errors[-1] < 0.1


def test_a_particle_strategy_weighs_fixes_too():
    localizer = Localizer(sites.HALL, seed=0, niching_strategy="crowding")
    states, errors = play(localizer, 100, lambda seen: localizer.add_fix(seen.truth[:2], np.eye(2)), CIRCLING)
    assert states[-1] == "localized" and errors[-1] < 0.3


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        (((1,), ROUGH), r"must be \(x, y\) or \(x, y, yaw\)"),
        (((1, math.nan), ROUGH), "must be finite"),
        (((1, 2, 3), ROUGH), "must be 3 x 3"),
        (((1, 2), -ROUGH), "negative variance"),
        (((1, 2), math.nan * ROUGH), "must be finite"),
        ((None, ROUGH), "must be numbers"),
    ],
)
def test_bad_messages_are_refused(arguments, text):
    localizer = Localizer(TAGGED, seed=0)
    with pytest.raises(PoseError, match=text):
        localizer.add_fix(*arguments)
    with pytest.raises(PoseError, match=text):
        localizer.add_detection("tag", *arguments)
    localizer.add_detection("a tag of someone else's", (1, 2))
    assert play(localizer, 2)[0] == ["ambiguous"] * 2
