"""A site as it really is, beside the site file that the localizer is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats, Places
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose
from niching_mcl.core.site import Site
from niching_mcl.sim.disturbances import with_moved_obstacles
from niching_mcl.sim.scenarios.maps import Warp, draw_moved_share
from niching_mcl.sim.scenarios.walls import Walls
from niching_mcl.sim.worlds import World


class Storey(NamedTuple):
    """One true floor, in the building's frame."""

    reality: OccupancyGrid
    walls: Walls
    shut: Walls
    """While the lift's doors are shut."""
    tags: Mapping[str, tuple[float, ...]]
    reflectors: Places


@dataclass(frozen=True)
class Premises:
    """`warp` leads from the building's frame to the map frame of every floor."""

    site: Site
    storey: Callable[[str], Storey]
    """By the floor's name."""
    lifts: Mapping[str, Mapping[str, Pose]]
    """The true ones, in the building's frame. The site may not list them."""
    warp: Warp
    labels: Mapping[str, str]


def places_of(rows: Floats) -> Places:
    """Of rows that begin with x and y."""
    return rows[:, 0] + 1j * rows[:, 1]


def users_premises(site: Site, rng: np.random.Generator) -> Premises:
    """All is where the site file says, but obstacles may have moved. Nothing says where a lift's door is."""
    flaw, share = draw_moved_share(rng)
    seeds = dict(zip(site.floors, rng.integers(2**32, size=len(site.floors)).tolist(), strict=True))
    built: dict[str, Storey] = {}

    def storey(name: str) -> Storey:
        """A story visits few of many floors."""
        if name not in built:
            floor = site.floors[name]
            reality = with_moved_obstacles(World(floor.grid), share, seeds[name]).reality
            walls = Walls(reality)
            built[name] = Storey(reality, walls, walls, floor.landmarks, places_of(floor.reflectors))
        return built[name]

    floors = "several floors" if len(site.floors) > 1 else "one floor"
    return Premises(
        site, storey, site.lifts, Warp(), {"building": "your site", "map": flaw, "floors": floors}
    )
