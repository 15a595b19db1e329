"""Fits the map's regimes, and compares them with those of integrity/constants.py on a held-out building.

Views are classed at the true pose and at random ones, in simulation and on each run's own and flawed maps.
The regimes are a mixture of binomials, fitted by expectation-maximization.
"""

import argparse
import logging
import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy.special import logsumexp

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "benchmarks"))

from real_data import REACHES, RUNS, exit_unless_present, real_drive

from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import Pose, relative
from niching_mcl.core.scan import Scan
from niching_mcl.front_end.front_end import FrontEnd
from niching_mcl.integrity import constants
from niching_mcl.integrity.evidence import Evidence
from niching_mcl.integrity.patches import KIND, MISS, WHOLE, PatchCounter
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric

MAPS = "own", "bare", "stale", "partial_free"
TOLERANCE = 0.12  # metres, as tracking learns it on these maps
WRONG_POSES = 20  # for each view


def classed(fields: MapFields, scans: Iterable[tuple[Pose, Scan]]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each scan, the counts at its true pose, and their mean at wrong ones with the view's weights."""
    evidence, rng = Evidence(fields), np.random.default_rng(0)
    for truth, scan in scans:
        front_end = FrontEnd()
        front_end.add((0.0, 0.0, 0.0), scan, SensorParameters())
        patches = PatchCounter().count(front_end.take_view())
        poses = np.vstack([relative(fields.grid.origin, truth), fields.random_poses(rng, WRONG_POSES).T])
        counts = evidence.counts(poses, patches, TOLERANCE, WHOLE)
        seen = np.bincount(patches.ends[KIND].astype(int), patches.ends[WHOLE], 3)[:MISS]
        yield counts[0], np.concatenate([counts[1:].mean(axis=0), seen])


def views(name: str) -> tuple[np.ndarray, np.ndarray]:
    if name == "simulation":
        steps = list(Simulation(asymmetric(), TURTLEBOT3, seed=0).run(10_000))[::10]
        rows = list(classed(MapFields(asymmetric().grid), ((step.truth, step.scan) for step in steps)))
    else:
        rows = []
        for map_name in MAPS:
            drive = real_drive(name, map_name)
            some = drive.referenced[:: math.ceil(len(drive.referenced) / 250)]
            scans = ((drive.truth[i], drive.scan(i, reach)) for i in some for reach in REACHES)
            rows += classed(drive.fields, scans)
    right, wrong = zip(*rows, strict=True)
    return np.array(right), np.array(wrong)


def log_likelihoods(
    right: np.ndarray, chance: float, mapped: np.ndarray, vanished: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Views x regimes."""
    hits, appeared, through = right[:, :2].sum(axis=1, keepdims=True), right[:, 2:3], right[:, 3:]
    on_map, clear = mapped + (1 - mapped) * chance, np.maximum(hits + appeared - through, 0)
    returns = hits * np.log(on_map) + appeared * np.log1p(-on_map)
    return np.log(shares) + returns + through * np.log(vanished) + clear * np.log1p(-vanished)


def fit_regimes(right: np.ndarray, chance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    mapped, vanished, shares = _in_use()
    for _ in range(200):
        logs = log_likelihoods(right, chance, mapped, vanished, shares)
        membership = np.exp(logs - logsumexp(logs, axis=1, keepdims=True))
        plain, distinct, appeared, through = (membership.T @ right).T
        returns = plain + distinct + appeared
        mapped = np.clip(1 - appeared / returns / (1 - chance), 0.005, 0.995)
        vanished, shares = np.clip(through / returns, 0.005, 0.995), membership.mean(axis=0)
    return mapped, vanished, shares


def _in_use() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return np.array(constants.MAPPED), np.array(constants.VANISHED), np.array(constants.REGIME_SHARES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-out", choices=RUNS, default="killian")
    held_out = parser.parse_args().held_out
    exit_unless_present()
    logging.getLogger("niching_mcl").setLevel(logging.ERROR)
    training = [views(name) for name in ("simulation", *RUNS) if name != held_out]
    right, wrong = (np.concatenate(each) for each in zip(*training, strict=True))
    test_right, test_wrong = views(held_out)

    for title, rows in ("Fitted", wrong), (f"On {held_out}", test_wrong):
        plain, distinct, appeared, through, seen_plain, seen_distinct = rows.sum(axis=0)
        # Returns in unknown space count neither way, so each kind's share is of those that count.
        counted = (plain + distinct + appeared) / (seen_plain + seen_distinct)
        print(f"{title}: CHANCE_HITS = {plain / seen_plain / counted:.2f},", end=" ")
        print(f"{distinct / seen_distinct / counted:.2f};", end=" ")
        print(f"CHANCE_THROUGH = {through / (seen_plain + seen_distinct):.2f}")
    chance = wrong[:, :2].sum() / wrong[:, :3].sum()
    fitted = fit_regimes(right, chance)
    for name, values in zip(("MAPPED", "VANISHED", "REGIME_SHARES"), fitted, strict=True):
        print(f"Fitted: {name} = {', '.join(f'{value:.3f}' for value in values)}")
    for title, regimes in ("fitted", fitted), ("in use", _in_use()):
        total = logsumexp(log_likelihoods(test_right, chance, *regimes), axis=1).sum()
        print(f"On {held_out}, regimes {title}: {total / test_right[:, :3].sum():.3f} nats a patch")


if __name__ == "__main__":
    main()
