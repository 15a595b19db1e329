import numba
import numpy as np
import pytest

from niching_mcl.core.compiled.symmetric import (
    cholesky,
    dot,
    inverse,
    load,
    store,
    times,
    transformed,
    weighted_sum,
)


@numba.njit
def results(a, b, rows):
    matrices, first = np.empty((4, 3, 3)), load(a)
    store(weighted_sum(first, 2.0, load(b), -0.5), matrices[0])
    store(inverse(first), matrices[1])
    store(transformed(first, *rows), matrices[2])
    store(cholesky(first), matrices[3])
    return matrices, times(first, rows[0]), dot(rows[0], rows[1])


@pytest.mark.parametrize("seed", range(5))
def test_tuples_behave_as_numpys_matrices(seed):
    root, other, jacobian = np.random.default_rng(seed).normal(size=(3, 3, 3))
    a, b = root @ root.T, other + other.T
    matrices, product, scalar = results(a, b, tuple(map(tuple, jacobian.tolist())))
    assert matrices[:3] == pytest.approx(
        np.array([2 * a - b / 2, np.linalg.inv(a), jacobian @ a @ jacobian.T])
    )
    assert np.tril(matrices[3]) == pytest.approx(np.linalg.cholesky(a))
    assert product == pytest.approx(a @ jacobian[0])
    assert scalar == pytest.approx(jacobian[0] @ jacobian[1])


def test_a_singular_matrix_has_a_factor_too():
    ones = np.ones((3, 3))
    factor = np.tril(results(ones, ones, ((1.0, 0.0, 0.0),) * 3)[0][3])
    assert factor @ factor.T == pytest.approx(ones)
