"""What can change a weight. Another kind of evidence is another class with the method `weigh`."""

import math
from typing import NamedTuple, Protocol

from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.integrity import constants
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
        novelty = self.patches.novelty
        weighing = self.evidence.weigh(hypotheses.poses, hypotheses.regimes, self.patches, self.tolerance)
        # A pose that was picked for its fit, or that a jump has put in doubt, must beat the look-alikes.
        hypotheses.temper(weighing.log_ratios, self.evidence.look_alike * novelty)
        hypotheses.remember(
            weighing.unexplained, weighing.contradicted, math.exp(-novelty / constants.MEMORY)
        )
        return weighing
