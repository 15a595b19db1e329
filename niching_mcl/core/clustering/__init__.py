"""Grouping poses into modes."""

from niching_mcl.core.clustering.bins import Clustering, Modes, cluster

__all__ = ["Clustering", "Modes", "cluster"]
