"""The maps on which a simulated robot is woken."""

import dataclasses
import functools
import logging

import numpy as np
from real_data import DATA
from scipy import ndimage

from niching_mcl.core.grid import OCCUPIED
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import compose_all
from niching_mcl.io.maps.map_file import read_map
from niching_mcl.sim.worlds import WORLDS, World

FILES = {
    "depot": "nav2_bringup/depot.yaml",
    "nav2_warehouse": "nav2_bringup/warehouse.yaml",
    "willow": "willow/willow-2010-02-18-0.10.yaml",
}
PLACES = "ring_landmark", "warehouse", *FILES


@functools.lru_cache(maxsize=1)
def site(name: str, boxes: bool) -> tuple[World, MapFields, np.ndarray]:
    """With poses from which a robot can reach most of the floor: not those inside racks, or outside."""
    logging.getLogger("niching_mcl").setLevel(logging.ERROR)
    world = World(read_map(DATA / "maps" / FILES[name], True)[0]) if name in FILES else WORLDS[name]()
    if name == "willow":  # its walls are so pale that they read as unknown, and no lidar would see them
        free = world.grid.free
        cells = np.where(ndimage.binary_dilation(free, np.ones((3, 3))) & ~free, OCCUPIED, world.grid.cells)
        world = World(dataclasses.replace(world.grid, cells=cells))
    fields = MapFields(world.grid)
    if boxes:  # 0.4 m wide, one for each 20 m²
        cells, side = world.grid.cells.copy(), round(0.4 * fields.scale)
        for x, y, _ in fields.random_poses(np.random.default_rng(0), round(fields.free_area / 20)).T:
            row, column = int(y * fields.scale), int(x * fields.scale)
            cells[row : row + side, column : column + side] = OCCUPIED
        world = dataclasses.replace(world, changed=dataclasses.replace(world.grid, cells=cells))
    is_roomy = ndimage.distance_transform_edt(world.reality.free) > 0.35 * fields.scale
    parts = ndimage.label(is_roomy)[0]
    floor, rng = np.argwhere(parts == np.bincount(parts[is_roomy]).argmax()), np.random.default_rng(0)
    places = (rng.choice(floor, 1000)[:, ::-1] + 0.5) / fields.scale
    return world, fields, compose_all(world.grid.origin, np.column_stack([places, rng.uniform(-3, 3, 1000)]))
