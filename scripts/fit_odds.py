"""Fits the calibration in posterior/odds.py on wakes and kidnaps, and tests it on other buildings.

The robots are never let become `localized`, so each trial shows every moment at which they might have.
Being wrong is worse than waiting, so the sharpness is the low end of the fit's 95% interval.
"""

import argparse
import itertools
import logging
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logsumexp

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "benchmarks"))

from real_data import REACHES, RUNS, exit_unless_present, real_drive

from niching_mcl import Localizer, Scan
from niching_mcl.core.estimate import State
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert, relative, separation
from niching_mcl.evaluation.experiments.charts import panels
from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.trial import spoiled_steps
from niching_mcl.evaluation.trials.protocol import BEFORE_KIDNAP, TO_RECOVER, start_scans
from niching_mcl.integrity import constants
from niching_mcl.integrity.verdict import is_right, judge
from niching_mcl.posterior.odds import FITTED, Odds
from niching_mcl.sim.scenarios.scenario import Scenario
from niching_mcl.strategies.multi_hypothesis import strategy

HELD_OUT = "killian", "offices"
UNSOUND = "turned_lidar", "mirrored_scan", "frozen_scan"  # for which the front end answers
RIVALS, STARTS, MOMENTS, FIRST_SEED, RESAMPLINGS = 16, 6, 60, 1000, 200
CARRIED = 2.0  # metres between two true poses, which end a trial
THRESHOLDS = 1 - np.logspace(-0.5, -6, 23)
IS_RIGHT, ELSEWHERE, IS_PICKED, UNSEARCHED = range(4)
RECORD, WEIGHTS, PRIORS = slice(4, 7), slice(7, 8 + RIVALS), slice(8 + RIVALS, None)
"""The columns of a trial. Weights and priors are logarithms, the leader's first."""

Readings = Iterable[tuple[Pose | None, Scan | None, Pose | None]]
Trials = list[tuple[str, list[list[float]]]]


def moment(localizer: Localizer, truth: Pose, is_its_map: bool) -> list[float]:
    posterior = localizer._strategy._posterior
    held, motion = posterior.hypotheses, localizer._front_end.travel.motion
    is_there = is_right(compose(tuple(held.poses[0]), motion), relative(localizer.grid.origin, truth))
    rivals = np.flatnonzero(~is_right(held.poses, held.poses[0]))
    best = np.r_[0, rivals[np.argsort(-posterior.probabilities[rivals])[:RIVALS]]].astype(int)
    padding = np.full(1 + RIVALS - len(best), -1e3)
    against = posterior.elsewhere - held.log_weights[0]
    is_picked = posterior.elsewhere < np.log(0.5) and not held.is_trusted[0]
    doubts = is_there and is_its_map, against, is_picked, posterior.unsearched
    return [*doubts, *held.records[0], *held.log_weights[best], *padding, *held.log_priors[best], *padding]


def trial(localizer: Localizer, readings: Readings, is_its_map: bool = True) -> list[list[float]]:
    """A row for each true pose after a new view."""
    rows, path, last, is_new = [], 0.0, None, False

    def never_localized(*arguments: Any) -> Any:
        return judge(*arguments)._replace(state=State.AMBIGUOUS, is_trusted=False)

    with mock.patch.object(strategy, "judge", never_localized):
        for odometry, scan, truth in readings:
            is_carried = last and truth and separation(last, truth)[0] > CARRIED
            if path > TO_RECOVER or len(rows) >= MOMENTS or is_carried:
                break
            last = truth
            if scan and localizer.update(odometry, scan).updated:
                path, is_new = path + localizer.view.travel.path, True
            if is_new and truth and localizer._strategy._posterior.hypotheses.size:
                rows.append(moment(localizer, truth, is_its_map))
                is_new = False
    return rows


def simulated(seed: int) -> Trials:
    logging.getLogger("niching_mcl").setLevel(logging.ERROR)
    scenario = Scenario(seed)
    faults = tuple(each.name for each in scenario.episodes if each.name not in UNSOUND)
    steps = spoiled_steps(scenario, Case(seed, faults))
    first = next(steps)
    steps = itertools.chain([first], itertools.takewhile(lambda pair: not pair[0].order.grid, steps))
    readings = ((spoiled.odom, spoiled.scan, step.truth) for step, spoiled in steps)
    return [(scenario.labels["building"], trial(Localizer(first[0].order.grid, seed=0), readings))]


def recorded(run: str, map_name: str, reach: float | None) -> Trials:
    """A wake at each start. On the run's own building, also a kidnap to every second one."""
    logging.getLogger("niching_mcl").setLevel(logging.ERROR)
    drive, is_its_map = real_drive(run, map_name), map_name not in RUNS

    def readings(start: int, splice: Pose = IDENTITY) -> Readings:
        for i in range(start, len(drive.path)):
            yield compose(splice, drive.odometry_at(i)), drive.scan(i, reach), drive.truth_at(i)

    starts = start_scans(drive, STARTS)
    trials = [trial(Localizer(drive.fields, seed=0), readings(start), is_its_map) for start in starts]
    for start, other in zip(starts[::2], starts[::-2] if is_its_map else (), strict=False):
        localizer, end = (
            Localizer(drive.fields, seed=0),
            drive.referenced_after(drive.path[start] + BEFORE_KIDNAP),
        )
        localizer.set_pose(drive.truth_at(start))
        for odometry, scan, _ in itertools.islice(readings(start), end - start + 1):
            localizer.update(odometry, scan)
        splice = compose(drive.odometry_at(end), invert(drive.odometry_at(other)))
        trials.append(trial(localizer, readings(other, splice)))
    return [(run, rows) for rows in trials]


