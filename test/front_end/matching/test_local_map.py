import numpy as np
import pytest
from scenes import ROBOT, surfels_of, true_ranges

from niching_mcl.core.matching.point_to_line import AHEAD, LEFT, RESIDUAL, TURN, WEIGHT
from niching_mcl.core.poses import IDENTITY, compose
from niching_mcl.front_end.matching.local_map import MEMORY, PROBATION, LocalMap, find_contacts

ALONG = np.arange(-2, 2, 0.12)
WALL = np.array([0 * ALONG + 2, ALONG, 0 * ALONG - 1, 0 * ALONG], np.float32)
POST = np.array([[1.0], [2.5], [0.0], [-1.0]], np.float32)
BOTH = np.hstack([WALL, POST])


def insert(local_map, surfels, pose, is_mapped=False):
    local_map.insert(surfels, pose, np.full(surfels.shape[1], is_mapped))


def knowing(surfels, pose=IDENTITY):
    local_map = LocalMap()
    insert(local_map, surfels, pose)
    return local_map


def contacts_of(local_map, surfels, pose, width=0.3):
    contacts = np.empty((5, surfels.shape[1]), np.float32)
    find_contacts(local_map.known, local_map.nearest, local_map.travelled, surfels, pose, width, contacts)
    return contacts


@pytest.mark.parametrize("frame", [IDENTITY, (-25.0, 300.0, 2.0)], ids=["at home", "where the index wraps"])
def test_contacts_are_the_distances_to_the_wall_with_tukeys_weights(frame):
    x, _, yaw = error = 0.05, 0.02, 0.03
    contacts = contacts_of(knowing(WALL, frame), WALL, compose(frame, error))
    residuals = 2 - (x + np.cos(yaw) * WALL[0] - np.sin(yaw) * WALL[1])
    ahead, left = -np.cos(yaw) + 0 * ALONG, np.sin(yaw) + 0 * ALONG
    expected = [residuals, (1 - (residuals / 0.3) ** 2) ** 2, ahead, left, left * WALL[0] - ahead * WALL[1]]
    assert contacts[[RESIDUAL, WEIGHT, AHEAD, LEFT, TURN]] == pytest.approx(np.array(expected), abs=1e-4)


def test_the_back_of_a_wall_is_no_contact():
    from_behind = contacts_of(knowing(WALL), WALL, (4.0, 0.0, np.pi))
    assert not from_behind[WEIGHT].any()


def test_a_scan_overlaps_only_where_it_was_taken():
    surfels = surfels_of(true_ranges(count=360))
    local_map = knowing(surfels, ROBOT)
    assert local_map.overlap(surfels, ROBOT) > 0.95
    assert local_map.overlap(surfels, compose(ROBOT, (0.0, 0.0, 0.8))) < 0.2
    local_map.clear()
    assert local_map.overlap(surfels, ROBOT) == 0


@pytest.mark.parametrize(("is_seen_again", "overlap"), [(False, 0), (True, 1)])
def test_what_is_not_seen_again_is_forgotten(is_seen_again, overlap):
    local_map = knowing(WALL)
    local_map.travelled += 0.6 * MEMORY
    if is_seen_again:
        insert(local_map, WALL, IDENTITY)
    local_map.travelled += 0.6 * MEMORY
    assert local_map.overlap(WALL, IDENTITY) == pytest.approx(overlap)


def test_a_wall_that_is_seen_again_lies_at_the_mean_of_its_sightings():
    local_map = knowing(WALL)
    for ahead in 0.03, 0.06:
        insert(local_map, WALL, (ahead, 0.0, 0.0))
    assert contacts_of(local_map, WALL, IDENTITY)[RESIDUAL] == pytest.approx(0.03, abs=1e-5)


def test_a_small_thing_counts_once_it_has_stayed_through_its_probation():
    local_map = LocalMap()
    assert local_map.past_probation(BOTH, IDENTITY) is BOTH  # it has only just started
    local_map.travelled += 2 * PROBATION
    for counts in False, False, True:
        insert(local_map, BOTH, IDENTITY)
        np.testing.assert_array_equal(local_map.past_probation(BOTH, IDENTITY), BOTH if counts else WALL)
        assert (contacts_of(local_map, BOTH, IDENTITY)[WEIGHT, -1] > 0) == counts
        local_map.travelled += 0.6 * PROBATION


def test_the_ring_overwrites_its_oldest_surfels():
    local_map, poses = LocalMap(), [(0.35 * k, 0.0, 0.0) for k in range(130)]
    for pose in poses:
        insert(local_map, WALL, pose)
    assert [round(local_map.overlap(WALL, poses[k])) for k in (0, 20, -1)] == [0, 1, 1]


def test_a_small_thing_on_the_map_is_matched_at_once_but_is_no_evidence_yet():
    local_map = LocalMap()
    local_map.travelled += 2 * PROBATION
    insert(local_map, BOTH, IDENTITY, is_mapped=True)
    assert contacts_of(local_map, BOTH, IDENTITY)[WEIGHT, -1] > 0
    np.testing.assert_array_equal(local_map.past_probation(BOTH, IDENTITY), WALL)
