"""The one calibration: what a lead in likelihood is worth, on a map with so many flaws.

The flaws of a map favour wrong places at random, and a search picks the luckiest of thousands. So the more
of what the leader has seen is missing from the map, the less its lead proves. Prior odds are left alone.
scripts/fit_odds.py fits the numbers.
"""

from typing import NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.gaussians.gaussian_sum import FLAWS, GAIN, PATCHES


class Odds(NamedTuple):
    """The methods take the columns of a GaussianSum and the leader's record, or stacks of them."""

    sharpness: float
    """What a nat of likelihood is worth on a map without flaws."""
    flaw_weight: float
    """That is divided by 1 + this times the share of flawed patches."""
    picking: float
    """The share of a found place's prior improbability that it must make up for, to beat "elsewhere"."""

    def worth(self, record: Floats) -> Floats:
        """Of a nat, by the leader's record."""
        flawed = (record[..., FLAWS] + 1) / (record[..., PATCHES] + 2)  # Laplace's rule of succession
        return self.sharpness / (1 + self.flaw_weight * flawed)

    def of_rivals(self, log_weights: Floats, log_priors: Floats, record: Floats) -> Floats:
        """The log odds of each against the first. One that fits better than the leader counts in full."""
        priors = np.minimum(log_priors - log_priors[..., :1], 0.0)
        gains = log_weights - log_weights[..., :1] - priors
        return priors + np.where(gains < 0, self.worth(record)[..., None], 1.0) * gains

    def of_elsewhere(self, log_priors: Floats, record: Floats) -> Floats:
        """The log odds against a leader that was picked for its fit.

        Outside evidence first makes up for the picking. The rest counts in full, whatever the map's flaws.
        """
        unlikely, vouched = np.minimum(log_priors[..., 0], 0.0), np.maximum(log_priors[..., 0], 0.0)
        return -self.worth(record) * (self.picking * unlikely + record[..., GAIN]) - vouched


FITTED = Odds(sharpness=2.69, flaw_weight=26.95, picking=0.55)
