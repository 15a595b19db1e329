import math

import numpy as np
import pytest

from niching_mcl import ParameterError
from niching_mcl.parameters import DECLARATIONS, GROUPS, repair_like_amcl, resolve

NUMBERS = [item for item in DECLARATIONS.values() if type(item.default) in (int, float)]


def test_each_parameter_is_declared_once_with_a_description_and_a_valid_default():
    assert sum(len(group.declarations()) for group in GROUPS) == len(DECLARATIONS)
    assert resolve(resolve({})) == {name: item.default for name, item in DECLARATIONS.items()}
    assert all(item.description.endswith(".") for item in DECLARATIONS.values())


def test_every_number_takes_its_limits_and_refuses_what_lies_beyond():
    for item in NUMBERS:
        assert (item.checked(item.minimum), item.checked(item.maximum)) == (item.minimum, item.maximum)
        beyond = item.minimum - abs(item.minimum) - 1, 2 * item.maximum + 1
        for value in (*beyond, math.nan, math.inf, -math.inf, 10**400, True, None, "many", [1]):
            with pytest.raises(
                ParameterError, match=f"^parameter {item.name} must be a .* from .* to .*, not"
            ):
                resolve({item.name: value})


@pytest.mark.parametrize(
    ("name", "given", "taken"),
    [
        ("alpha1", 1, 1.0),
        ("alpha1", "5e-2", 0.05),
        ("alpha1", np.float32(0.5), 0.5),
        ("max_beams", 30.0, 30),
        ("max_beams", np.int64(30), 30),
        ("recovery", "False", False),
        ("recovery", np.True_, True),
        ("niching_strategy", " Crowding", "crowding"),
        ("robot_model_type", "nav2_amcl::OmniMotionModel", "omni"),
        ("robot_model_type", "nav2_amcl::DifferentialMotionModel", "differential"),
    ],
)
def test_a_value_takes_its_parameters_type(name, given, taken):
    value = resolve({name: given})[name]
    assert (value, type(value)) == (taken, type(taken))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"max_particle": 5}, "unknown parameter max_particle; did you mean max_particles"),
        ({"colour": 5}, "unknown parameter colour$"),
        ({"max_particles": 2e9}, "from 1 to 1000000, not 2000000000"),
        ({"max_beams": 2.5}, "whole number"),
        ({"recovery": 2}, "true or false"),
        ({"niching_strategy": "best"}, "one of multi_hypothesis, standard"),
        ({"min_particles": 3000}, r"min_particles \(3000\) exceeds max_particles \(2000\)"),
    ],
)
def test_a_refusal_says_what_is_allowed(values, message):
    with pytest.raises(ParameterError, match=message):
        resolve(values)


def test_a_small_population_needs_no_second_parameter():
    assert resolve({"max_particles": 100})["min_particles"] == 100


@pytest.mark.parametrize(
    ("given", "mended"),
    [
        ({"laser_likelihood_max_dist": -1.0}, {"laser_likelihood_max_dist": 2.0}),
        ({"min_particles": -1, "max_particles": -1}, {"min_particles": 500, "max_particles": 2000}),
        ({"min_particles": 800, "max_particles": 100}, {"max_particles": 800}),
        ({"min_particles": 3000}, {"max_particles": 3000}),
        ({"resample_interval": 0}, {"resample_interval": 1}),
        ({"laser_model_type": "sonar"}, {"laser_model_type": "likelihood_field"}),
        ({"laser_model_type": "Beam", "alpha1": -1.0, "max_particles": "many"}, {}),
    ],
)
def test_only_what_amcl_mends_at_its_start_is_mended_with_a_warning(given, mended):
    repaired, warnings = repair_like_amcl(given)
    assert repaired == given | mended
    assert sorted(warning.split()[1] for warning in warnings) == sorted(mended)
