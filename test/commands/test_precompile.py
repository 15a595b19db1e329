"""`niching-mcl precompile`, and the rehearsal that the node runs at configure."""

import ast
import inspect
import subprocess
import sys

import pytest
from numba.extending import is_jitted

from niching_mcl import Localizer
from niching_mcl.cli import main
from niching_mcl.precompile import precompile
from niching_mcl.sim import story
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import WORLDS
from niching_mcl.strategies import STRATEGIES
from niching_mcl.upkeep.map_update import MapUpdate


def kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("niching_mcl.")]
    return {item for module in modules for item in vars(module).values() if is_jitted(item)}


def compiled():
    return {(kernel.__name__, types) for kernel in kernels() for types in kernel.signatures}


def called_by_python():
    """The names in the filter's uncompiled code. A kernel that only kernels call is a part of those."""
    names = set()
    for name, module in list(sys.modules.items()):  # reading a source may import more
        if name.startswith("niching_mcl.") and not name.startswith("niching_mcl.sim"):
            for statement in ast.parse(inspect.getsource(module)).body:
                if not {"kernel", "inline"} & set(map(ast.unparse, getattr(statement, "decorator_list", []))):
                    names |= {(name, node.id) for node in ast.walk(statement) if isinstance(node, ast.Name)}
    return {item for module, name in names if is_jitted(item := getattr(sys.modules[module], name, None))}


def report_late_kernels():
    """Print whatever a robot's life still compiles after `precompile`."""
    world = WORLDS[story.WORLD]()
    life = list(story.story(Simulation(world, TURTLEBOT3, seed=0)))[::8]

    def live(**parameters):
        before = compiled()
        localizer = Localizer(world.grid, seed=0, max_particles=200, **parameters)
        add_to_map = (map_update := MapUpdate(world.grid)).new_drive()
        for index, now in enumerate(life):
            if index == len(life) // 4:
                localizer.set_pose(now.truth)
            odometry = now.odom if index < len(life) - 2 else (0, 0, 0)  # then a reset
            estimate = localizer.update(odometry, now.scan)
            add_to_map(localizer.view, estimate)
            if index % 32 == 1:
                localizer.suggest_path()
        map_update.changes()
        for late in compiled() - before:
            print("late:", parameters, *late)

    for strategy in STRATEGIES:
        precompile(with_upkeep=True, niching_strategy=strategy)
        live(niching_strategy=strategy)
    assert main(["precompile", "--strategy", "standard"]) == 0
    live(niching_strategy="standard", laser_model_type="beam", robot_model_type="velocity")
    live(niching_strategy="standard", laser_model_type="likelihood_field_prob", do_beamskip=True)
    for kernel in called_by_python():
        if not kernel.signatures and kernel.__name__ != "classify":  # only fit_integrity.py calls that
            print("late: no rehearsal reaches", kernel.__name__)


def test_nothing_is_left_to_compile_on_a_moving_robot():
    # In a process of its own, where no other test has loaded a kernel.
    run = subprocess.run([sys.executable, __file__], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Compiled standard" in run.stdout
    assert "late:" not in run.stdout


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_the_rehearsal_warns_of_nothing(caplog, strategy):
    precompile(niching_strategy=strategy)
    assert [record.getMessage() for record in caplog.records if record.levelname == "WARNING"] == []


if __name__ == "__main__":
    report_late_kernels()
