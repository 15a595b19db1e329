import math

import numpy as np
import pytest
from scenes import cloud, wrapped
from scipy import optimize

from niching_mcl.core.particles.density import densest_pose

RADII = 0.6, 0.6, 0.4


@pytest.mark.parametrize(("tight_weight", "winner"), [(1.0, (4, 1, math.pi)), (0.02, (-2, 3, 0.5))])
def test_it_finds_the_peak_of_the_biweight_density(tight_weight, winner):
    wide, tight = (
        cloud((-2, 3, 0.5), (0.25, 0.25, 0.2), 1400),
        cloud((4, 1, math.pi), (0.08, 0.08, 0.05), 900),
    )
    particles, weights = (
        np.hstack([wide, tight]),
        np.repeat([1, tight_weight], [1400, 900]).astype(np.float32),
    )

    def density(pose):
        offsets = particles.T - pose
        offsets[:, 2] = wrapped(offsets[:, 2])
        return weights @ np.maximum(1 - ((offsets / RADII) ** 2).sum(axis=1), 0) ** 2

    start = max(particles.T[::5], key=density).astype(float)
    peak = optimize.minimize(lambda pose: -density(pose), start, method="Nelder-Mead").x
    found = np.array(densest_pose(particles, weights, *RADII[1:]))
    assert density(found) > 0.999 * density(peak)
    for pose, tolerance in (peak, 0.01), (winner, 0.1):
        assert [*(found - pose)[:2], wrapped(found[2] - pose[2])] == pytest.approx([0, 0, 0], abs=tolerance)


def test_one_particle_is_its_own_peak():
    particle = np.array([[1], [2], [3]], np.float32)
    assert densest_pose(particle, np.ones(1, np.float32), *RADII[1:]) == pytest.approx((1, 2, 3))
