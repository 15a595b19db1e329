"""What can change a weight. Another kind of evidence is another class with the method `weigh`."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from niching_mcl.core.arrays import Floats
from niching_mcl.core.matching.search import Region
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity.evidence import Evidence, Weighing
from niching_mcl.integrity.patches import Patches


class Measurement(Protocol):
    """It stays in the log, and a search may use it in another thread, so it must not change."""

    def weigh(self, hypotheses: GaussianSum) -> Weighing:
        """How much likelier it is at each pose than at an unrelated one. Leaves the weights alone."""


class Clue(Measurement, Protocol):
    """A measurement from outside the scans, which may point to places that no hypothesis holds."""

    @property
    def support(self) -> float:
        """The nats by which it favours the leader over a place that it does not agree with."""

    @property
    def calls_for_search(self) -> bool:
        """It has news that the hypotheses may not account for."""

    def places(self, search: Callable[[Region], Floats]) -> Floats:
        """N x 3 poses that it agrees with. `search` gives those of a region that fit the scan."""


class NewSurfaces(NamedTuple):
    """What a view shows for the first time. It also moves each hypothesis's record of the map on."""

    evidence: Evidence
    patches: Patches
    tolerance: float

    def weigh(self, hypotheses: GaussianSum) -> Weighing:
        weighing = self.evidence.weigh(hypotheses.poses, hypotheses.regimes, self.patches, self.tolerance)
        hypotheses.temper(weighing.log_ratios)
        hypotheses.remember(self.patches.novelty, weighing)
        return weighing
