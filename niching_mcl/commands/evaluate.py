"""`niching-mcl evaluate`: the track, wake and kidnap trials on a bag with a reference."""

import argparse
import csv
import json
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from niching_mcl.commands.console import interruptible
from niching_mcl.commands.options import add_input_arguments, open_inputs
from niching_mcl.core.errors import OutputError, ParameterError
from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.trials.drive import load_drive, save_drive
from niching_mcl.evaluation.trials.protocol import TRIALS, Result, run_trial, start_scans, summarize
from niching_mcl.io.output_folder import protect_other_results, staged

_FORMAT_VERSION = 1
_MOST_STARTS = 10_000
_SHORT_REACH = 3.5  # a TurtleBot3's


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The inputs, the trials, and where they run."""
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="also write results.csv and summary.json here")
    add("--trial", choices=TRIALS, nargs="+", default=TRIALS, help="only these (default: all)")
    add("--starts", type=int, default=20, metavar="N", help="of wake and kidnap trials (default: 20)")
    add(
        "--reach",
        nargs="+",
        default=["full", str(_SHORT_REACH)],
        metavar="METRES",
        help=f"cut the lidar to each of these; `full` leaves it (default: full {_SHORT_REACH})",
    )
    add("--workers", type=int, metavar="N", help="processes to run at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="send the trials to this Dask scheduler instead")
    add_input_arguments(parser, takes_site=True)


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Run the trials and print a row for each strategy and reach."""
    if not 2 <= arguments.starts <= _MOST_STARTS:
        raise ParameterError(f"--starts must be from 2 to {_MOST_STARTS}, not {arguments.starts}")
    reaches = list(dict.fromkeys(map(_reach, arguments.reach)))
    if arguments.out:
        protect_other_results(out := arguments.out.expanduser(), "evaluate")
        if (out / "summary.csv").exists():
            raise OutputError(f"{out / 'results.csv'} holds an experiment's results: choose another --out")
    with _folders(arguments.out) as (scratch, stage):
        with open_inputs(arguments) as inputs:
            drive = str(save_drive(inputs, scratch))
        cases = [(strategy, reach) for strategy in inputs.strategies for reach in reaches]
        trials = _trials(drive, arguments.trial, arguments.starts)
        jobs = [
            {"drive": drive, "parameters": inputs.parameters_for(strategy), "reach": reach, **trial}
            for strategy, reach in cases
            for trial in trials
        ]
        spread = {"workers": arguments.workers, "scheduler": arguments.scheduler}
        verdicts = iter(run_jobs(run_trial, jobs, description="trials", **spread))
        results, summaries = [], []
        for strategy, reach in cases:
            case = {"strategy": strategy, "reach": reach}
            results += [case | trial | next(verdicts) for trial in trials]
            summaries.append(case | summarize(results[-len(trials) :]))
        _write(stage, results, summaries)
    print(_table(summaries))


def _reach(text: str) -> float | None:
    try:
        if text == "full":
            return None
        if 0 < float(text) < float("inf"):
            return float(text)
    except ValueError:
        pass
    raise ParameterError(f"--reach takes positive metres or `full`, not {text}")


@contextmanager
def _folders(out: Path | None) -> Iterator[tuple[Path, Path]]:
    """One for the workers' input, and one for the results. Both lie beside `out`, which workers can reach."""
    try:
        with (
            tempfile.TemporaryDirectory() as nowhere,
            staged(out.expanduser() if out else Path(nowhere, "results")) as stage,
            tempfile.TemporaryDirectory(dir=stage) as scratch,
        ):
            yield Path(scratch).absolute(), stage
    except OSError as error:
        raise OutputError(f"cannot write temporary files: {error}") from None


def _trials(drive: str, names: Sequence[str], count: int) -> list[dict[str, Any]]:
    """A kidnap leads to the start half-way round the list."""
    data = load_drive(drive)
    trials = []
    for name in dict.fromkeys(names):
        starts = [int(data.referenced[0])] if name == "track" else start_scans(data, count)
        shift = count // 2 if name == "kidnap" else 0
        ends = starts[shift:] + starts[:shift]
        trials += [{"trial": name, "start": a, "destination": b} for a, b in zip(starts, ends, strict=True)]
    return trials


def _write(folder: Path, results: Sequence[Result], summaries: Sequence[Result]) -> None:
    with (folder / "results.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, results[0])
        writer.writeheader()
        writer.writerows(result | {"reach": result["reach"] or "full"} for result in results)
    summary = {"format_version": _FORMAT_VERSION, "runs": summaries}
    (folder / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def _table(summaries: Sequence[Result]) -> str:
    rows = [_cells(summary) for summary in summaries]
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def _cells(summary: Result) -> dict[str, str]:
    cells = {
        "Strategy": summary["strategy"],
        "Reach": f"{summary['reach']:g} m" if summary["reach"] else "full",
    }
    if "track_rmse" in summary:
        for title, metres in ("Track RMSE", summary["track_rmse"]), ("Worst", summary["track_worst"]):
            cells[title] = "-" if metres is None else f"{100 * metres:.1f} cm"
    for trial in "wake", "kidnap":
        if f"{trial}_trials" in summary:
            found, localized, count = (summary[f"{trial}_{key}"] for key in ("found", "localized", "trials"))
            alarm = f", {wrong} WRONG" if (wrong := summary[f"{trial}_wrong"]) else ""
            cells[f"{trial.title()} found"] = f"{found} of {count} ({localized} localized){alarm}"
    return cells | {"Wrong": str(summary["wrong"])}
