"""What the searches so far have established about a leader that is not trusted yet."""

FEW = 10
"""Up to so many contenders are look-alikes. More are guesses."""

_NEEDED = 2


class Checks:
    """Counts conclusive searches in a row."""

    def __init__(self) -> None:
        self._confirming = self._fruitless = self._contenders = 0
        self.has_lost_contender = False
        """One of a few has died, perhaps of bad luck in tracking. If so, a search brings it back."""

    @property
    def are_passed(self) -> bool:
        """Searches keep finding no rival to a clear leader."""
        return self._confirming >= _NEEDED

    @property
    def are_exhausted(self) -> bool:
        """Searches keep finding no contender that is not known."""
        return self._fruitless >= _NEEDED

    def note_view(self, contenders: int) -> None:
        self.has_lost_contender |= contenders < self._contenders and contenders <= FEW
        self._contenders = contenders

    def note_search(self, is_conclusive: bool, has_clear_lead: bool, contenders: int) -> None:
        self._confirming = self._confirming + 1 if is_conclusive and has_clear_lead else 0
        self._fruitless = self._fruitless + 1 if is_conclusive and contenders <= self._contenders else 0
        self._contenders, self.has_lost_contender = contenders, False

    def waive(self) -> None:
        """One search has to do."""
        self._confirming = _NEEDED

    def void(self) -> None:
        self._confirming = self._fruitless = 0
