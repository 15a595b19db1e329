"""The papers' experiments, by the name that `niching-mcl experiment` takes."""

from niching_mcl.evaluation.experiments import (
    accuracy,
    capacity,
    clusters,
    compactness,
    cost,
    diversity,
    four_rooms,
    kidnap,
    one_dimensional,
)
from niching_mcl.evaluation.experiments.experiment import Experiment

EXPERIMENTS: dict[str, Experiment] = {
    "diversity": diversity.EXPERIMENT,
    "capacity": capacity.EXPERIMENT,
    "compactness": compactness.EXPERIMENT,
    "accuracy": accuracy.EXPERIMENT,
    "one_dimensional": one_dimensional.EXPERIMENT,
    "four_rooms": four_rooms.EXPERIMENT,
    "cost": cost.EXPERIMENT,
    "kidnap": kidnap.EXPERIMENT,
    "clusters": clusters.EXPERIMENT,
}
