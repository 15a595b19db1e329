"""The moments of a run that a reader should look at."""

from typing import Any

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.estimate import REASONS
from niching_mcl.evaluation.metrics import Errors, doubts, wrong_stretches
from niching_mcl.evaluation.track import Track

_MOST = 10  # of each kind: the longest


def marks(track: Track, errors: Errors | None) -> list[dict[str, Any]]:
    """The worst error, then the stretches that were confidently wrong, then those of doubt."""
    return [*(_error_marks(track, errors) if errors else ()), *_doubt_marks(track)]


def _error_marks(track: Track, errors: Errors) -> list[dict[str, Any]]:
    worst, stretches = errors.position.argmax(), wrong_stretches(track, errors)
    seconds = abs(np.diff(track["elapsed"][errors.rows[stretches]]))[:, 0]
    return [
        {"kind": "worst", "row": int(errors.rows[worst]), "error": float(errors.position[worst])},
        *(
            {
                "kind": "wrong",
                "row": int(errors.rows[stretches[k, 0]]),
                "seconds": float(seconds[k]),
                "error": float(errors.position[stretches[k, 0] : stretches[k, 1] + 1].max()),
            }
            for k in _longest(seconds)
        ),
    ]


def _doubt_marks(track: Track) -> list[dict[str, Any]]:
    stretches = doubts(track)
    seconds = np.diff(track["elapsed"][np.minimum(stretches, len(track) - 1)])[:, 0]
    return [
        {
            "kind": "doubt",
            "row": int(stretches[k, 0]),
            "seconds": float(seconds[k]),
            "usual_reason": REASONS[np.bincount(track["reason"][slice(*stretches[k])]).argmax()],
        }
        for k in _longest(seconds)
    ]


def _longest(seconds: Floats) -> Integers:
    return np.sort(np.argsort(-seconds, kind="stable")[:_MOST])
