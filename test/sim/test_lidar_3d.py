import runpy
from pathlib import Path

import numpy as np
import pytest

from niching_mcl.io.frames import transforms
from niching_mcl.sim.lidar_3d import CEILING, LIDARS_3D
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric


@pytest.mark.parametrize("name", LIDARS_3D)
def test_a_cloud_shows_the_floor_and_the_walls_up_to_the_ceiling(name):
    lidar, simulation = LIDARS_3D[name], Simulation(asymmetric(), TURTLEBOT3, seed=0, pose=asymmetric().start)
    simulation.step((0, 0))
    rows = lidar.sweep(simulation, np.random.default_rng(0)).message.data.view(lidar.layout)
    heights = transforms.matrix(lidar.mount)[2] @ [rows["x"], rows["y"], rows["z"], np.ones(len(rows))]
    assert -0.1 < heights.min() < 0 and heights.max() < CEILING + 0.1
    assert np.mean((heights > 0.15) & (heights < 1.8)) > 0.2


def test_a_3d_lidar_is_as_accurate_as_a_2d_one_of_the_same_reach():
    track = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "point_clouds.py"))["track"]
    planar, spatial = (
        np.mean([track(sensor, seed) for seed in (0, 1)], axis=0) for sensor in ("2D", "mid360")
    )
    assert spatial[0] <= planar[0] and spatial[1] <= planar[1] and spatial[2] > 0.95
