import numpy as np
import pytest

from niching_mcl.front_end.prediction.running_ratio import RunningRatio


def learned(ratio, factor, causes):
    for cause in causes:
        ratio.learn((factor - ratio.value) * cause, cause)
    return ratio.value


def test_it_is_the_sum_of_the_errors_over_the_prior_and_the_sum_of_the_causes():
    causes = np.random.default_rng(0).uniform(0, 1, 20)
    assert learned(RunningRatio(3.0, 100.0, 1.0), 0.4, causes) == pytest.approx(
        0.4 * causes.sum() / (3 + causes.sum())
    )


def test_what_lies_beyond_its_memory_fades():
    ratio = RunningRatio(1.0, 10.0, 1.0)
    learned(ratio, 0.5, np.ones(1000))
    assert learned(ratio, 0.0, np.ones(10)) == pytest.approx(0.5 * 0.9**10)


@pytest.mark.parametrize("sign", [-1, 1])
def test_it_keeps_within_its_limit(sign):
    assert learned(RunningRatio(1.0, 10.0, 0.2), 5.0 * sign, np.ones(10)) == 0.2 * sign
