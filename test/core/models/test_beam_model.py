import numpy as np
import pytest
from scenes import ROBOT, beams_of, bearings, cloud, marched, room, wrapped
from scipy import stats

from niching_mcl.core.models.beam_model import BeamModel
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import compose

MOUNT = (0.2, -0.1, 1.0)
PARTICLES = cloud(ROBOT, (0.15, 0.15, 0.05), 60)


def expected_ranges(pose, reach, blocked):
    return np.minimum(marched(blocked, compose(pose, MOUNT), bearings(40)), reach)


def readings_and_expectations(reach, blocked):
    readings = expected_ranges(ROBOT, reach, blocked)
    readings[5:12] = 0.6  # a person
    readings[20:23] = reach  # glass
    return readings, np.array([expected_ranges(pose, reach, blocked) for pose in PARTICLES.T.tolist()])


@pytest.mark.parametrize(
    "settings", [{}, {"z_short": 2.0, "lambda_short": 1.0}, {"z_max": 1.0, "z_rand": 0.05}]
)
def test_the_beam_model_is_the_four_part_mixture(settings):
    sensor, (readings, expected) = (
        SensorParameters(model="beam", **settings),
        readings_and_expectations(4.0, room().grid.occupied),
    )

    def likelihood(expected):
        hit = sensor.z_hit * stats.norm.pdf(readings, expected, sensor.sigma_hit)
        short = (
            sensor.z_short * stats.expon.pdf(readings, scale=1 / sensor.lambda_short) * (readings < expected)
        )
        return hit + np.where(readings < 4, short + sensor.z_rand / 10, sensor.z_max)

    textbook = np.log(likelihood(expected) / likelihood(readings + 1e-9)).sum(axis=1) * 16 / 40
    ours = BeamModel(room(), sensor).log_likelihoods(PARTICLES, beams_of(readings, MOUNT, 4.0))
    assert np.percentile(np.abs(ours / textbook - 1), 90) < 0.02


def test_the_gaussian_model_is_the_sum_of_squared_errors_at_long_range():
    sensor, (readings, expected) = (
        SensorParameters(model="gaussian"),
        readings_and_expectations(100.0, ~room().grid.free),
    )
    readings[20:23] = 3.0
    textbook = -0.5 * (((expected - readings) / sensor.sigma_hit) ** 2).sum(axis=1) * 16 / 40
    ours = BeamModel(room(), sensor).log_likelihoods(PARTICLES, beams_of(readings, MOUNT, 100.0))
    assert np.percentile(np.abs(ours / textbook - 1), 90) < 0.02


def test_a_score_depends_on_neither_threads_nor_the_other_particles():
    sensor, particles = SensorParameters(model="beam"), cloud(ROBOT, (1, 1, 1), 4500)
    beams = beams_of(expected_ranges(ROBOT, 10.0, room().grid.occupied), MOUNT)
    together = BeamModel(room(), sensor).log_likelihoods(particles, beams)
    assert BeamModel(room(), sensor, threads=2).log_likelihoods(particles, beams) == pytest.approx(
        together, rel=0.02
    )
    assert BeamModel(room(), sensor).log_likelihoods(particles[:, -3:].copy(), beams) == pytest.approx(
        together[-3:]
    )


@pytest.mark.parametrize("heading", [ROBOT[2], np.pi])
def test_a_tight_cloud_that_shares_its_rays_has_the_posterior_of_one_that_does_not(heading):
    robot, model = (*ROBOT[:2], heading), BeamModel(room(), SensorParameters(model="beam"))
    particles = cloud(robot, (0.06, 0.06, 0.02), 2000)
    beams = beams_of(expected_ranges(robot, 10.0, room().grid.occupied), MOUNT)
    shared = np.exp(model.log_likelihoods(particles, beams))
    alone = np.exp([model.log_likelihoods(each[:, None].copy(), beams)[0] for each in particles.T])
    assert len(set(shared)) < 500
    offsets = np.vstack([particles[:2], wrapped(particles[2] - heading)])
    means = [offsets @ (weights / weights.sum()) for weights in (shared, alone)]
    assert means[0] == pytest.approx(means[1], abs=0.002)
