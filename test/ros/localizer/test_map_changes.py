"""`track_map_changes` on the live node."""

import dataclasses

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import OccupancyGrid
from ros.probe import LATCHED
from ros.rig import WORLD


def test_changes_are_published_and_a_poor_map_is_warned_of(rig):
    cells = WORLD.grid.cells.copy()
    cells[24, 60:66] = 100  # a box that is not there
    cells[0:40, 86:100] = 0  # and a wall that is
    cells[31:33, 31:61] = 0
    rig.set(track_map_changes=True)
    diagnostics = rig.collect(DiagnosticArray, "/diagnostics")
    rig.bring_up(dataclasses.replace(WORLD.grid, cells=cells))
    rig.start_tracking()
    for command, steps in [((0.7, 0), 20), ((0, 1.57), 10)] * 4:
        rig.drive(steps, command)
    changes = rig.collect(OccupancyGrid, "map_changes", LATCHED)

    def is_complete():
        latest = np.reshape(changes[-1].data, cells.shape)
        return (latest[24, 60:66] == 0).all() and (latest[5:25, 85:88] == 100).any(axis=1).all()

    rig.until(lambda: changes and is_complete())
    latest = np.reshape(changes[-1].data, cells.shape)
    assert (changes[-1].header.frame_id, set(np.unique(latest))) == ("map", {-1, 0, 100})
    assert (latest[60:] == -1).all()
    upkeep = lambda: [item for array in diagnostics for item in array.status if item.name.endswith(": map")]  # noqa: E731
    rig.until(lambda: upkeep() and upkeep()[-1].level == DiagnosticStatus.WARN)
    assert diagnostics[-1].status[0].message == "localized"
