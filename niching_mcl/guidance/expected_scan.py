"""What the map says that a lidar must see, wherever among the hypotheses the robot is."""

import math
from collections.abc import Sequence

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Hypothesis
from niching_mcl.core.grid import OCCUPIED_FROM, OccupancyGrid
from niching_mcl.core.poses import compose_all, invert
from niching_mcl.core.scan import Scan
from niching_mcl.guidance.sectors import BEARINGS, WIDTH

_POSES = 20  # drawn from the hypotheses
_AGREEING = 18  # of them must have an obstacle on a bearing
_REACH = 4.0  # metres
_MOST_STEPS = 160  # along a ray


def expected_scan(grid: OccupancyGrid, hypotheses: Sequence[Hypothesis]) -> Scan:
    """From the robot's middle: the range within which nine in ten poses meet an obstacle, or infinity."""
    ranges = np.full(len(BEARINGS), math.inf)
    if hypotheses:
        rng = np.random.default_rng(0)  # the same hypotheses give the same scan
        shares = np.cumsum([each.probability for each in hypotheses])
        drawn = [
            hypotheses[i] for i in np.searchsorted(shares, (np.arange(_POSES) + 0.5) / _POSES * shares[-1])
        ]
        poses = [rng.multivariate_normal(each.pose, each.covariance, check_valid="ignore") for each in drawn]
        ranges = np.sort(_cast(grid, compose_all(invert(grid.origin), np.array(poses))), axis=0)[
            _AGREEING - 1
        ]
    return Scan(ranges, BEARINGS[0], WIDTH, 0.0, _REACH)


def _cast(grid: OccupancyGrid, poses: Floats) -> Floats:
    """Poses x bearings. Steps of half a cell seldom slip through a thin wall."""
    step = max(grid.resolution / 2, _REACH / _MOST_STEPS)
    distances, (x, y, yaw) = np.arange(step, _REACH, step), poses.T[..., None, None]
    headings = yaw + BEARINGS[:, None]
    rows = np.floor((y + distances * np.sin(headings)) / grid.resolution).astype(int)
    columns = np.floor((x + distances * np.cos(headings)) / grid.resolution).astype(int)
    is_inside = (rows >= 0) & (rows < grid.cells.shape[0]) & (columns >= 0) & (columns < grid.cells.shape[1])
    is_hit = is_inside & (grid.cells[rows * is_inside, columns * is_inside] >= OCCUPIED_FROM)
    return np.where(is_hit, distances, math.inf).min(axis=2, initial=math.inf)
