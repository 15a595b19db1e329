import math

import numpy as np
import pytest

from niching_mcl import Localizer, load_map
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording
from niching_mcl.io.tum_file import read_tum
from niching_mcl.strategies import STRATEGIES
from niching_mcl.strategies.particle_strategy import ParticleStrategy

AMCL_RMSE = {"intel": 0.173, "aces": 0.154}


@pytest.fixture(scope="module", params=AMCL_RMSE)
def run(request, data_dir):
    folder = data_dir / "runs" / request.param
    with open_recording(folder, Choices()) as recording:
        readings = list(recording.readings())
    reference, times = read_tum(folder / "reference.tum"), np.array([stamp for stamp, _, _ in readings]) / 1e9
    truths = {
        int(np.abs(times - time).argmin()): pose
        for time, pose in zip(reference.times, reference.poses, strict=True)
    }
    return load_map(folder / "map.yaml"), readings, truths, AMCL_RMSE[request.param]


@pytest.mark.parametrize(
    "strategy", [name for name, kind in STRATEGIES.items() if issubclass(kind, ParticleStrategy)]
)
def test_tracks_at_least_as_well_as_amcl(run, strategy):
    grid, readings, truths, amcl_rmse = run
    localizer, errors, states = Localizer(grid, seed=0, niching_strategy=strategy), [], []
    localizer.set_pose(truths[min(truths)])
    for index in range(min(truths), len(readings)):
        estimate = localizer.update(*readings[index][1:])
        if index in truths:
            errors.append(math.dist(estimate.pose[:2], truths[index][:2]))
            states.append(estimate.state == "localized")
    assert math.sqrt(np.mean(np.square(errors))) <= amcl_rmse
    assert np.mean(np.array(errors) > 0.5) <= 0.01
    assert np.mean(states) > 0.95
