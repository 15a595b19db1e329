import numpy as np
import pytest
from scenes import RESOLUTION, ROBOT, beams_of, cloud, obstacle_distances, room, seen_from, true_ranges
from scipy import stats

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields


def test_the_fit_is_the_share_of_returns_within_20_cm_of_an_obstacle():
    points, particles = beams_of(true_ranges()).points, cloud(ROBOT, (0.3, 0.3, 0.1), 50)
    expected = (obstacle_distances(*seen_from(particles, points)) < 0.2001).mean(axis=1)
    assert np.ptp(expected) > 0.3
    assert [room().fit(pose, points) for pose in particles.T.tolist()] == pytest.approx(expected)


def test_random_poses_cover_the_free_cells_and_all_headings_evenly():
    rng = np.random.default_rng(0)
    grid = OccupancyGrid(rng.choice([0, 100, -1], (12, 9)) * (np.arange(12) != 5)[:, None], RESOLUTION)
    grid.cells[[0, 7, 11]] = 100
    x, y, yaw = MapFields(grid).random_poses(rng, 20_000)
    counts = np.histogram2d(y, x, (12, 9), [(0, grid.size[1]), (0, grid.size[0])])[0]
    assert not counts[~grid.free].any()
    assert stats.chisquare(counts[grid.free]).pvalue > 0.001
    assert stats.kstest(yaw, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001
    assert abs(np.corrcoef(y, np.arange(20_000))[0, 1]) < 0.03


def test_a_table_is_built_again_only_for_other_settings():
    fields, calls = MapFields(room().grid), []

    def build(_, setting):
        calls.append(setting)
        return 10 * setting

    assert [fields.table(build, setting) for setting in (1, 1, 2, 2)] == [10, 10, 20, 20]
    assert calls == [1, 2]
