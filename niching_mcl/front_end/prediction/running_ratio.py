"""Learning a factor of proportion from a stream of errors."""


class RunningRatio:
    """A sum of errors over a sum of their causes, which starts at `prior` and is held to `memory`."""

    def __init__(self, prior: float, memory: float, limit: float) -> None:
        self.value = 0.0
        """Within `limit` of 0."""
        self._causes, self._memory, self._limit = prior, memory, limit

    def learn(self, error: float, cause: float, kept: float = 1.0) -> None:
        """`error` is what `value` has left unexplained. Of what was known, the share `kept` still holds."""
        self._causes = min(kept * self._causes + cause, self._memory)
        self.value = min(self._limit, max(-self._limit, self.value + error / self._causes))
