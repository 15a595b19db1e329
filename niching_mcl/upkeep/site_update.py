"""The changes of a site's maps: each view counts for the floor that it was taken on."""

from collections.abc import Callable

from niching_mcl.core.estimate import Estimate
from niching_mcl.core.site import Site
from niching_mcl.core.view import View
from niching_mcl.upkeep.map_update import MapUpdate


class SiteUpdate:
    """A floor's tally is made when it is first needed."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self._updates: dict[str, MapUpdate] = {}

    @property
    def used(self) -> float:
        """The metres of driving whose views have counted."""
        return sum(update.used for update in self._updates.values())

    def of(self, floor: str) -> MapUpdate:
        if floor not in self._updates:
            self._updates[floor] = MapUpdate(self.site.floors[floor].grid)
        return self._updates[floor]

    def new_drive(self) -> Callable[[View | None, Estimate], None]:
        """What to call after each of its scans."""
        floor = next(iter(self.site.floors))
        add_on_floor = self.of(floor).new_drive()

        def add(view: View | None, estimate: Estimate) -> None:
            nonlocal floor, add_on_floor
            has_left = estimate.floor != floor and estimate.floor in self.site.floors
            # A stretch through a lift may have been on another floor, even if it ends where it began.
            has_ridden = view is not None and view.may_have_ridden
            if has_left or has_ridden:
                floor = estimate.floor if has_left else floor
                add_on_floor = self.of(floor).new_drive()
            if not has_ridden:
                add_on_floor(view, estimate)

        return add
