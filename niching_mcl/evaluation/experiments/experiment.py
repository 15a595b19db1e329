"""What an experiment is, and how its runs become files."""

import csv
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from niching_mcl.core.errors import ParameterError
from niching_mcl.evaluation.experiments.statistics import Row, grouped, interval
from niching_mcl.evaluation.parallel import Job, run_jobs
from niching_mcl.io.output_folder import staged

FORMAT = 1
JOURNAL = "runs.jsonl"


@dataclass(frozen=True)
class Experiment:
    """Each condition is run once with each seed, as `run(**condition, seed=seed)`."""

    conditions: Sequence[Job]
    """Each names its `strategy`, and all have the same keys."""
    run: Callable[..., Row]
    draw: Callable[[list[Row]], Figure]
    runs: int
    quick_runs: int

    def of_strategies(self, names: Collection[str]) -> list[Job]:
        """The conditions of these strategies, or all if none is named."""
        known = list(dict.fromkeys(condition["strategy"] for condition in self.conditions))
        for name in names:
            if name not in known:
                raise ParameterError(f"this experiment has no strategy {name}; it has {', '.join(known)}")
        return [condition for condition in self.conditions if not names or condition["strategy"] in names]


def conduct(
    name: str,
    experiment: Experiment,
    out: Path,
    seeds: Sequence[int],
    *,
    strategies: Collection[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
) -> list[Row]:
    """Write `results.csv`, `summary.csv` and the figure to `out`, and return the summary's rows."""
    conditions = experiment.of_strategies(strategies)
    # Seed by seed, so that a worker simulates a route once for all the conditions.
    jobs = [{**condition, "seed": seed} for seed in seeds for condition in conditions]
    results = run_jobs(
        experiment.run, jobs, journal=out / JOURNAL, workers=workers, scheduler=scheduler, description=name
    )
    # Runs that an earlier release stored may lack a measure.
    measures = dict.fromkeys(key for each in results for key in each if not isinstance(each[key], list))
    rows = [{**job, **measures, **result} for job, result in zip(jobs, results, strict=True)]
    factors = list(conditions[0])
    summary = [_summarize(group, factors, measures) for group in grouped(rows, *factors).values()]
    with staged(out) as stage:
        _write_table(stage / "results.csv", rows, [*factors, "seed", *measures])
        _write_table(stage / "summary.csv", summary, list(summary[0]))
        experiment.draw(rows).savefig(stage / f"{name}.png", dpi=100)
    return summary


def _summarize(rows: list[Row], factors: list[str], measures: Collection[str]) -> Row:
    summary = {**{factor: rows[0][factor] for factor in factors}, "runs": len(rows)}
    for measure in measures:
        for suffix, value in zip(("", "_low", "_high"), interval(rows, measure), strict=True):
            summary[measure + suffix] = float(f"{value:.4g}")
    return summary


def _write_table(path: Path, rows: list[Row], columns: list[str]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*columns, "format"])
        writer.writerows([*(row[column] for column in columns), FORMAT] for row in rows)
