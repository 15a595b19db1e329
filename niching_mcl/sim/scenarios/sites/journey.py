"""A story on a site: a part of it on each floor, with a ride in a lift between two."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from niching_mcl.core.errors import MapError, quoted
from niching_mcl.sim.scenarios.paths import STEP, Paths
from niching_mcl.sim.scenarios.routes import RouteBuilder
from niching_mcl.sim.scenarios.sites.premises import Premises
from niching_mcl.sim.scenarios.stories import tell
from niching_mcl.sim.scenarios.vehicles import Vehicle

_MOST_RIDES = 2
_FIRST_WAY, _LONGEST_WAY = 30.0, 150.0  # seconds at full speed to a lift: from the start, and from anywhere
_DOORS = 2.0  # seconds for which the robot stands in the car with the doors open, before and after
_RIDE = 5.0, 20.0  # seconds with the doors shut


class Ride(NamedTuple):
    """Seconds. The floor changes halfway."""

    entered: float
    shut: float
    changed: float
    opened: float
    floor: str
    is_listed: bool


class Journey:
    """The robot does not ride if it has no way to a lift, or only a very long one."""

    def __init__(
        self, premises: Premises, vehicle: Vehicle, rng: np.random.Generator, must_push: bool
    ) -> None:
        self._premises, self._speed, self._rng = premises, vehicle.speed, rng
        self.first_floor = self._one_of(list(premises.site.floors))
        self.rides: list[Ride] = []
        paths, start, parts = self.paths(self.first_floor), None, 1
        if lifts := self._lifts(self.first_floor):
            x, y, _ = premises.lifts[self._one_of(lifts)][self.first_floor]
            start = paths.way_from(complex(x, y))[: round(_FIRST_WAY * vehicle.speed / STEP)][-1]
            parts += 1 + int(rng.integers(_MOST_RIDES))
        self._builder = builder = RouteBuilder(
            paths, premises.storey(self.first_floor).walls, vehicle, rng, start
        )
        self.pushes = tell(builder, vehicle.speed, rng, must_push, 1 / parts)
        for _ in range(parts - 1):
            self._ride(self.floor_at(builder.time))
            tell(builder, vehicle.speed, rng, False, 1 / parts)
        self.route, self.distance = builder.route(), builder.distance

    def floor_at(self, time: float) -> str:
        """Its name."""
        return next((ride.floor for ride in reversed(self.rides) if ride.changed <= time), self.first_floor)

    def is_shut_in(self, time: float) -> bool:
        """Whether the robot is in a car whose doors are shut."""
        return any(ride.shut <= time < ride.opened for ride in self.rides)

    def has_ridden(self, start: float, time: float) -> bool:
        """Whether a listed lift has changed the floor between these seconds, in a ride that began in them."""
        return any(ride.is_listed and start <= ride.entered and ride.changed <= time for ride in self.rides)

    def paths(self, floor: str) -> Paths:
        """Raises MapError if that floor has no room."""
        try:
            return Paths(self._premises.storey(floor).reality, self._rng)
        except MapError as error:
            raise MapError(f"floor {quoted(floor)}: {error}") from None

    def _lifts(self, floor: str) -> list[str]:
        return [name for name, stops in self._premises.lifts.items() if floor in stops and len(stops) > 1]

    def _ride(self, floor: str) -> None:
        premises, builder, lift = self._premises, self._builder, self._one_of(self._lifts(floor))
        stops = premises.lifts[lift]
        if not builder.drive_to(complex(*stops[floor][:2]), _LONGEST_WAY * self._speed):
            return
        other, seconds = self._one_of([name for name in stops if name != floor]), self._rng.uniform(*_RIDE)
        entered = builder.time
        builder.park(_DOORS + seconds / 2)
        builder.change_floor(self.paths(other), premises.storey(other).walls, stops[floor], stops[other])
        changed, shut = builder.time, entered + _DOORS
        builder.park(seconds / 2 + _DOORS)
        self.rides.append(Ride(entered, shut, changed, shut + seconds, other, lift in premises.site.lifts))

    def _one_of(self, names: Sequence[str]) -> str:
        return names[int(self._rng.integers(len(names)))]
