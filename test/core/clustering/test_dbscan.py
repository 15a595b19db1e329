import numpy as np
import pytest
from scipy.spatial import distance
from sklearn.cluster import DBSCAN

from niching_mcl.core.clustering.dbscan import dbscan


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("radius", "min_points"), [(0.3, 5), (0.15, 1), (0.6, 25), (0.01, 4)])
def test_agrees_with_scikit_learn(seed, radius, min_points):
    rng = np.random.default_rng(seed)
    blobs = [rng.normal(rng.uniform(-4, 4, 2), rng.uniform(0.02, 0.5), (60, 2)) for _ in range(6)]
    points = np.vstack([*blobs, rng.uniform(-5, 5, (200, 2))])
    theirs = DBSCAN(radius, min_samples=min_points).fit(points)
    ours, core = dbscan(*points.T, radius, min_points), theirs.core_sample_indices_

    assert np.array_equal(ours < 0, theirs.labels_ < 0)
    assert set(ours) == set(theirs.labels_)
    assert len(set(zip(ours[core], theirs.labels_[core], strict=True))) == len(set(ours[core]))
    # A border point may go to any cluster that reaches it.
    reaches = (distance.cdist(points, points[core]) <= radius) & (ours[:, None] == ours[core])
    assert reaches.any(axis=1)[ours >= 0].all()
