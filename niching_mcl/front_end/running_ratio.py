"""Learning a factor of proportion from a stream of errors."""

from niching_mcl.core.compiled.fast_math import clamp
from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.structs import struct


@struct
class RunningRatio:
    """A sum of errors over a sum of their causes, which starts at `prior` and is held to `memory`."""

    value = _total = _memory = _limit = 0.0

    def __init__(self, prior: float, memory: float, limit: float) -> None:
        self._total, self._memory, self._limit = prior, memory, limit

    @kernel
    def learn(self, error: float, cause: float) -> None:
        """`error` is what `value` has left unexplained."""
        self._total = min(self._total + cause, self._memory)
        self.value = clamp(self.value + error / self._total, -self._limit, self._limit)
