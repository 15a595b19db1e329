"""A few seeds of each scenario. benchmarks/scenarios.py runs a hundred."""

import pytest

from niching_mcl.evaluation.trials import scenarios

seeds = pytest.mark.parametrize("seed", range(3))


@seeds
def test_the_ring_keeps_four_modes_with_few_particles(seed):
    result = scenarios.ring(seed)
    assert result["steps_missing_a_mode"] == result["steps_localized"] == 0
    assert 0 < result["most_particles"] <= 500


@pytest.mark.parametrize("seed", [72, 104, 110, 128])
def test_luck_in_tracking_never_decides_between_equal_places(seed):
    assert scenarios.ring(seed, steps=2000)["steps_localized"] == 0


@pytest.mark.parametrize("seed", range(10))
def test_the_landmark_tells_the_modes_apart(seed):
    assert scenarios.landmark(seed) == {"localized": True, "steps_wrong": 0}


@seeds
def test_a_cold_start_in_an_aisle_waits_for_the_pallet(seed):
    assert scenarios.warehouse_cold(seed) == {
        "steps_localized_too_early": 0,
        "localized": True,
        "steps_wrong": 0,
    }


@seeds
@pytest.mark.parametrize("trouble", [{}, {"people": 0.4}, {"moved": 0.2}], ids=str)
def test_tracking_stays_in_its_aisle(seed, trouble):
    result = scenarios.warehouse_tour(seed, **trouble)
    assert result["jumps"] == result["steps_lost"] == 0
    assert result["worst_error"] < 1
    assert result["share_localized"] > 0.8


def test_a_kidnap_is_mended_among_people():
    assert sum(scenarios.kidnap(seed, people=0.3)["localized"] for seed in range(20)) >= 19


@pytest.mark.parametrize("stay", [{"turns": 10}, {"minutes": 10}], ids=str)
def test_staying_put_brings_neither_drift_nor_confidence(stay):
    result = scenarios.standing(0, **stay)
    assert result["drift"] < 0.05
    assert result["sigma_ratio"] > 0.8


@pytest.mark.parametrize(
    ("robot", "world", "steps"),
    [("turtlebot3", "asymmetric", 1000), ("pioneer", "asymmetric", 300), ("paper", "ring", 300)],
)
def test_the_ellipse_covers_the_error(robot, world, steps):
    shares = [scenarios.coverage(seed, robot, world, steps)["coverage"] for seed in range(20)]
    assert 0.9 <= sum(shares) / len(shares) <= 0.99
