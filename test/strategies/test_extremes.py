"""Any value that a paper's strategy accepts leaves it with a finite population."""

import numpy as np
import pytest

from niching_mcl import Localizer
from niching_mcl.core.map_fields import MapFields
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric
from niching_mcl.strategies import STRATEGIES
from niching_mcl.strategies.particle_strategy import ParticleStrategy

SMALL = {"min_particles": 0, "max_particles": 100, "test_samples": 3000, "update_min_d": 0}
COSTLY_AT_MOST = {"first_population", "test_samples"}
SHARED = [
    *({"max_particles": count} for count in (1, 2, 3)),
    *({f"alpha{n}": alpha for n in range(1, 7)} for alpha in (0, 1000)),
    {"z_hit": 0, "z_rand": 0},
    {"z_rand": 0, "sigma_hit": 1e-3, "independent_beams": 1e4},
    {"laser_model_type": "gaussian", "sigma_hit": 1e-3},
    {"laser_model_type": "beam", "robot_model_type": "velocity"},
    {"laser_model_type": "likelihood_field_prob", "do_beamskip": True, "robot_model_type": "omni"},
    {"resample_interval": 3, "sampler": "multinomial"},
    {"resample_threshold": 0},
]


def own_extremes(strategy):
    for group in STRATEGIES[strategy].parameter_groups:
        for name, declaration in group.declarations().items():
            if type(declaration.default) in (int, float):
                yield {name: declaration.minimum}
                if name not in COSTLY_AT_MOST:
                    yield {name: declaration.maximum}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "strategy", [name for name, kind in STRATEGIES.items() if issubclass(kind, ParticleStrategy)]
)
def test_every_parameter_at_its_limits(strategy):
    world = asymmetric()
    fields, route = MapFields(world.grid), list(Simulation(world, PIONEER, seed=0, pose=world.start).run(6))
    for extreme in [*SHARED, *own_extremes(strategy)]:
        localizer = Localizer(fields, seed=0, niching_strategy=strategy, **SMALL | extreme)
        for is_placed in (False, True):
            if is_placed:
                localizer.set_pose(world.start, np.zeros((3, 3)))
            for step in route:
                estimate = localizer.update(step.odom, step.scan)
                outputs = estimate.pose, estimate.covariance, localizer.particles
                assert all(np.isfinite(output).all() for output in outputs), extreme
                assert len(localizer.weights) == len(localizer.particles) > 0, extreme
