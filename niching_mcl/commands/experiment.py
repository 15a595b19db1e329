"""`niching-mcl experiment`: reproduce an experiment of the papers."""

import argparse
from pathlib import Path

from niching_mcl.core.errors import ParameterError
from niching_mcl.evaluation.experiments import EXPERIMENTS
from niching_mcl.evaluation.experiments.experiment import conduct
from niching_mcl.io.output_folder import protect_other_results

_MOST_RUNS = 10_000
_MOST_SEED = 2**32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("name", metavar="NAME", choices=EXPERIMENTS, help=f"one of {', '.join(EXPERIMENTS)}")
    add("--out", type=Path, metavar="DIR", required=True, help="runs that are already there are not repeated")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--quick", action="store_true", help="only a few runs of each condition")
    size.add_argument(
        "--runs", type=int, metavar="N", help="runs of each condition (default: the full number)"
    )
    add("--seed", type=int, default=0, help="of the first run; the others count on from it (default: 0)")
    add(
        "--strategy", metavar="NAME", nargs="+", action="extend", default=[], help="only these (default: all)"
    )
    add("--workers", type=int, metavar="N", help="processes to run at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="send the runs to this Dask scheduler instead")


def run(arguments: argparse.Namespace) -> None:
    """Conduct the experiment and print the mean of each measure."""
    experiment, runs, seed = EXPERIMENTS[arguments.name], arguments.runs, arguments.seed
    if runs is None:
        runs = experiment.quick_runs if arguments.quick else experiment.runs
    if not 1 <= runs <= _MOST_RUNS:
        raise ParameterError(f"--runs must be from 1 to {_MOST_RUNS}, not {runs}")
    if not 0 <= seed <= _MOST_SEED:
        raise ParameterError(f"--seed must be from 0 to {_MOST_SEED}, not {seed}")
    if (arguments.out / "results.csv").exists() and not (arguments.out / "summary.csv").exists():
        protect_other_results(arguments.out, "experiment")  # evaluate writes a results.csv too
    summary = conduct(
        arguments.name,
        experiment,
        arguments.out,
        range(seed, seed + runs),
        strategies=[name for text in arguments.strategy for name in text.split(",")],
        workers=arguments.workers,
        scheduler=arguments.scheduler,
    )
    columns = [column for column in summary[0] if not column.endswith(("_low", "_high"))]
    table = [columns, *([_cell(row[column]) for column in columns] for row in summary)]
    widths = [max(map(len, cells)) for cells in zip(*table, strict=True)]
    for cells in table:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())
    print(f"Wrote results.csv, summary.csv and {arguments.name}.png to {arguments.out}")


def _cell(value: object) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return "-" if text in ("None", "nan") else text
