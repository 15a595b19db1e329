"""How well this map and this lidar agree at all, learned from the best niche of each view."""

_FIRST_GUESS, _MEMORY = 8.0, 60.0  # weights of views
_FLAW_SPREAD = 10.0  # how much worse than the best niche a look-alike may fit by flaws of the map
_FLAWED_LEEWAY = 0.08  # the most that slight flaws excuse


class Agreement:
    def __init__(self) -> None:
        self.typical_misfit = 0.05
        self._seen, self._flaws = _FIRST_GUESS, 0.0

    @property
    def leeway(self) -> float:
        """The misfit that the true place may show. Where even the best niche meets flaws, it may be more."""
        flawed = min(self.typical_misfit + _FLAW_SPREAD * self._flaws, _FLAWED_LEEWAY)
        return max(flawed, self.typical_misfit + 2 * max(self._flaws - _FLAWED_LEEWAY / 2, 0.0))

    def note_view(self, weight: float, best_misfit: float, stray: float) -> None:
        """`stray` is the misfit that chance alone may cause with this many beams."""
        usual = min(best_misfit + stray, 3 * self.typical_misfit + 0.05)
        self._seen = min(self._seen + weight, _MEMORY)
        self.typical_misfit += weight / self._seen * (usual - self.typical_misfit)
        self._flaws += weight / (self._seen - _FIRST_GUESS) * (usual - 1.25 * stray - self._flaws)
