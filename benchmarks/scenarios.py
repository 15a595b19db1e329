"""The default strategy in the simulated situations that it must master, over many seeds."""

import argparse
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.trials import scenarios, site_scenarios


class Case(NamedTuple):
    scenario: Callable[..., scenarios.Measures]
    options: dict[str, Any]
    seeds: int = 100


CASES = {
    "ring": Case(scenarios.ring, {}),
    "long_ring": Case(scenarios.ring, {"steps": 10_000}, seeds=1),
    "landmark": Case(scenarios.landmark, {}),
    "warehouse_cold": Case(scenarios.warehouse_cold, {}),
    "warehouse_tour": Case(scenarios.warehouse_tour, {}),
    "people": Case(scenarios.warehouse_tour, {"people": 0.4}),
    "moved": Case(scenarios.warehouse_tour, {"moved": 0.2}),
    "kidnap": Case(scenarios.kidnap, {}),
    "kidnap_among_people": Case(scenarios.kidnap, {"people": 0.3}),
    "turning": Case(scenarios.standing, {"turns": 10}),
    "parked": Case(scenarios.standing, {"minutes": 10}),
    "ellipse_turtlebot3": Case(
        scenarios.coverage, {"robot": "turtlebot3", "world": "asymmetric", "steps": 1000}
    ),
    "ellipse_pioneer": Case(scenarios.coverage, {"robot": "pioneer", "world": "asymmetric", "steps": 300}),
    "ellipse_paper": Case(scenarios.coverage, {"robot": "paper", "world": "ring", "steps": 300}),
    "lift": Case(site_scenarios.lift, {}),
    "identical_floors": Case(site_scenarios.lift, {"are_identical": True}),
    "fixes": Case(site_scenarios.fixes, {}),
    "tag": Case(site_scenarios.tag, {}),
    "reflectors": Case(site_scenarios.reflectors, {}),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)} (default: all)")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, help="how many (default: 100)")
    parser.add_argument("--workers", type=int, help="processes (default: one a core)")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    print(
        "| Case | Measure | Least | Mean | Most | Seeds with the least, the most |\n|---|---|---|---|---|---|"
    )
    for name in arguments.cases or CASES:
        case = CASES[name]
        seeds = arguments.first_seed + np.arange(arguments.seeds or case.seeds)
        jobs = [{"seed": int(seed), **case.options} for seed in seeds]
        results = run_jobs(case.scenario, jobs, workers=arguments.workers, description=name)
        for measure in results[0]:
            values = np.array([result[measure] for result in results], float)
            ends = "; ".join(_listed(seeds[values == end]) for end in (values.min(), values.max()))
            figures = " | ".join(f"{value:.3g}" for value in (values.min(), values.mean(), values.max()))
            print(f"| {name} | {measure} | {figures} | {ends} |", flush=True)


def _listed(seeds: np.ndarray) -> str:
    return ", ".join(map(str, seeds)) if len(seeds) <= 8 else f"{len(seeds)} seeds"


if __name__ == "__main__":
    main()
