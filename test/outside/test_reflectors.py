"""Bright returns, and what they say of the pose."""

import math

import numpy as np
import pytest

from niching_mcl import Floor, Localizer, Scan, Site, load_map
from niching_mcl.core.poses import separation
from niching_mcl.evaluation.trials import site_scenarios as sites
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.scans import open_recording
from niching_mcl.io.tum_file import read_tum
from niching_mcl.outside.brightness import Brightness
from niching_mcl.outside.reflectors import spots
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.site.reflectors import lit
from niching_mcl.sim.worlds import World

TAPE = [40, 41, 200]


@pytest.mark.parametrize(
    ("dull", "bright", "found"),
    [
        ((0, 0), 8192, TAPE),
        ((100, 180), 254, TAPE),
        ((800, 3000), 9000, TAPE),
        ((0.1, 0.3), 1, TAPE),
        ((47, 47), 47, []),
    ],
)
def test_what_is_bright_is_learned_on_any_scale(dull, bright, found):
    intensities = np.random.default_rng(0).uniform(*dull, 360)
    intensities[TAPE] = bright
    ranges = Brightness().bright_ranges(
        Scan(np.full(360, 2.0), 0, math.tau / 360, 0, 10, intensities=intensities)
    )
    assert ([] if ranges is None else np.flatnonzero(ranges > 0).tolist()) == found


def test_the_noise_of_plain_walls_is_not_bright():
    rng, brightness = np.random.default_rng(0), Brightness()
    for intensities in rng.normal(1000, 100, (200, 360)):
        scan = Scan(np.full(360, 2.0), 0, math.tau / 360, 0, 10, intensities=intensities)
        assert brightness.bright_ranges(scan) is None


def test_a_run_of_bright_returns_is_one_spot_also_across_the_seam_and_a_wall_is_none():
    wall = [(x, 1.0) for x in np.arange(1, -1, -0.1)]
    bright = np.array([(3, 0.02), *wall, (-2, 0), (-2, -0.1), (3, -0.02)], np.float32).T
    assert spots(bright) == pytest.approx(np.array([(-2, -0.05), (3, 0)]))


def test_bright_things_that_are_not_listed_neither_settle_nor_unsettle():
    site, rng = Site({"hall": Floor(sites.HALL, {}, [(12.1, 0.1)])}), np.random.default_rng(0)
    for is_given, state in (False, "ambiguous"), (True, "localized"):
        localizer = Localizer(site, seed=0)
        if is_given:
            localizer.set_pose((4, 3, 0))
        for seen in Simulation(World(sites.HALL), sites.ROBOT, seed=0, pose=(4, 3, 0)).run(60, (0.3, 0.3)):
            scan = lit(seen.scan, seen.truth, sites.REFLECTORS, rng)
            assert localizer.update(seen.odom, scan).state == state


@pytest.mark.parametrize("is_given", [True, False])
def test_a_real_car_is_localized_by_fifteen_poles_alone(is_given, data_dir):
    folder = data_dir / "car_park"
    poles = np.loadtxt(folder / "poles.csv", delimiter=",", skiprows=1)
    localizer = Localizer(Site({"park": Floor(load_map(folder / "survey.yaml"), {}, poles)}), seed=0)
    with open_recording(folder / "drive.mcap", Choices()) as recording:
        readings = list(recording.readings())
    truths = read_tum(folder / "reference.tum").at(np.array([each[0] for each in readings]) / 1e9, 0.25)
    first = np.flatnonzero(np.isfinite(truths[:, 0]))[0]
    if is_given:
        localizer.set_pose(truths[first])
    estimates = [localizer.update(*reading[1:]) for reading in readings[first:]]
    judged = [
        (each, truth) for each, truth in zip(estimates, truths[first:], strict=True) if np.isfinite(truth[0])
    ]
    errors = [separation(each.pose, truth)[0] for each, truth in judged if each.state == "localized"]
    assert len(errors) > (0.9 if is_given else 0.5) * len(judged)
    assert np.median(errors) < 0.06 and max(errors) < 1
