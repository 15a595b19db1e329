"""How the papers' strategies look for the robot: with a large first population, and anew when lost."""

from dataclasses import dataclass

from niching_mcl.core.declarations import ParameterGroup, parameter
from niching_mcl.core.estimate import State
from niching_mcl.core.parameters import MAX_PARTICLES

_SHRINKING = 0.8  # per selection
_FORGIVEN = 0.25  # lost updates, by one that is not: a wrong pose fits now and then


@dataclass(frozen=True)
class FirstPopulationParameters(ParameterGroup):
    """The papers' strategies: searching"""

    first_population: float = parameter(
        10.0, "A search starts with this multiple of `max_particles`, which then shrinks. 1: off.", 1e-3, 1000
    )


@dataclass(frozen=True)
class RestartParameters(ParameterGroup):
    """The papers' strategies: recovery"""

    restart_after: int = parameter(
        20,
        "With `recovery`, search anew when a count reaches this. A `lost` update adds 1 to it, and any other "
        "takes off 0.25, because a wrong pose fits now and then. 0: never.",
        0,
        1_000_000,
    )


@dataclass
class Restarts:
    """By default there are none, and a search begins with no more particles than tracking has."""

    first_population: float = 1.0
    restart_after: int = 0
    lost_updates: float = 0.0

    @property
    def is_due(self) -> bool:
        return 0 < self.restart_after <= self.lost_updates

    def note(self, state: State) -> None:
        """After an update that had returns."""
        self.lost_updates = max(self.lost_updates + (1 if state is State.LOST else -_FORGIVEN), 0)

    def first_size(self, usual: int) -> int:
        """Of the population with which a search begins."""
        return min(max(round(self.first_population * usual), 1), MAX_PARTICLES)

    def next_size(self, present: int, usual: int) -> int:
        """`usual`, once a larger first population has shrunk to that."""
        return max(int(_SHRINKING * present), usual)