def doubt(rows: np.ndarray, odds: Odds | None) -> np.ndarray:
    """That the leader is wrong, by its rivals and by "elsewhere". None leaves the odds as they are."""
    rivals, elsewhere = rows[:, WEIGHTS] - rows[:, WEIGHTS][:, :1], rows[:, ELSEWHERE]
    if odds:
        rivals = odds.of_rivals(rows[:, WEIGHTS], rows[:, PRIORS], rows[:, RECORD])
        elsewhere = np.where(
            rows[:, IS_PICKED], odds.of_elsewhere(rows[:, PRIORS], rows[:, RECORD]), elsewhere
        )
    return expit(logsumexp(np.column_stack([rivals[:, 1:], elsewhere]), axis=1))


def losses_of(trials: list[np.ndarray], odds: Odds | None, outliers: float) -> np.ndarray:
    """Nats for each trial. No odds explain `outliers`, such as a place with a copy off the map."""
    rows, counts = np.concatenate(trials), np.array([len(each) for each in trials])
    wrong = outliers + (1 - 2 * outliers) * doubt(rows, odds)
    return np.add.reduceat(-np.log(np.abs(rows[:, IS_RIGHT] - wrong)), np.cumsum(counts) - counts) / counts


def lowest_sharpness(trials: list[np.ndarray], odds: Odds, outliers: float) -> float:
    """The low end of the 95% interval of the best one, by the bootstrap."""
    tried = odds.sharpness * np.arange(0.3, 1.5, 0.01)
    losses = np.array([losses_of(trials, odds._replace(sharpness=value), outliers) for value in tried])
    samples = np.random.default_rng(0).integers(len(trials), size=(RESAMPLINGS, len(trials)))
    return float(np.percentile([tried[losses[:, each].sum(axis=1).argmin()] for each in samples], 2.5))


def outcomes(trials: list[np.ndarray], odds: Odds | None, threshold: float) -> tuple[float, float]:
    """The percentages of trials that first reach this confidence in the right place, and in a wrong one.

    Where only a search stands in the way, the robot would search at once, so that doubt is left out.
    """
    reached = (rows[(1 - doubt(rows, odds) >= threshold) & (rows[:, UNSEARCHED] < 0.1)] for rows in trials)
    firsts = [rows[0, IS_RIGHT] for rows in reached if len(rows)]
    return 100 * sum(firsts) / len(trials), 100 * (len(firsts) - sum(firsts)) / len(trials)


def draw(trials: list[np.ndarray], odds: Odds, path: Path) -> None:
    figure, (axes,) = panels(f"Being sure against being wrong, in {len(trials)} wakes and kidnaps", 1, 1)
    for label, each in ("The odds as they are", None), ("Calibrated", odds):
        (line,) = axes.plot(
            *np.transpose([outcomes(trials, each, level) for level in THRESHOLDS]), label=label
        )
        axes.plot(*outcomes(trials, each, constants.ENTER), "o", color=line.get_color())
    axes.set(xlabel="Localized in the right place within 15 m, %", ylabel="Localized in a wrong place, %")
    axes.set_ylim(0, 12)
    axes.legend(title=f"A dot marks a confidence of {constants.ENTER}")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=300, help="of `stress` scenarios")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the trade between the two errors here")
    parser.add_argument("--journal", type=Path, metavar="FILE", help="keep the trials here, and reuse them")
    arguments = parser.parse_args()
    exit_unless_present()
    maps = itertools.product(RUNS, ("own", "bare", "stale", "partial", *RUNS), REACHES)
    jobs = [{"run": run, "map_name": name, "reach": reach} for run, name, reach in maps if name != run]
    results = run_jobs(recorded, jobs, journal=arguments.journal)
    seeds = [{"seed": FIRST_SEED + k} for k in range(arguments.seeds)]
    results += run_jobs(simulated, seeds, journal=arguments.journal)
    named = [(name, np.array(rows, float)) for result in results for name, rows in result if rows]
    training, held_out = (
        [rows for name, rows in named if (name in HELD_OUT) == is_out] for is_out in (False, True)
    )

    *numbers, outliers = minimize(
        lambda x: losses_of(training, Odds(*x[:3]), x[3]).mean(),
        (*FITTED, 0.01),
        bounds=[(0, 99)] * 3 + [(1e-3, 0.2)],
    ).x
    best = Odds(*numbers)
    fitted = Odds(*np.round(best._replace(sharpness=lowest_sharpness(training, best, outliers)), 2).tolist())
    print(f"The best sharpness is {best.sharpness:.2f}, with {outliers:.1%} of outliers.")
    print(f"Fitted: {fitted}\nIn use: {FITTED}")
    for title, trials in ("Fitted", training), (f"Left out ({', '.join(HELD_OUT)})", held_out):
        for label, odds in ("as they are", None), ("calibrated", fitted):
            right, wrong = outcomes(trials, odds, constants.ENTER)
            figures = (
                f"{losses_of(trials, odds, outliers).mean():.3f} nats, {right:.1f}% right, {wrong:.1f}% wrong"
            )
            print(f"{title}, {len(trials)} trials, odds {label}: {figures}")
    if arguments.plot:
        draw(training + held_out, fitted, arguments.plot)


if __name__ == "__main__":
    main()
