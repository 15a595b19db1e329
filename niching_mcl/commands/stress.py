"""`niching-mcl stress`"""

import argparse
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from niching_mcl.commands.console import interruptible
from niching_mcl.commands.options import add_input_arguments, filter_settings, open_inputs
from niching_mcl.commands.recording_options import choices_from
from niching_mcl.core.errors import ParameterError
from niching_mcl.evaluation.replay.results import REPORT, SUMMARY
from niching_mcl.evaluation.stress import page
from niching_mcl.evaluation.stress.campaign import Campaign
from niching_mcl.evaluation.stress.case import MOST_SEED, Case
from niching_mcl.evaluation.stress.sources import GENERATED_SITES, scenario_of, store_map, store_site
from niching_mcl.evaluation.stress.summary import KIND
from niching_mcl.evaluation.trials.drive import save_drive
from niching_mcl.io.maps.map_file import load_map
from niching_mcl.io.output_folder import protect_other_results, staged
from niching_mcl.io.site_file import load_site

_MOST_KM = 100_000
_INPUTS = "inputs"  # the folder in which workers find the map, the site or the recording
_OF_THIS_RUN = "out", "km", "seed", "repeat", "workers", "scheduler"
_OF_ANY_SOURCE = "map", "site", "sites", "params", "namespace", "strategy", "set"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """How far, where, and on what."""
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="scenarios that are already there are not repeated",
    )
    amount = parser.add_mutually_exclusive_group()
    amount.add_argument("--km", type=float, default=10.0, help="to drive (default: 10)")
    amount.add_argument("--repeat", metavar="CASE", help="run one seed, or one failure of a report")
    add("--workers", type=int, metavar="N", help="processes to run at once (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="send the scenarios to this Dask scheduler instead")
    add(
        "--sites", action="store_true", help="generate whole sites: floors, lifts, tags, reflectors and fixes"
    )
    add("--site", metavar="FILE", help="your own site file, in place of --map")
    add_input_arguments(parser, needs_bag=False)


@interruptible()
def run(arguments: argparse.Namespace) -> None:
    """Run the campaign, and print the verdict on each invariant."""
    case, first_seed = arguments.repeat and Case.parse(arguments.repeat), arguments.seed or 0
    if not 0 < arguments.km <= _MOST_KM:
        raise ParameterError(f"--km must be above 0 and at most {_MOST_KM:,}, not {arguments.km:g}")
    if not 0 <= first_seed <= MOST_SEED:
        raise ParameterError(f"--seed must be from 0 to {MOST_SEED}, not {first_seed}")
    out, given = arguments.out.expanduser().absolute(), _given(arguments)
    protect_other_results(out, KIND)
    arguments.seed = None  # it picks the scenarios; the filter's own seed is the same in all
    parameters, strategies = filter_settings(arguments, choices_from(arguments).parameters)
    if len(strategies) > 1:
        raise ParameterError("stress takes one strategy")
    source = _source(arguments, given, out / _INPUTS)
    spread = arguments.workers, arguments.scheduler
    campaign = Campaign(out, source, parameters | {"niching_strategy": strategies[0]}, *spread)
    if case:
        _check(case, source)
    summary = campaign.of(str(case)) if case else campaign.over(1000 * arguments.km, first_seed)
    summary |= {
        "source": arguments.bag
        or arguments.map
        or arguments.site
        or f"Generated {'sites' if arguments.sites else 'buildings'}",
        "first_seed": case.seed if case else first_seed,
        "arguments": [word for words in given.values() for word in words],
    }
    for failure in summary["failures"]:
        failure["command"] = page.repeat_command(summary, failure["case"])
    with staged(out) as stage:
        (stage / SUMMARY).write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")
        (stage / REPORT).write_text(page.html(summary), encoding="utf-8")
    _print(summary)
    print(f"\nReport: {arguments.out / REPORT}")


def _given(arguments: argparse.Namespace) -> dict[str, list[str]]:
    """The words of each option that is needed to repeat a case."""
    parser, words = argparse.ArgumentParser(), {}
    add_arguments(parser)
    for name, default in vars(parser.parse_args(["--out", "."])).items():
        value = getattr(arguments, name)
        if name not in _OF_THIS_RUN and value != default:
            values = [] if value is True else value if isinstance(value, list) else [value]
            words[name] = [f"--{name.replace('_', '-')}", *map(str, values)]
    return words


def _source(arguments: argparse.Namespace, given: Mapping[str, list[str]], folder: Path) -> str | None:
    chosen = [f"--{name}" for name in ("sites", "site", "map", "bag") if name in given]
    if (arguments.sites or arguments.site) and len(chosen) > 1:
        raise ParameterError(f"{chosen[0]} cannot be used with {chosen[1]}: each says where the robot drives")
    if not arguments.bag:
        for name in given.keys() - _OF_ANY_SOURCE:
            raise ParameterError(f"{given[name][0]} needs --bag")
        if not (arguments.map or arguments.site):
            return GENERATED_SITES if arguments.sites else None
    with staged(folder) as stage:
        if arguments.bag:
            with open_inputs(arguments) as inputs:
                name = save_drive(inputs, stage).name
        elif arguments.site:
            name = store_site(load_site(arguments.site), stage).name
        else:
            name = store_map(load_map(arguments.map), stage).name
    return str(folder / name)


def _check(case: Case, source: str | None) -> None:
    scenario = scenario_of(source, case.seed)
    own = [episode.name for episode in scenario.episodes]
    for name in set(case.faults or ()).difference(own):
        raise ParameterError(f"seed {case.seed} has no fault {name}; it has {', '.join(own) or 'none'}")
    if not any(scenario.steps(case.start, case.end)):
        raise ParameterError(f"the case {case} has no scan: seed {case.seed} lasts {scenario.duration:.0f} s")


def _print(summary: Mapping[str, Any]) -> None:
    lines = page.headlines(summary)
    print(page.extent(summary), end="\n\n")
    for name, text in lines.items():
        print(f"{name:{max(map(len, lines)) + 2}}{text}")
    if summary["all"]["scenarios"] == 1:
        for failure in summary["failures"]:
            print(f"\n{failure['case']}: {failure['text']}")
