"""`floor`, and that floor's `map` and `site_markers`."""

import logging

from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from niching_mcl.core.site import Site
from niching_mcl.io.cdr import encoding
from niching_mcl.ros.endpoints import LATCHED, Endpoints
from niching_mcl.ros.localizer.site.markers import site_markers

log = logging.getLogger(__name__)


class ServedFloor:
    """Begins on the floor `name` if the site has it, and else on its first."""

    def __init__(self, endpoints: Endpoints, site: Site, map_topic: str, name: str | None) -> None:
        self.name = name if name is not None and name in site.floors else next(iter(site.floors))
        self._site = site
        self._map = endpoints.publisher(OccupancyGrid, map_topic, LATCHED)
        self._floor = endpoints.publisher(String, "floor", LATCHED)
        self._markers = endpoints.publisher(MarkerArray, "site_markers", LATCHED)
        self._published: tuple[str, str] | None = None

    def serve(self, name: str, frame: str) -> bool:
        """Publish that floor if it is news, and tell whether it was."""
        # After a change of site, the filter is on the old one for a moment.
        if (name, frame) == self._published or name not in self._site.floors:
            return False
        self.name, self._published = name, (name, frame)
        self._map.publish(encoding.occupancy_grid(frame, self._site.floors[name].grid))
        self._floor.publish(String(data=name))
        self._markers.publish(site_markers(frame, self._site, name))
        log.info("serving the floor %s", name)
        return True
