import numpy as np
import pytest
from scenes import RESOLUTION, beams_of, bearings, marched, room

from niching_mcl.core.models.ray_casting import cast_rays, step_table
from niching_mcl.core.poses import compose

MOUNT = (0.2, -0.1, 0.0)


def cast(particles, beams, beyond, start=0):
    ranges = np.full((beams.rays.shape[1], particles.shape[1]), np.nan, np.float32)
    arguments = particles, beams.origin, beams.rays, beyond, ranges, start, particles.shape[1]
    cast_rays(step_table(room()), room().scale, *arguments)
    return ranges.T


@pytest.mark.parametrize(("poses", "rays"), [(1, 700), (7, 100), (300, 5)])
def test_rays_end_where_small_steps_do(poses, rays):
    particles = room().random_poses(np.random.default_rng(0), poses)
    exact = [
        marched(~room().grid.free, compose(pose, MOUNT), bearings(rays)) for pose in particles.T.tolist()
    ]
    errors = cast(particles, beams_of(np.full(rays, np.inf), MOUNT), 0.0) - exact
    assert errors.min() > -RESOLUTION / 2
    # A ray may slip past the tip of a corner.
    assert np.mean(errors > RESOLUTION / 2) < 0.02
    assert abs(np.median(errors)) < RESOLUTION / 5


def test_a_ray_is_followed_only_a_little_past_its_reading():
    particles = np.array([[1.0], [2.0], [0.0]], np.float32)
    assert cast(particles, beams_of([1.5, 1.5]), 0.5)[0] == pytest.approx([2.0, 0.95], abs=0.02)


def test_a_pose_off_the_map_or_in_a_wall_sees_nothing_and_other_slices_are_left_alone():
    particles = np.array([[1, 1, 0], [-50, 3, 0], [3, 1e9, 0], [5.7, 1.5, 0]], np.float32).T.copy()
    ranges = cast(particles, beams_of([3.0] * 8), 1.0, start=1)
    assert np.isnan(ranges[0]).all()
    assert not ranges[1:].any()
