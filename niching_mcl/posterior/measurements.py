"""What can change a weight. Another kind of evidence is another class with the method `weigh`."""

from typing import NamedTuple, Protocol

from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity.evidence import Evidence, Weighing
from niching_mcl.integrity.patches import Patches


class Measurement(Protocol):
    """It stays in the log, and a search may use it in another thread, so it must not change."""

    def weigh(self, hypotheses: GaussianSum) -> Weighing:
        """How much likelier it is at each pose than at an unrelated one. Leaves the weights alone."""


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
