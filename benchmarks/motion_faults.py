"""`stress --bag` on the real runs, each scenario from its true pose with one or two faults of motion."""

import argparse
import itertools
from typing import Any

import numpy as np
from real_data import RUNS, exit_unless_present, real_drive

from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.recorded import RecordedScenario
from niching_mcl.evaluation.stress.trial import Run, rehearsed, spoiled_steps
from niching_mcl.sim.faults.injector import draw_episode

OF_SCANS = "floor", "ramp", "towed_cart", "cart_ahead", "oncoming_train", "truck"
OF_WHEELS = "wheel_scale", "dead_encoders", "skid", "gyro_drift", "clock_offset", "two_publishers"
MAPS = "own", "stale"
PARAMETERS = {"random_seed": 0}
AFTER_THE_START = 1e-9  # seconds. A scenario that is begun later starts at its true pose.


def scenario_for(run: str, map_name: str, seed: int) -> RecordedScenario:
    scenario, rng = RecordedScenario(seed, real_drive(run, map_name)), np.random.default_rng([seed, 1])
    names = rng.choice(OF_SCANS + OF_WHEELS, 1 + seed % 2, replace=False).tolist()
    scenario.episodes = [draw_episode(rng, name, scenario.duration) for name in names]
    return scenario


def measure(run: str, map_name: str, seed: int) -> dict[str, Any]:
    """Seconds."""
    with rehearsed(PARAMETERS):
        scenario = scenario_for(run, map_name, seed)
        faulty, control = Run(scenario, PARAMETERS), Run(scenario, PARAMETERS)
        for step, spoiled in spoiled_steps(scenario, Case(seed, None, AFTER_THE_START)):
            faulty.add(step, spoiled.odom, spoiled.scan)
            control.add(step, step.moment.odom, spoiled.blanked)
    if crash := faulty.crash or control.crash:
        raise RuntimeError(f"{run}, {map_name}, seed {seed}: {crash.text}")
    judge = faulty.judge
    return {
        "judged": judge.judged,
        "wrong": judge.localized - judge.available,
        "available": judge.available,
        "control": control.judge.available,
        "faults": [each.name for each in scenario.episodes],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--count", type=int, default=30, help="scenarios for each run and map")
    parser.add_argument("--list", action="store_true", help="also list the scenarios that went wrong")
    arguments = parser.parse_args()
    exit_unless_present()
    rows = list(itertools.product(RUNS, MAPS))
    jobs = [
        {"run": run, "map_name": name, "seed": arguments.seed + row * arguments.count + each}
        for row, (run, name) in enumerate(rows)
        for each in range(arguments.count)
    ]
    results = [job | result for job, result in zip(jobs, run_jobs(measure, jobs), strict=True)]
    print("| Run | Map | Wrong, % | Available, % of the control |\n|---|---|---|---|")
    for row in *rows, ("All", ""):
        own = [each for each in results if row in ((each["run"], each["map_name"]), ("All", ""))]
        total = {key: sum(each[key] for each in own) for key in ("judged", "wrong", "available", "control")}
        shares = total["wrong"] / total["judged"], total["available"] / total["control"]
        print(f"| {row[0]} | {row[1]} | {100 * shares[0]:.2f} | {100 * shares[1]:.1f} |")
    for each in results * arguments.list:
        if each["wrong"] > 1e-6 or each["available"] < 0.8 * each["control"]:
            print(*(round(value) if isinstance(value, float) else value for value in each.values()))


if __name__ == "__main__":
    main()
