"""Waking a robot all over a map, and the figures of that."""

import logging
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from tqdm import tqdm

from niching_mcl.core.poses import Pose
from niching_mcl.evaluation.map_check.waking import DRIVE_LIMIT, Outcome, Place, Verdict, Waker

Start: TypeAlias = tuple[Pose, int]
"""A pose and a seed."""

_Result = TypeVar("_Result")


class Figures(NamedTuple):
    """Of all places. Shares, and metres to drive until `localized`: None if the robot never gets there."""

    at_once: float
    found: float
    wrong: float
    median_distance: float | None
    p90_distance: float | None
    mean_cost: float
    """The mean distance, where a drive that fails counts as the longest."""
    drives: int


def survey(waker: Waker, starts: Sequence[Start], drives: int) -> list[Place]:
    """The robot stands at every start, and drives from the first `drives` that leave it in doubt."""
    places = wake_all(waker.stand, starts, "Waking")
    chosen = doubtful_starts(places)[:drives]
    driven = dict(zip(chosen, wake_all(waker.drive, chosen, "Driving"), strict=True))
    return [place._replace(drive=driven.get((place.pose, place.seed))) for place in places]


def doubtful_starts(places: Sequence[Place]) -> list[Start]:
    """In the places' order."""
    return [(place.pose, place.seed) for place in places if place.verdict is not Verdict.UNIQUE]


def figures(places: Sequence[Place]) -> Figures:
    """Each drive stands for an equal part of the doubtful places. The others need none."""
    at_once = sum(place.verdict is Verdict.UNIQUE for place in places) / len(places)
    drives = sorted((place.drive for place in places if place.drive), key=lambda drive: drive.cost)
    costs = np.array([0.0, *(drive.cost for drive in drives)])
    shares = np.array([at_once, *((1 - at_once) / len(drives) for _ in drives)])
    outcomes = [Outcome.FOUND, *(drive.outcome for drive in drives)]

    def share_of(outcome: Outcome) -> float:
        return round(float(shares @ [each is outcome for each in outcomes]), 6)

    def distance_for(share: float) -> float | None:
        cost = float(costs[np.searchsorted(np.cumsum(shares), share - 1e-9)])
        return cost if cost < DRIVE_LIMIT else None

    return Figures(
        at_once=at_once,
        found=share_of(Outcome.FOUND),
        wrong=share_of(Outcome.WRONG),
        median_distance=distance_for(0.5),
        p90_distance=distance_for(0.9),
        mean_cost=float(shares @ costs),
        drives=len(drives),
    )


def wake_all(wake: Callable[[Pose, int], _Result], starts: Sequence[Start], title: str) -> list[_Result]:
    """On all cores."""
    pool, disabled = ThreadPoolExecutor(os.cpu_count()), logging.root.manager.disable
    logging.disable(logging.WARNING)  # those would be about the simulated robot, and not about the map
    try:
        results = [wake(*start) for start in starts[:1]]  # alone, as it builds the map's tables
        others = pool.map(lambda start: wake(*start), starts[1:])
        return [*results, *tqdm(others, title, len(starts), False, initial=1, unit=" places", disable=None)]
    finally:
        pool.shutdown(cancel_futures=True)
        logging.disable(disabled)
