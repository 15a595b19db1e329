"""Several lidars as one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from niching_mcl.core.beams import Beams, aimed_at, beam_ends
from niching_mcl.core.poses import Pose
from niching_mcl.core.surfels import Surfels


class PlacedScan(NamedTuple):
    """A scan that was taken from `pose`, in the robot's present frame."""

    pose: Pose
    beams: Beams
    surfels: Surfels


def merged(scans: Sequence[PlacedScan]) -> tuple[Beams, Surfels]:
    """In the robot's present frame, aimed from between the lidars."""
    if len(scans) == 1:  # it is the latest, so it was taken from here
        return scans[0].beams, scans[0].surfels
    reach = max(scan.beams.reach for scan in scans)
    x, y = np.mean([scan.beams.origin for scan in scans], axis=0).tolist()
    ends, rays = [], []
    for pose, beams, _ in scans:
        # A shorter lidar's miss would overstate how far the way is clear.
        is_kept = (beams.rays[2] < beams.reach) | (beams.reach == reach)
        ends.append(_moved(beam_ends(beams.rays, beams.origin).compress(is_kept, axis=1), pose))
        rays.append(beams.rays.compress(is_kept, axis=1))
    together = aimed_at(Beams(np.hstack(rays), ends[0], (x, y), reach), np.hstack(ends))
    return together, np.hstack([_moved(scan.surfels, scan.pose) for scan in scans])


def _moved(points: Surfels, pose: Pose) -> Surfels:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    moved = np.empty_like(points)
    moved[::2], moved[1::2] = cos * points[::2] - sin * points[1::2], sin * points[::2] + cos * points[1::2]
    moved[:2] += np.array([[pose[0]], [pose[1]]], np.float32)
    return moved
