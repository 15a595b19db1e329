import math

import numpy as np
import pytest
from scenes import wrapped

from niching_mcl.core.clustering.suppression import distinct


@pytest.mark.parametrize("limit", [1, 40, 1000])
@pytest.mark.parametrize("spacing", [0, 2048])  # the second puts far places into the same buckets
def test_it_keeps_what_a_greedy_pass_keeps(limit, spacing):
    rng = np.random.default_rng(0)
    poses, order = rng.uniform(-1, 1, (600, 3)) * (1.2, 1.2, 7), rng.permutation(600)
    poses[::2, 0] += spacing
    kept = []
    for k in order:
        near = (other for other in kept if math.dist(poses[k, :2], poses[other, :2]) < 0.5)
        if all(abs(wrapped(poses[k, 2] - poses[other, 2])) >= 0.6 for other in near):
            kept.append(k)
    assert 40 < len(kept) < 300
    assert distinct(poses, order, 0.5, 0.6, limit).tolist() == kept[:limit]
