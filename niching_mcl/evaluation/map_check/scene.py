"""What a check simulates: one floor of a site."""

import dataclasses
from typing import Any, NamedTuple

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.site import Floor, Site


class Scene(NamedTuple):
    """The localizer is given the whole `site`. The robot wakes on `floor`, which really is `reality`."""

    site: Site
    floor: str
    reality: OccupancyGrid

    @property
    def listed(self) -> Floor:
        """What the site has for this floor."""
        return self.site.floors[self.floor]

    def with_floor(self, **changes: Any) -> "Scene":
        floors = {**self.site.floors, self.floor: dataclasses.replace(self.listed, **changes)}
        return self._replace(site=Site(floors, self.site.lifts))
