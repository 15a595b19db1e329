import numpy as np

from niching_mcl.core.beams import Beams
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.models.beam_model import BeamModel
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.sim.obstacles import Obstacles
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric


def test_the_tabulated_gaussian_model_follows_exact_rays():
    world, sensor = asymmetric(), SensorParameters(model="gaussian", sigma_hit=0.55)
    fields, scan = MapFields(world.grid), Simulation(world, seed=0).step().scan
    particles = fields.random_poses(np.random.default_rng(0), 500)
    walls, bearings = (
        Obstacles(world.grid, ~world.grid.free, walled=True),
        np.arange(16) * scan.angle_increment,
    )
    expected = np.minimum([walls.ranges(pose, bearings, 2.0) for pose in particles.T.tolist()], 2)
    exact = -0.5 * (((expected - np.minimum(scan.ranges, 2)) / 0.55) ** 2).sum(axis=1)
    tabulated = BeamModel(fields, sensor).log_likelihoods(particles, Beams.from_scan(scan, sensor))
    assert np.median(np.abs(tabulated / exact - 1)) < 0.05
