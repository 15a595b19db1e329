"""Draws the README's picture of `update-map`: a simulated robot tours a building that has changed."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from niching_mcl import Localizer
from niching_mcl.io.maps.map_file import map_picture
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World
from niching_mcl.upkeep.map_update import MapUpdate, centres, updated
from niching_mcl.upkeep.tally import APPEARED, VANISHED

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "update_map.png"
HALL, ANNEX, DOOR = (0.2, 0.2, 10, 6.8), (10.2, 1.5, 13.8, 5.5), (10, 3, 10.2, 4)
FIXED = [(3, 0.2, 3.2, 2.2), (6, 5, 6.2, 6.8), (0.2, 5.8, 1.5, 6.8)]
BEFORE, AFTER = (
    [(4.5, 3, 5.5, 3.8), (7.5, 1, 9, 1.6)],
    [(2, 3.6, 3, 4.4), (7.4, 5.8, 8.9, 6.4), (12.6, 2, 13.3, 2.7)],
)
TOUR = [(1.2, 5), (5, 5), (5.5, 4.4), (9, 4.8), (9, 3.5), (12, 3.5), (12.5, 4.7), (11, 3.5), (9, 3.5)]
TOUR += [(9.3, 2.2), (5, 1.5), (4, 2.9), (1.5, 2.8)]


def main():
    old = draw((14, 7), 0.05, [HALL], [*FIXED, *BEFORE])
    world = World(old, changed=draw((14, 7), 0.05, [HALL, ANNEX, DOOR], [*FIXED, *AFTER]))
    simulation = Simulation(world, TURTLEBOT3, seed=0, pose=(1.2, 1.5, 1.57), people=0.05)
    localizer, update, route = Localizer(old, seed=0), MapUpdate(old), []
    localizer.set_pose(simulation.truth)
    add = update.new_drive()
    for seen in simulation.follow(TOUR):
        estimate = localizer.update(seen.odom, seen.scan)
        add(localizer.view, estimate)
        route.append(seen.truth[:2])
    changes = update.changes()[0]

    figure = Figure((11, 3.6), layout="constrained")
    before, after = figure.subplots(1, 2)
    for axes, grid, title in (
        (before, old, "The old map, and one drive"),
        (after, updated(old, changes)[0], "The updated map"),
    ):
        axes.imshow(
            map_picture(grid), cmap="gray", vmin=0, vmax=255, extent=(0, grid.size[0], 0, grid.size[1])
        )
        axes.set_title(title)
        axes.set_axis_off()
    before.plot(*np.transpose(route), color="#009e73", linewidth=1, label="route")
    for kind, colour, label in (APPEARED, "#e63c0c", "appeared"), (VANISHED, "#0b5cd5", "vanished"):
        x, y, _ = centres(old, changes.where(changes.kinds == kind)).T
        before.plot(x, y, "s", color=colour, markersize=1.2, label=label)
    figure.legend(loc="outside lower center", ncols=3, frameon=False, markerscale=5)
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
