"""The moments of a run that a reader should look at."""

from typing import Any

import numpy as np

from niching_mcl.core.arrays import Floats, Integers
from niching_mcl.core.estimate import REASONS, State
from niching_mcl.evaluation.metrics import Errors, doubts, wrong_stretches
from niching_mcl.evaluation.track import STATES, Track, floor_stays

_MOST = 10  # of each kind: the longest


def marks(track: Track, errors: Errors | None) -> list[dict[str, Any]]:
    """The worst error, then the stretches that were confidently wrong, those of doubt, and new floors."""
    return [*(_error_marks(track, errors) if errors else ()), *_doubt_marks(track), *_floor_marks(track)]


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


def _floor_marks(track: Track) -> list[dict[str, Any]]:
    """The first scan that is `localized` in each stay on a floor, if there were several stays."""
    stays = floor_stays(track)
    is_sure = track["state"] == STATES.index(State.LOCALIZED)
    sure = [stay for stay in stays if is_sure[stay[0] : stay[1] + 1].any() and len(stays) > 1]
    seconds = np.array([np.ptp(track["elapsed"][stay]) for stay in sure])
    return [
        {"kind": "floor", "row": int(sure[k][0] + is_sure[sure[k][0] :].argmax())} for k in _longest(seconds)
    ]


def _longest(seconds: Floats) -> Integers:
    return np.sort(np.argsort(-seconds, kind="stable")[:_MOST])
