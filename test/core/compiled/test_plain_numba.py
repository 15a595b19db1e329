"""The rule that only what Numba documents is used, and that all of it runs without Numba's compiler."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from niching_mcl import Localizer
from niching_mcl.core.poses import separation
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World
from niching_mcl.strategies import STRATEGIES
from niching_mcl.upkeep.map_update import MapUpdate

CHECKOUT = Path(__file__).resolve().parents[3]
SIZE, FLOOR, CORNER, BOX = (4.0, 3.0), (0.2, 0.2, 3.8, 2.8), (2.8, 2.0, 3.8, 2.8), (2.0, 0.2, 2.6, 0.8)
CELL = 0.1
MODELS = [
    {"laser_model_type": "beam", "robot_model_type": "velocity"},
    {"laser_model_type": "gaussian", "robot_model_type": "omni"},
    {"laser_model_type": "likelihood_field_prob", "do_beamskip": True, "robot_model_type": "gaussian"},
]


@pytest.mark.parametrize(
    ("source", "rule"),
    [
        ("from numba.core.registry import CPUDispatcher", "TID251"),
        ("from numba import core", "TID251"),
        ("import numba\n\nnumba.core.caching.FunctionCache", "TID251"),
        ("import ctypes", "TID251"),
        ("import numba\n\nnumba.njit(len)._cache", "SLF001"),
    ],
)
def test_the_linter_refuses_numbas_internals(source, rule):
    pytest.importorskip("ruff")
    words = [sys.executable, "-m", "ruff", "check", "--stdin-filename", "niching_mcl/core/compiled/new.py"]
    assert rule in subprocess.run(words, input=source, cwd=CHECKOUT, capture_output=True, text=True).stdout


def test_the_only_exception_is_the_event_api():
    lines = (line for path in CHECKOUT.glob("niching_mcl/**/*.py") for line in path.read_text().splitlines())
    excused = {line.partition("  #")[0] for line in lines if "TID251" in line or "SLF001" in line}
    assert excused == {"from numba.core import event"}


def short_drive():
    """Wake, plan, track and update the map, and then track with every other strategy and model."""
    grid = draw(SIZE, CELL, [FLOOR], [CORNER])
    simulation = Simulation(
        World(draw(SIZE, CELL, [FLOOR], [CORNER, BOX])), TURTLEBOT3, seed=0, pose=(0.8, 1.5, 0)
    )
    steps = [simulation.step((0.5, 0.0)) for _ in range(24)]

    localizer, update = Localizer(grid, seed=0), MapUpdate(grid)
    assert separation(localizer.update(steps[0].odom, steps[0].scan).pose, steps[0].truth)[0] < 0.2
    localizer.set_pose(steps[0].truth)
    assert len(localizer.suggest_path()) > 1  # no scan has confirmed that pose yet
    add = update.new_drive()
    for step in steps:
        estimate = localizer.update(step.odom, step.scan)
        add(localizer.view, estimate)
    assert separation(estimate.pose, steps[-1].truth)[0] < 0.15
    changes, _ = update.changes()
    assert len(changes.kinds) and np.all(abs((changes.columns + 0.5) * CELL - 2.3) < 0.6)

    others = [{"niching_strategy": name} for name in STRATEGIES]
    for parameters in others + [{"niching_strategy": "standard"} | model for model in MODELS]:
        localizer.set_parameters(min_particles=50, max_particles=50, max_beams=20, **parameters)
        localizer.set_pose(steps[0].truth, np.diag([0.05, 0.05, 0.05]) ** 2)
        localizer.reset_odometry()
        for step in steps[:9:4]:
            estimate = localizer.update(step.odom, step.scan)
        assert separation(estimate.pose, step.truth)[0] < 0.3, parameters


def test_a_short_drive_needs_no_compiler(tmp_path):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    words = [sys.executable, "-W", "error::RuntimeWarning", __file__]  # such as an integer's overflow
    run = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout == "stopped in match_to_map\n"
    assert not list(tmp_path.iterdir())


def stop_once(frame, event, argument):
    """What a debugger does at a breakpoint."""
    if frame.f_code.co_name == "match_to_map":
        print("stopped in match_to_map")
        sys.settrace(None)


if __name__ == "__main__":
    sys.settrace(stop_once)
    short_drive()
