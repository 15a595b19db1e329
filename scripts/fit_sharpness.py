"""Fits the calibration in integrity/constants.py on wakes, and tests it on other buildings.

The robots are never let become `localized`, so each wake shows every moment at which it might have.
Being wrong is worse than waiting, so SHARPNESS is the low end of the fit's 95% interval.
"""

import argparse
import itertools
import logging
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from scipy.optimize import minimize

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "benchmarks"))

from real_data import REACHES, RUNS, exit_unless_present, real_drive

from niching_mcl import Localizer, Scan
from niching_mcl.core.estimate import State
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose, relative, separation
from niching_mcl.evaluation.experiments.charts import panels
from niching_mcl.evaluation.parallel import run_jobs
from niching_mcl.evaluation.stress.case import Case
from niching_mcl.evaluation.stress.trial import spoiled_steps
from niching_mcl.evaluation.trials.protocol import TO_RECOVER, start_scans
from niching_mcl.integrity import constants
from niching_mcl.integrity.verdict import is_right, judge
from niching_mcl.sim.scenarios.scenario import Scenario
from niching_mcl.strategies.multi_hypothesis import strategy

HELD_OUT = "killian", "offices"
MISDESCRIBED = "turned_lidar", "mirrored_scan"
RIVALS, STARTS, FIRST_SEED, RESAMPLINGS = 10, 8, 1000, 200
CARRIED = 2.0  # metres between two true poses, which end a wake
THRESHOLDS = 1 - np.logspace(-0.5, -6, 23)
IS_RIGHT, IS_HELD, DOUBT, LEADERS_FLAWS = range(4)
ODDS, RIVALS_FLAWS = slice(4, 4 + RIVALS), slice(4 + RIVALS, None)
"""The columns of a wake. ODDS are the logarithms, of each rival against the leader."""


class Fit(NamedTuple):
    sharpness: float
    leaders_flaws: float
    rivals_flaws: float


IN_USE = Fit(constants.SHARPNESS, constants.LEADERS_FLAWS, constants.RIVALS_FLAWS)


def wake(
    fields: MapFields, scans: Iterable[tuple[Pose | None, Scan | None, Pose | None]]
) -> list[list[float]]:
    """A row for each update that has a true pose."""
    logging.getLogger("niching_mcl").setLevel(logging.ERROR)
    localizer, rows, path, last = Localizer(fields, seed=0), [], 0.0, None

    def never_localized(*arguments: Any) -> Any:
        return judge(*arguments)._replace(state=State.AMBIGUOUS, is_trusted=False)

    with mock.patch.object(strategy, "judge", never_localized):
        for odometry, scan, truth in scans:
            if path > TO_RECOVER or (last and truth and separation(last, truth)[0] > CARRIED):
                break
            last, is_updated = truth, scan and localizer.update(odometry, scan).updated
            path += localizer.view.travel.path if is_updated else 0.0
            posterior = localizer._strategy._posterior
            if is_updated and truth and (held := posterior.hypotheses).size:
                right = is_right(held.poses, relative(fields.grid.origin, truth))
                best = np.flatnonzero(~is_right(held.poses, held.poses[0]))[:RIVALS]
                padding = np.zeros(RIVALS - len(best))
                odds = np.r_[held.log_weights[best] - held.log_weights[0], padding - 1e3]
                of_leader, of_rivals = held.flaws
                rows.append(
                    [
                        right[0],
                        right.any(),
                        sum(posterior.doubts),
                        of_leader,
                        *odds,
                        *of_rivals[best],
                        *padding,
                    ]
                )
    return rows


def simulated(seed: int) -> list[tuple[str, Any]]:
    scenario = Scenario(seed)
    faults = tuple(each.name for each in scenario.episodes if each.name not in MISDESCRIBED)
    first, *rest = spoiled_steps(scenario, Case(seed, faults, 0.0, 75.0))
    steps = [first, *itertools.takewhile(lambda pair: not pair[0].order.grid, rest)]
    scans = ((spoiled.odom, spoiled.scan, step.truth) for step, spoiled in steps)
    return [(scenario.labels["building"], wake(MapFields(first[0].order.grid), scans))]


def recorded(run: str, map_name: str, reach: float | None) -> list[tuple[str, Any]]:
    drive = real_drive(run, map_name)

    def scans_from(start: int) -> Iterable[tuple[Pose, Scan, Pose | None]]:
        indices = range(start, len(drive.path))
        return ((drive.odometry_at(i), drive.scan(i, reach), drive.truth_at(i)) for i in indices)

    return [(run, wake(drive.fields, scans_from(start))) for start in start_scans(drive, STARTS)]


