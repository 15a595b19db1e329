"""The fewest faults and the shortest drive that still fail, as QuickCheck shrinks an input."""

import math
from collections.abc import Callable

from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.trial import Failure

_SHORTEST = 4  # seconds of the first drive that is tried. Each next one is twice as long.
_AFTERMATH = 3  # seconds that are kept after the failure, to show what came of it


def shrink(case: Case, failure: Failure, fails: Callable[[Case], Failure | None]) -> tuple[Case, Failure]:
    """`case` names its faults. In the result, no one of them can go, and no start that was tried is later."""
    while True:
        case = case._replace(end=min(case.end, math.ceil(failure.time) + _AFTERMATH))
        for smaller in _smaller(case, failure):
            if found := fails(smaller):
                case, failure = smaller, found
                break
        else:
            return case, failure


def _smaller(case: Case, failure: Failure) -> list[Case]:
    """Shorter drives come first, because they make every later try cheaper."""
    starts, length = [], _SHORTEST
    while (start := math.floor(failure.time) - length) > case.start:
        starts.append(case._replace(start=start))
        length *= 2
    faults = case.faults or ()
    return starts + [case._replace(faults=tuple(each for each in faults if each != gone)) for gone in faults]
