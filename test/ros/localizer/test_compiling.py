"""The node has all its kernels before it is active. test_precompile.py covers the other strategies."""

from nav_msgs.msg import OccupancyGrid, Path
from ros.probe import LATCHED
from ros.rig import WORLD
from std_srvs.srv import Empty

from niching_mcl.sim.worlds import rectangle

LOADED_OR_COMPILED = "[cache] data"


def test_an_active_node_neither_compiles_nor_loads_a_kernel(new_rig, monkeypatch):
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    rig = new_rig(track_map_changes=True)
    rig.transition("configure")
    at_configure = rig.log.count(LOADED_OR_COMPILED)
    assert at_configure > 20
    paths, changes = (
        rig.collect(Path, "disambiguation_path"),
        rig.collect(OccupancyGrid, "map_changes", LATCHED),
    )
    with rig.new_map(rectangle().grid):  # of another building, so that a path is needed
        rig.transition("activate")
        rig.mount_lidar()

    rig.until(lambda: any(path.poses for path in paths), lambda: rig.drive_unanswered(1, (0, 0)))
    rig.change_map(WORLD.grid)
    rig.start_tracking()
    rig.drive(20)
    published = len(changes)
    rig.until(lambda: len(changes) > published, lambda: rig.drive(1))
    rig.simulation.kidnap((2.0, 13.0, 1.0))
    rig.drive(10)
    rig.call(Empty, "reinitialize_global_localization")
    rig.drive(10)
    assert rig.log.count(LOADED_OR_COMPILED) == at_configure
