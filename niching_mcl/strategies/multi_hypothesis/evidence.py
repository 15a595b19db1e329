"""How views count for and against niches.

A niche's *misfit* in a view is the weighted share of the beams that disagree with it. Its *debt* is the
evidence against it in nats, relative to the best niche.
"""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.compiled.jit import kernel

MISFIT = np.array([0.6, 1.0, 0.5])
"""What short, through and unmapped beams weigh."""
MAPPED_MISFIT = np.array([0.6, 1.0, 0.0])
"""For a trusted niche, which may well have left the mapped area."""
CONTRADICTION = np.array([0.3, 1.0, 0.0])
"""What people, furniture and unmapped rooms can hardly cause."""
CARRIED_OFF = np.array([0.3, 1.0, 1.0])
"""The same, for a robot that cannot have driven into an unmapped room."""

KIDNAP = 12.0
"""The debt of supposing that the robot was carried somewhere. A niche that owes as much is no better."""
CLEAR_LEAD = 6.0
"""The debt of all rivals together from which the leader stands alone."""

_NATS = 4.0  # for a misfit e times another
_NOISE = 1.0  # nats that one view may show by chance
_MOST = 6.0  # nats that it may show at all
_USUAL_STRAIN = 2.0
_LEAST_LEEWAY = 0.01
_GROSS = 0.15  # less contradiction than this speaks for the leader: maps have such patches
_NATS_PER_CONTRADICTION = 16.0


@kernel
def loss(misfit: float, best: float, leeway: float) -> float:
    """The nats that a view of weight 1 holds against a niche.

    Misfits are compared as ratios, because what one person or map error adds grows with the clutter.
    """
    floor = leeway + _LEAST_LEEWAY
    if misfit + floor <= (best + floor) * math.exp(_NOISE / _NATS):
        return 0.0
    return min(_NATS * math.log((misfit + floor) / (best + floor)) - _NOISE, _MOST)


@kernel
def strained(misfits: Floats, strains: Floats, weight: float, leeway: float) -> Floats:
    """Misfits raised so that their loss includes the strain: bending odometry to fit a view is not free."""
    floor, raised = leeway + _LEAST_LEEWAY, np.empty(len(misfits))
    for k in range(len(misfits)):
        nats = min(max(strains[k] - _USUAL_STRAIN, 0.0) / max(weight, 1.0), _MOST)
        raised[k] = min((misfits[k] + floor) * math.exp(nats / _NATS) - floor, 1.0)
    return raised


@kernel
def debts(priors: Floats, misfits: Floats, record: Floats, leeway: float) -> Floats:
    """Each niche's debt after all views of `History.record`, by the likeliest story that ends in it.

    At any view that story may be a kidnap, from the best niche then, which may since have died.
    """
    owed, leaders = priors.copy(), 0.0
    top = 0.0
    for view in range(record.shape[1]):
        weight, best = record[0, view], record[1, view]
        for k in range(len(owed)):
            best = min(best, misfits[k, view])
        ceiling = top + KIDNAP
        top = leaders = min(leaders, ceiling) + weight * loss(record[1, view], best, leeway)
        for k in range(len(owed)):
            owed[k] = min(owed[k], ceiling) + weight * loss(misfits[k, view], best, leeway)
            top = min(top, owed[k])
    least = math.inf
    for debt in owed:
        least = min(least, debt)
    for k in range(len(owed)):
        owed[k] -= least
    return owed


@kernel
def case_against_leader(misfits: Floats, record: Floats) -> float:
    """The nats by which a rival fits while the leader is contradicted, over the best run up to now."""
    total = 0.0
    for view in range(record.shape[1]):
        nats = min(_NATS_PER_CONTRADICTION * (record[2, view] - misfits[view] - _GROSS), _MOST)
        total = max(total + record[0, view] * nats, 0.0)
    return total
