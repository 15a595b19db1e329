"""One case run on the real localizer, beside its control."""

import functools
import logging
import math
import statistics
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from niching_mcl.core.errors import quoted
from niching_mcl.core.estimate import Estimate
from niching_mcl.core.poses import Pose
from niching_mcl.core.scan import Scan
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.judge import Judge
from niching_mcl.evaluation.stress.sources import AnyScenario, scenario_of
from niching_mcl.localizer import Localizer
from niching_mcl.precompile import precompile
from niching_mcl.sim.faults.injector import Episode, Injector, Spoiled
from niching_mcl.sim.faults.outside import Outside
from niching_mcl.sim.scenarios.stories import Order, Step

MISLEADING, RAISED, NOT_FINITE = "misleading", "raised", "not finite"
SLOW = 100
"""Times the median update that no update may take."""
_precompiled: list[Mapping[str, Any]] = []


class Failure(NamedTuple):
    """The first breach of an invariant, and the second by which it was one."""

    kind: str
    time: float
    text: str


class Run:
    """A localizer and its judge. It ends at an exception, or at an estimate that is not finite."""

    def __init__(self, scenario: AnyScenario, parameters: Mapping[str, Any]) -> None:
        self.judge = Judge()
        self.update_seconds: list[float] = []
        self.crash: Failure | None = None
        self._scenario, self._parameters = scenario, parameters
        self._localizer: Localizer | None = None

    @property
    def failure(self) -> Failure | None:
        """A crash comes before all else."""
        if self.crash or not self.judge.events:
            return self.crash
        event = self.judge.events[0]
        text = f"localized while {event.distance:.1f} m and {math.degrees(event.angle):.0f}° off"
        if event.floors:
            text = "localized on the floor {} while on {}".format(*map(quoted, event.floors))
        return Failure(MISLEADING, event.overdue, text)

    def add(self, step: Step, odom: Pose | None, scan: Scan | None, outside: Outside | None = None) -> None:
        """Without `outside`, the fixes and detections are those that the step has `delivered`.

        If the scan is lost, the last state stands but nobody is told a pose, so that is not judged.
        """
        now = step.moment.time
        if self.crash:
            return
        try:
            estimate = self._update(step, odom, scan, step.delivered if outside is None else outside)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            self.crash = Failure(RAISED, now, f"{error!r:.200} in {Path(place.filename).name}, {place.name}")
            return
        if (
            estimate
            and estimate.pose
            and not math.isfinite(sum(estimate.pose) + estimate.covariance.sum() + estimate.confidence)
        ):
            self.crash = Failure(NOT_FINITE, now, "the estimate is not finite")
        elif estimate and step.truth:
            looks_alike = functools.partial(self._scenario.looks_alike, step=step, floor=estimate.floor)
            self.judge.add(now, estimate, step.truth, looks_alike, step.floor, step.has_ridden)

    def _update(self, step: Step, odom: Pose | None, scan: Scan | None, outside: Outside) -> Estimate | None:
        if self._localizer is None:
            assert step.order.grid
            self._localizer = Localizer(step.order.grid, **self._parameters)
        localizer = self._localizer
        obey(localizer, step.order)
        deliver(localizer, outside, step.moment.time)
        if scan is None:
            return None
        began, searched = time.thread_time(), localizer.search_seconds
        estimate = localizer.update(odom, scan)
        if estimate.updated:  # the node searches in a thread of its own
            self.update_seconds.append(time.thread_time() - began - (localizer.search_seconds - searched))
        return estimate


def obey(localizer: Localizer, order: Order) -> None:
    """Do what the user does before a scan."""
    if order.grid:
        localizer.set_map(order.grid)
    if order.pose:
        localizer.set_pose(order.pose, order.covariance, order.floor)
    if order.parameters:
        localizer.set_parameters(**order.parameters)


def deliver(localizer: Localizer, outside: Outside, time: float) -> None:
    """The messages that come before the scan of that time."""
    for fix in outside.fixes:
        localizer.add_fix(fix.pose, fix.covariance, floor=fix.floor, stamp=fix.stamp, source=fix.source)
    for name, pose in outside.detections:
        localizer.add_detection(name, pose, stamp=time)


def episodes_of(scenario: AnyScenario, case: Case) -> list[Episode]:
    """The case's faults."""
    return [each for each in scenario.episodes if case.faults is None or each.name in case.faults]


def spoiled_steps(scenario: AnyScenario, case: Case) -> Iterator[tuple[Step, Spoiled]]:
    """Each sound step, and what the case's faults make of it."""
    injector = Injector(episodes_of(scenario, case), case.seed)
    for step in scenario.steps(case.start, case.end):
        yield step._replace(delivered=injector.deliver(step.moment)), injector.spoil(step.moment)


def first_failure(
    scenario: AnyScenario, case: Case, parameters: Mapping[str, Any], kind: str
) -> Failure | None:
    """Of this kind. The run stops there."""
    run = Run(scenario, parameters)
    for step, spoiled in spoiled_steps(scenario, case):
        run.add(step, spoiled.odom, spoiled.scan)
        if run.crash or (kind == MISLEADING and run.failure):
            break
    return run.failure if run.failure and run.failure.kind == kind else None


def run_case(source: str | None, word: str, parameters: Mapping[str, Any], code: str = "") -> dict[str, Any]:
    """The case's figures. `code` names the package's version, so that a journal serves no other."""
    case = Case.parse(word)
    with rehearsed(parameters):
        scenario = scenario_of(source, case.seed)
        episodes, faulty = episodes_of(scenario, case), Run(scenario, parameters)
        control = Run(scenario, parameters) if episodes else faulty
        for step, spoiled in spoiled_steps(scenario, case):
            faulty.add(step, spoiled.odom, spoiled.scan)
            if episodes:
                control.add(step, step.moment.odom, spoiled.blanked, step.moment.outside)
    judge, seconds = faulty.judge, faulty.update_seconds
    share = (min(case.end, scenario.duration) - case.start) / (scenario.duration or 1.0)
    return {
        "case": word,
        "labels": dict(scenario.labels),
        "faults": [each._asdict() for each in episodes],
        "metres": scenario.distance * share,
        "seconds": control.judge.judged,
        **{name: getattr(judge, name) for name in ("available", "localized", "covered", "excused")},
        "control_available": control.judge.available,
        "events": list(map(asdict, judge.events)),
        "control_events": len(control.judge.events),
        "slowest_update": max(seconds) / max(statistics.median(seconds), 1e-9) if seconds else 1.0,
        "failure": faulty.failure and faulty.failure._asdict(),
    }


@contextmanager
def rehearsed(parameters: Mapping[str, Any]) -> Iterator[None]:
    """With the kernels loaded, and without the warnings that thousands of faults would bring."""
    if parameters not in _precompiled:
        precompile(**parameters)
        _precompiled.append(parameters)
    logger = logging.getLogger("niching_mcl")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
