"""What each strategy is for, in its own paper's world."""

from itertools import islice

import pytest

from niching_mcl.evaluation.experiments import capacity, four_rooms, kidnap
from niching_mcl.evaluation.experiments.protocol import explore, follow
from niching_mcl.sim.robots import PIONEER
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import rectangle


def successes(strategy, seeds):
    """Judged from step 10: in the first few, any filter's scatter may happen to leave a vicinity empty."""
    runs = (islice(explore("ring", strategy, seed, 2500), 10, None) for seed in range(seeds))
    return sum(all(all(moment.held()) for moment in run) for run in runs)


def test_crowding_keeps_all_four_modes_and_the_standard_filter_mostly_loses_one():
    assert successes("crowding", 20) == 20
    assert successes("standard", 20) < 10


@pytest.mark.parametrize(
    "strategy",
    [
        "closest_of_the_worst",
        "sharing",
        "frequency_dependent",
        "frequency_dependent_single",
        "local_selection",
    ],
)
def test_the_other_niching_methods_mostly_keep_them(strategy):
    assert successes(strategy, 12) >= 8


def test_local_selection_settles_at_a_size_that_its_threshold_sets():
    assert capacity.run("local_selection", 0.35, 0)["population"] == pytest.approx(2236, rel=0.25)
    assert capacity.run("local_selection", 0.55, 0)["population"] < 1100


def test_coevolution_keeps_four_rooms_with_a_population_that_shrinks_to_its_resources():
    scarce, plenty = (four_rooms.run("coevolution", density, 0) for density in (40, 160))
    assert scarce["all_kept"] and plenty["all_kept"]
    assert scarce["last_population"] < max(scarce["population_by_step"]) / 2
    assert plenty["last_population"] == pytest.approx(4 * scarce["last_population"], rel=0.3)


def test_clustered_evolution_recovers_from_a_kidnap_and_the_standard_filter_does_not():
    assert kidnap.run("asymmetric", "clustered_evolution", 0)["found_at_end"]
    assert not kidnap.run("asymmetric", "standard", 0)["found_at_end"]


def test_clustered_evolution_holds_both_twins_in_a_rectangle_once_it_has_found_them():
    world, options = rectangle(), {"max_particles": 500, "first_population": 200, "random_share": 0}
    route = Simulation(world, PIONEER, seed=0, pose=world.start).follow(
        [(10, 1.5), (10, 4.5), (2, 4.5), (2, 1.5)] * 2
    )
    *_, last = follow(world, route, 0, niching_strategy="clustered_evolution", **options)
    assert all(last.held(by=10))
