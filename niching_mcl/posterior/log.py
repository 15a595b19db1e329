"""The recent past, on which a newcomer is weighed exactly as the older hypotheses were."""

from collections import deque
from typing import NamedTuple

from niching_mcl.core.surfels import Surfels
from niching_mcl.core.view import Travel, View
from niching_mcl.gaussians.gaussian_sum import GaussianSum
from niching_mcl.posterior.measurements import Measurement

_LENGTH = 64  # keyframes


class Keyframe(NamedTuple):
    """A view, and all that was measured there. Masses are logarithms, scaled as the weights before it."""

    number: int
    travel: Travel
    surfels: Surfels
    entered: float
    """The mass that went elsewhere on the way here."""
    elsewhere: float
    """All that was elsewhere by then."""
    measurements: tuple[Measurement, ...] = ()
    normalizer: float = 0.0
    """By which the weights were divided after it."""

    def replay(self, hypotheses: GaussianSum) -> None:
        """Weigh newcomers that have been carried to this keyframe."""
        for measurement in self.measurements:
            hypotheses.log_weights[:] += measurement.weigh(hypotheses).log_ratios
        hypotheses.log_weights[:] -= self.normalizer


class MeasurementLog:
    """A keyframe is replaced, never changed, so a search can keep those that it was given."""

    def __init__(self) -> None:
        self._keyframes: deque[Keyframe] = deque(maxlen=_LENGTH)

    @property
    def keyframes(self) -> tuple[Keyframe, ...]:
        """Oldest first."""
        return tuple(self._keyframes)

    def open(self, view: View, entered: float, elsewhere: float) -> None:
        number = self._keyframes[-1].number + 1 if self._keyframes else 0
        self._keyframes.append(Keyframe(number, view.travel, view.surfels, entered, elsewhere))

    def add(self, measurement: Measurement) -> None:
        latest = self._keyframes[-1]
        self._keyframes[-1] = latest._replace(measurements=(*latest.measurements, measurement))

    def divide(self, log_divisor: float) -> None:
        latest = self._keyframes[-1]
        self._keyframes[-1] = latest._replace(normalizer=latest.normalizer + log_divisor)
