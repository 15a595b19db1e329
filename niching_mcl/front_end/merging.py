"""Several lidars as one."""

import math
from collections.abc import Sequence

import numpy as np

from niching_mcl.core.beams import Beams, aimed_at, beam_ends
from niching_mcl.core.poses import Pose
from niching_mcl.core.surfels import Surfels


def merged(poses: Sequence[Pose], scans: Sequence[tuple[Beams, Surfels]]) -> tuple[Beams, Surfels]:
    """Scans that were taken from these poses in the robot's present frame, aimed from between the lidars."""
    reach = max(beams.reach for beams, _ in scans)
    origin = np.mean([beams.origin for beams, _ in scans], axis=0).tolist()
    ends, rays = [], []
    for pose, (beams, _) in zip(poses, scans, strict=True):
        # A shorter lidar's miss would overstate how far the way is clear.
        is_kept = (beams.rays[2] < beams.reach) | (beams.reach == reach)
        ends.append(_moved(beam_ends(beams.rays, beams.origin).compress(is_kept, axis=1), pose))
        rays.append(beams.rays.compress(is_kept, axis=1))
    together = aimed_at(Beams(np.hstack(rays), ends[0], (origin[0], origin[1]), reach), np.hstack(ends))
    return together, np.hstack(
        [_moved(surfels, pose) for pose, (_, surfels) in zip(poses, scans, strict=True)]
    )


def _moved(points: Surfels, pose: Pose) -> Surfels:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    moved = np.empty_like(points)
    moved[::2], moved[1::2] = cos * points[::2] - sin * points[1::2], sin * points[::2] + cos * points[1::2]
    moved[:2] += np.array([[pose[0]], [pose[1]]], np.float32)
    return moved
