"""How tightly the particles gather round the four solutions (Kootstra and de Boer, Fig. 6)."""

import math

import numpy as np
from matplotlib.figure import Figure

from niching_mcl.evaluation.experiments import charts
from niching_mcl.evaluation.experiments.experiment import Experiment
from niching_mcl.evaluation.experiments.protocol import (
    KOOTSTRA_STRATEGIES,
    OURS,
    SETTLED,
    VICINITY,
    explore,
    rounded,
)
from niching_mcl.evaluation.experiments.statistics import Row, grouped
from niching_mcl.sim.worlds import PAPER_UNIT


def run(strategy: str, seed: int) -> Row:
    """The share within the vicinity and the mean squared error, in the paper's units, at each step."""
    shares, squares = [], []
    for moment in explore("ring", strategy, seed):
        errors = moment.distances().min(axis=0)
        shares.append(float(np.mean(errors <= VICINITY)) if len(errors) else 0.0)
        squares.append(float(np.mean(errors**2)) / PAPER_UNIT**2 if len(errors) else math.nan)
    return {
        "share_near": float(np.mean(shares[SETTLED:])),
        "msse": float(np.nanmean(squares[SETTLED:])),
        "share_near_by_step": rounded(shares),
        "msse_by_step": rounded(squares),
    }


def draw(rows: list[Row]) -> Figure:
    """Fig. 6."""
    figure, (shares, squares) = charts.panels("Compactness on the square ring", 1, 2)
    for strategy, own in grouped(rows, "strategy").items():
        for axes, measure in ((shares, "share_near_by_step"), (squares, "msse_by_step")):
            charts.band(axes, own, measure, label=strategy, color=charts.COLOURS[strategy])
    shares.set(xlabel="step", ylabel="share of particles within 10 units")
    squares.set(xlabel="step", ylabel="mean squared error, units²", yscale="log")
    charts.legend(figure, shares)
    return figure


EXPERIMENT = Experiment(
    [{"strategy": strategy} for strategy in (*KOOTSTRA_STRATEGIES, OURS)], run, draw, runs=20, quick_runs=3
)
