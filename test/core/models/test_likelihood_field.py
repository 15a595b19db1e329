import numpy as np
import pytest
from scenes import ROBOT, beams_of, cloud, obstacle_distances, room, seen_from, true_ranges
from scipy import stats

from niching_mcl.core.models.likelihood_field import THREADED_FROM, LikelihoodField
from niching_mcl.core.parameters import SensorParameters

MOUNT = (0.2, -0.1, 1.0)
SKIPPING = {"model": "likelihood_field_prob", "do_beamskip": True}


def textbook(sensor, particles, points):
    distances = np.minimum(
        obstacle_distances(*seen_from(particles, points)), sensor.laser_likelihood_max_dist
    )

    def likelihood(distance):
        return sensor.z_hit * stats.norm.pdf(distance, scale=sensor.sigma_hit) + sensor.z_rand / 10

    logs = np.log(np.maximum(likelihood(distances) / likelihood(0), 1e-6))
    return logs.sum(axis=1) * min(1, sensor.independent_beams / points.shape[1])


def scores(particles, beams, threads=1, **settings):
    return LikelihoodField(room(), SensorParameters(**settings), threads).log_likelihoods(particles, beams)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"z_hit": 0.95, "z_rand": 0.05, "sigma_hit": 0.1, "independent_beams": 100},
        {"z_rand": 0.0},
        {"z_hit": 0.0},
        {"laser_likelihood_max_dist": 0.22},
    ],
)
def test_scores_follow_the_textbook_on_and_off_the_map(settings):
    beams = beams_of(true_ranges(mount=MOUNT), MOUNT)
    particles = np.hstack([cloud(ROBOT, (0.1, 0.1, 0.05), 600), cloud(ROBOT, (6, 6, 3), 600)])
    expected = textbook(SensorParameters(**settings), particles, beams.points)
    # Costs have 255 levels, and float32 puts a rare endpoint in the next cell.
    errors = np.abs(scores(particles, beams, **settings) - expected)
    assert np.percentile(errors, 99) <= 0.002 * np.abs(expected).max()
    assert errors.max() <= 0.02 * np.abs(expected).max()


def test_only_max_beams_of_the_returns_count():
    beams, particles = beams_of(true_ranges(count=90)), cloud(ROBOT, (0.1, 0.1, 0.05), 50)
    expected = textbook(SensorParameters(), particles, beams.points[:, 4::9])
    assert scores(particles, beams, max_beams=10) == pytest.approx(expected, abs=0.05)


def test_threads_change_nothing():
    beams, particles = beams_of(true_ranges()), cloud(ROBOT, (1, 1, 1), THREADED_FROM + 1)
    assert np.array_equal(scores(particles, beams, threads=3), scores(particles, beams))


@pytest.mark.parametrize(
    ("settings", "skips"),
    [
        (SKIPPING, True),
        (SKIPPING | {"beam_skip_error_threshold": 0.2}, False),
        (SKIPPING | {"beam_skip_distance": 5.0}, False),
        (SKIPPING | {"model": "likelihood_field"}, False),
    ],
)
def test_beams_that_most_particles_disagree_with_are_skipped(settings, skips):
    ranges, particles = true_ranges() - 0.1, cloud(ROBOT, (0.02, 0.02, 0.005), 1000)
    ranges[30:50] = 0.4  # a person
    beams = beams_of(ranges)
    points = np.delete(beams.points, np.s_[30:50], axis=1) if skips else beams.points
    expected = textbook(SensorParameters(), particles, points)
    assert scores(particles, beams, **settings) == pytest.approx(expected, abs=0.15)


@pytest.mark.parametrize("settings", [{}, SKIPPING])
def test_a_scan_without_returns_favours_nobody(settings):
    assert not scores(cloud(ROBOT, (1, 1, 1), 10), beams_of([np.inf] * 9), **settings).any()
