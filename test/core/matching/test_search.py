import math

import numba
import numpy as np
import pytest
from scenes import RESOLUTION, beams_of, bearings, marched, room, true_ranges, wrapped
from scipy import ndimage

from niching_mcl.core.compiled.lanes import LANES, add_runs
from niching_mcl.core.grid import FREE, OCCUPIED, OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.matching.search import CELL, HEADINGS, MapSearch, Region

PAD = 60


@numba.njit
def added(table, start, offsets, sums):
    return add_runs(table, start, offsets, sums)


def brute_force(grid, points):
    """The cost of every heading, row and column of the coarse grid, with no bound. Infinite if not free."""

    def coarse(cells):
        return cells.reshape(cells.shape[0] // 4, 4, -1, 4).any(axis=(1, 3))

    free, distances = (
        coarse(grid.free),
        ndimage.distance_transform_edt(np.pad(~coarse(grid.occupied), PAD, constant_values=True)),
    )
    costs = np.zeros((HEADINGS, *free.shape)) + np.where(free, 0, np.inf)
    for point in points[0].astype(float) + 1j * points[1]:
        blur = 0 if abs(point) <= 4 else 0.5 if abs(point) <= 10 else 1.2
        table = np.rint(np.clip(1.5 * (distances - blur), 0, 4))
        for heading, offset in enumerate(np.round(point * np.exp(1j * bearings(HEADINGS)) / CELL)):
            costs[heading] += table[PAD + int(offset.imag) :, PAD + int(offset.real) :][
                : free.shape[0], : free.shape[1]
            ]
    return costs


def costs_at(costs, poses):
    headings = np.rint(poses[:, 2] / math.tau * HEADINGS).astype(int)
    return costs[headings, (poses[:, 1] / CELL).astype(int), (poses[:, 0] / CELL).astype(int)]


def is_near(poses, pose, distance=0.51, angle=0.23):
    return (np.hypot(*(poses[:, :2] - pose[:2]).T) < distance) & (
        np.abs(wrapped(poses[:, 2] - pose[2])) < angle
    )


@pytest.fixture(scope="module")
def four_cells():
    """Four equal square rooms in a row, so sixteen poses see the same; and what they see."""
    cell = np.pad(np.full((58, 58), FREE, np.int8), 1, constant_values=OCCUPIED)
    grid = OccupancyGrid(np.tile(cell, 4), RESOLUTION)
    return MapSearch(MapFields(grid)), beams_of(marched(grid.occupied, (0.9, 1.3, 0.3), bearings(60))).points


def test_the_vector_loop_is_a_saturating_sum():
    rng = np.random.default_rng(0)
    table, offsets = rng.integers(48, size=500, dtype=np.uint8), rng.integers(-100, 100, 10)
    sums = rng.integers(48, size=LANES, dtype=np.uint8)
    expected = np.minimum(sums + table[201 + offsets[:, None] + np.arange(LANES)].sum(axis=0), 255)
    assert added(table, 201, offsets, sums) == expected.min() < expected.max() == 255
    assert np.array_equal(sums, expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("reach", "limit"), [(10.0, 600), (2.5, 600), (2.5, 8)])
def test_the_bound_misses_no_pose_that_brute_force_finds(seed, reach, limit):
    truth = room().random_poses(np.random.default_rng(seed), 1)[:, 0].tolist()
    points = beams_of(true_ranges(truth), reach=reach).points
    costs, (poses, is_complete) = (
        brute_force(room().grid, points),
        MapSearch(room()).candidates(points, limit),
    )
    found = costs_at(costs, poses)
    assert found[0] == costs.min()
    assert (np.diff(found) >= 0).all()
    assert all(is_near(poses, pose, 0.49).sum() == 1 for pose in poses)
    # Whatever beats the last candidate, or the claim of completeness covers, has one as good beside it.
    ceiling = max(found[-1], costs.min() + 0.45 * points.shape[1] * is_complete)
    for heading, row, column in np.argwhere(costs < ceiling):
        pose = (column + 0.5) * CELL, (row + 0.5) * CELL, heading * math.tau / HEADINGS
        assert (found[is_near(poses, pose)] <= costs[heading, row, column]).any()
    if reach == 10:
        assert is_complete
        assert is_near(poses[:3], truth).any()


def test_every_look_alike_is_found_with_any_number_of_threads(four_cells):
    search, points = four_cells
    poses, is_complete = search.candidates(points, 600)
    assert is_complete
    for room_number, turn in np.ndindex(4, 4):
        place = 3 * room_number + 1.5 + 1.5j + (-0.6 - 0.2j) * 1j**turn
        assert is_near(poses[:16], (place.real, place.imag, 0.3 + turn * math.pi / 2), 0.3, 0.15).any()
    assert np.array_equal(search.candidates(points, 600, threads=3).poses, poses)


def test_a_search_without_room_for_all_look_alikes_says_so(four_cells):
    search, points = four_cells
    poses, is_complete = search.candidates(points, 10)
    assert 0 < len(poses) <= 10
    assert not is_complete


def test_a_region_restricts_place_and_heading(four_cells):
    search, points = four_cells
    poses, _ = search.candidates(
        points, 600, Region(np.array([7.2, 1.5, 0.0]), np.diag([0.4, 0.4, 0.2]) ** 2)
    )
    assert is_near(poses[:1], (6.9, 1.3, 0.3), 0.3, 0.15).all()
    assert is_near(poses, (7.2, 1.5, 0.0), 1.6, 0.75).all()


def test_nothing_is_found_without_returns_or_outside_the_free_space(four_cells):
    search, points = four_cells
    for poses, is_complete in (
        search.candidates(points[:, :0], 600),
        search.candidates(points * 1000, 600),
        search.candidates(points, 600, Region(np.array([-9.0, -9.0, 0.0]), np.eye(3))),
    ):
        assert (len(poses), is_complete) == (0, False)