def leaders_share(rows: np.ndarray, fit: Fit | None) -> np.ndarray:
    """Among the hypotheses. None leaves the odds as they are."""
    factor = 1.0
    if fit:
        factor = fit.sharpness / np.sqrt(
            1 + fit.leaders_flaws * rows[:, LEADERS_FLAWS, None] + fit.rivals_flaws * rows[:, RIVALS_FLAWS]
        )
    return 1 / (1 + np.exp(factor * rows[:, ODDS]).sum(axis=1))


def losses_of(wakes: list[np.ndarray], fit: Fit | None) -> np.ndarray:
    """Nats for each wake, over the moments at which some hypothesis was right."""
    held = [rows[rows[:, IS_HELD] > 0] for rows in wakes if rows[:, IS_HELD].any()]
    shares = (np.abs(1 - rows[:, IS_RIGHT] - leaders_share(rows, fit)) for rows in held)
    return np.array([-np.log(each.clip(1e-9)).mean() for each in shares])


def lowest_sharpness(wakes: list[np.ndarray], fit: Fit) -> float:
    """The low end of the 95% interval of the best one, by the bootstrap."""
    tried = np.arange(0.5, 8, 0.02)
    losses = np.array([losses_of(wakes, fit._replace(sharpness=value)) for value in tried])
    samples = np.random.default_rng(0).integers(losses.shape[1], size=(RESAMPLINGS, losses.shape[1]))
    return float(np.percentile([tried[losses[:, each].sum(axis=1).argmin()] for each in samples], 2.5))


def outcomes(wakes: list[np.ndarray], fit: Fit | None, threshold: float) -> tuple[float, float]:
    """The percentages of wakes that first reach this confidence in the right place, and in a wrong one."""
    reached = (rows[(1 - rows[:, DOUBT]) * leaders_share(rows, fit) >= threshold] for rows in wakes)
    firsts = [rows[0, IS_RIGHT] for rows in reached if len(rows)]
    return 100 * sum(firsts) / len(wakes), 100 * (len(firsts) - sum(firsts)) / len(wakes)


def draw(wakes: list[np.ndarray], path: Path) -> None:
    figure, (axes,) = panels(f"Being sure against being wrong, in {len(wakes)} wakes", 1, 1)
    for label, fit in ("The odds as they are", None), ("Calibrated", IN_USE):
        (line,) = axes.plot(*np.transpose([outcomes(wakes, fit, each) for each in THRESHOLDS]), label=label)
        axes.plot(*outcomes(wakes, fit, constants.ENTER), "o", color=line.get_color())
    axes.set(xlabel="Localized in the right place within 15 m, %", ylabel="Localized in a wrong place, %")
    axes.set_ylim(0, 12)
    axes.legend(title=f"A dot marks a confidence of {constants.ENTER}")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=500, help="of `stress` scenarios")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the trade between the two errors here")
    parser.add_argument("--journal", type=Path, metavar="FILE", help="keep the wakes here, and reuse them")
    arguments = parser.parse_args()
    exit_unless_present()
    maps = itertools.product(RUNS, ("own", "bare", "stale", "partial"), REACHES)
    jobs = [{"run": run, "map_name": name, "reach": reach} for run, name, reach in maps]
    results = run_jobs(recorded, jobs, journal=arguments.journal)
    results += run_jobs(
        simulated, [{"seed": FIRST_SEED + k} for k in range(arguments.seeds)], journal=arguments.journal
    )
    named = [(name, np.array(rows, float)) for result in results for name, rows in result if rows]
    training, held_out = (
        [rows for name, rows in named if (name in HELD_OUT) == is_out] for is_out in (False, True)
    )

    best = Fit(*minimize(lambda fit: losses_of(training, Fit(*fit)).mean(), IN_USE, bounds=[(0, 30)] * 3).x)
    fitted = best._replace(sharpness=lowest_sharpness(training, best))
    print(f"The best SHARPNESS is {best.sharpness:.2f}.")
    print(
        "SHARPNESS, LEADERS_FLAWS, RIVALS_FLAWS = {:.2f}, {:.2f}, {:.2f}.".format(*fitted),
        f"In use: {IN_USE}",
    )
    for title, wakes in ("Fitted", training), (f"Left out ({', '.join(HELD_OUT)})", held_out):
        for label, fit in ("as they are", None), ("calibrated", fitted):
            right, wrong = outcomes(wakes, fit, constants.ENTER)
            figures = f"{losses_of(wakes, fit).mean():.3f} nats, {right:.1f}% right, {wrong:.1f}% wrong"
            print(f"{title}, {len(wakes)} wakes, odds {label}: {figures}")
    if arguments.plot:
        draw(training + held_out, arguments.plot)


if __name__ == "__main__":
    main()
