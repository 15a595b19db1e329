"""`niching-mcl precompile`, and the rehearsal that the node runs at configure."""

import subprocess
import sys

from numba.extending import is_jitted

from niching_mcl import Localizer
from niching_mcl.cli import main
from niching_mcl.precompile import precompile
from niching_mcl.sim import story
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import WORLDS
from niching_mcl.strategies import STRATEGIES


def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("niching_mcl.")]
    items = [item for module in modules for item in vars(module).values()]
    methods = [method for item in items if isinstance(item, type) for method in vars(item).values()]
    kernels = filter(is_jitted, items + methods)
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}


def report_late_kernels():
    """Print whatever a robot's life still compiles after `precompile`."""
    world = WORLDS[story.WORLD]()
    life = list(story.story(Simulation(world, TURTLEBOT3, seed=0)))[::8]

    def live(**parameters):
        before = compiled()
        localizer = Localizer(world.grid, seed=0, max_particles=200, **parameters)
        for index, now in enumerate(life):
            if index == len(life) // 4:
                localizer.set_pose(now.truth)
            localizer.update(now.odom if index < len(life) - 2 else (0, 0, 0), now.scan)  # then a reset
        for late in compiled() - before:
            print("late:", parameters, *late)

    for strategy in STRATEGIES:
        precompile(niching_strategy=strategy)
        live(niching_strategy=strategy)
    assert main(["precompile", "--strategy", "standard"]) == 0
    live(niching_strategy="standard", laser_model_type="beam", robot_model_type="velocity")
    live(niching_strategy="standard", laser_model_type="likelihood_field_prob", do_beamskip=True)


def test_nothing_is_left_to_compile_on_a_moving_robot():
    # In a process of its own, where no other test has loaded a kernel.
    run = subprocess.run([sys.executable, __file__], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Compiled standard" in run.stdout
    assert "late:" not in run.stdout


if __name__ == "__main__":
    report_late_kernels()
