"""The map that a bag holds."""

from collections import deque

from niching_mcl.core.errors import BagError, MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.io.bag.reader import GRID, Bag
from niching_mcl.io.frames import transforms
from niching_mcl.io.maps.grid_message import grid_from_fields
from niching_mcl.io.recording.layout import named_topic, only


def map_topic(bag: Bag, topic: str | None, preferred: str) -> str:
    """`topic` checked, or else the bag's map among its grids. Costmaps and their masks are never guessed."""
    if topic:
        return named_topic(bag, topic, GRID)
    candidates = [name for name in bag.topics(GRID) if "costmap" not in name and "mask" not in name]
    if not candidates:
        raise BagError("the bag holds no map: give one with --map")
    matches = [name for name in candidates if name.endswith(f"/{preferred}")]
    return only(matches or candidates, "map topics", "--map-topic")


def recorded_map(bag: Bag, topic: str) -> OccupancyGrid:
    """The last map on `topic`, which is the most complete if the robot was mapping."""
    last = deque(bag.messages([topic]), maxlen=1)
    if not last:
        raise BagError(f"no map on {topic} can be read")
    info, cells = last[0].content.info, last[0].content.data
    origin = transforms.from_message(info.origin.position, info.origin.orientation)
    try:
        return grid_from_fields(info.width, info.height, info.resolution, origin, cells)
    except MapError as error:
        raise MapError(f"{topic} in the bag: {error}") from None
