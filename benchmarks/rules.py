"""Takes each rule of `multi_hypothesis` out in turn, and runs `stress` scenarios and the paper's ring."""

import argparse
import math
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any
from unittest import mock

from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.trial import Run, rehearsed, spoiled_steps
from niching_mcl.evaluation.trials import scenarios
from niching_mcl.gaussians.gaussian_sum import NO_HYPOTHESES
from niching_mcl.gaussians.tracker import Tracker
from niching_mcl.integrity import constants
from niching_mcl.posterior import posterior
from niching_mcl.posterior.odds import Odds
from niching_mcl.posterior.posterior import Posterior
from niching_mcl.sim.scenarios.scenario import Scenario
from niching_mcl.strategies.multi_hypothesis.incumbent import Incumbent

PARAMETERS = {"random_seed": 0}
WITHOUT: dict[str, tuple[Any, str, Any] | None] = {
    "nothing": None,
    "calibration": (posterior, "FITTED", Odds(1.0, 0.0, 0.0)),
    "overlooked": (constants, "OVERLOOKED", 0.0),
    "odds of a rival": (Tracker, "odds_of_a_rival", lambda *_: 0.0),
    "credit slips": (Tracker, "credit_slips", lambda *_: None),
    "slips": (Tracker, "proposals", lambda *_: NO_HYPOTHESES),
    "loyalty": (constants, "LOYALTY", 1.001),
    "alibi": (Incumbent, "alibi", lambda *_: math.log(constants.LOYALTY)),
    "excuse": (Posterior, "excuse_leader", lambda *_: None),
    "challenge": (Incumbent, "challenge", 0.0),
    "dissolving": (constants, "DISSOLVING_RATE", 0.0),
    "unmatched hazard": (constants, "HAZARD_PER_UNMATCHED_VIEW", 0.0),
    "misfit alarm": (constants, "NO_FIT_SCANS", math.inf),
    "level": (Posterior, "level", lambda *_: None),
}
"""For each rule, an attribute and the value that turns the rule off."""


def without(rule: str) -> AbstractContextManager[Any]:
    return mock.patch.object(*change) if (change := WITHOUT[rule]) else nullcontext()


def stressed(seed: int, rules: list[str]) -> list[dict[str, float]]:
    scenario, results = Scenario(seed), []
    steps = list(spoiled_steps(scenario, Case(seed)))
    for rule in rules:
        with rehearsed(PARAMETERS), without(rule):
            run = Run(scenario, PARAMETERS)
            for step, spoiled in steps:
                run.add(step, spoiled.odom, spoiled.scan)
        events, judge = run.judge.events, run.judge
        misleading = sum(each.end - each.start for each in events)
        results.append(
            {
                "events": len(events),
                "misleading": misleading,
                "available": judge.available,
                "all": judge.judged,
            }
        )
    return results


def on_the_ring(seed: int, rules: list[str]) -> list[dict[str, float]]:
    results = []
    for rule in rules:
        with rehearsed(PARAMETERS), without(rule):
            ring = scenarios.ring(seed)
        results.append({"held": not ring["steps_missing_a_mode"], "sure": bool(ring["steps_localized"])})
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="of `stress`; the ring gets half as many")
    parser.add_argument("--journal", type=Path, metavar="FILE", help="keep the results here, and reuse them")
    parser.add_argument("rules", nargs="*", default=list(WITHOUT), help="by default, all")
    arguments = parser.parse_args()
    jobs = [{"seed": seed, "rules": arguments.rules} for seed in range(arguments.seeds)]
    results = run_jobs(stressed, jobs, journal=arguments.journal)
    results += run_jobs(on_the_ring, jobs[: len(jobs) // 2], journal=arguments.journal)
    print("| Without | Events | Misleading, % | Available, % | Ring: all modes held | `localized` |")
    print("|---" * 6 + "|")
    for index, rule in enumerate(arguments.rules):
        events, misleading, available, seconds, held, sure = (
            sum(each[index].get(key, 0) for each in results)
            for key in ("events", "misleading", "available", "all", "held", "sure")
        )
        shares = f"{100 * misleading / seconds:.2f} | {100 * available / seconds:.1f}"
        print(f"| {rule} | {events} | {shares} | {held} | {sure} |")


if __name__ == "__main__":
    main()
