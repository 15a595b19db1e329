"""A scenario or a part of one, and the word that names it on the command line."""

import math
import re
from typing import NamedTuple

from niching_mcl.core.errors import ParameterError, quoted
from niching_mcl.sim.faults import ALL_FAULTS, checked_faults

MOST_SEED = 2**53
_NO_FAULTS = "none"
_NUMBER = r"(\d{1,9}(?:\.\d{1,9})?)"
_WORD = re.compile(rf"(\d{{1,15}})(?::([\w+]+):{_NUMBER}-{_NUMBER})?", re.ASCII)


class Case(NamedTuple):
    """Of the seed's scenario, these faults between these seconds. None: all its faults."""

    seed: int
    faults: tuple[str, ...] | None = None
    start: float = 0.0
    end: float = math.inf

    def __str__(self) -> str:
        if self.faults is None:
            return str(self.seed)
        return f"{self.seed}:{'+'.join(self.faults) or _NO_FAULTS}:{self.start:g}-{self.end:g}"

    @classmethod
    def parse(cls, word: str) -> "Case":
        """SEED, or SEED:FAULT+FAULT:START-END."""
        if not (found := _WORD.fullmatch(word.strip())):
            raise ParameterError(f"a case is written as 17 or 17:floor+skid:30-42, not {quoted(word)}")
        seed, names, start, end = found.groups()
        if names is None:
            return cls(int(seed))
        faults = () if names == _NO_FAULTS else checked_faults(names.split("+"), ALL_FAULTS)
        if float(end) <= float(start):
            raise ParameterError(f"the case {quoted(word)} must end after it starts")
        return cls(int(seed), faults, float(start), float(end))
