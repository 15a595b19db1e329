"""Simulated wakes of a TurtleBot3 that follows the suggested paths, beside one that explores at random."""

import argparse

import numpy as np
from sites import PLACES, site

from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.trials.relocalizing import wake


def trial(name: str, seed: int, is_guided: bool, crowded: bool) -> dict[str, float]:
    world, fields, starts = site(name, crowded)
    return wake(world, fields, seed, is_guided, 0.1 * crowded, tuple(starts[seed].tolist()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", nargs="+", choices=PLACES, default=PLACES)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--crowded", action="store_true", help="with people and unmapped boxes")
    parser.add_argument("--workers", type=int, help="processes (default: one a core)")
    arguments = parser.parse_args()
    print("| Map | Found | Wrong | Collisions | Had to drive | Median, m | Explorer, m | Longest plan, ms |")
    print("|---" * 8 + "|")
    for name in arguments.map:
        jobs = [
            {"name": name, "seed": seed, "is_guided": is_guided, "crowded": arguments.crowded}
            for is_guided in (True, False)
            for seed in range(arguments.seeds)
        ]
        results = run_jobs(trial, jobs, workers=arguments.workers, description=name)
        guided, explored = (
            {key: np.array([each[key] for each in half]) for key in half[0]}
            for half in (results[: arguments.seeds], results[arguments.seeds :])
        )
        had_to = guided["scans"] > 1
        counts = [*(guided[key].sum() for key in ("found", "wrong", "collisions")), had_to.sum()]
        medians = [f"{np.median(each['driven'][had_to]):.1f}" for each in (guided, explored)]
        plan = f"{1e3 * np.median(guided['longest_plan'][had_to]):.0f}"
        print(f"| {' | '.join(map(str, [name, *counts, *medians, plan]))} |", flush=True)
        if failed := np.flatnonzero(~guided["found"]).tolist():
            print(f"Seeds that were not found: {failed}")


if __name__ == "__main__":
    main()
