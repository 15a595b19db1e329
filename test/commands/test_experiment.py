import csv

import numpy as np
import pytest
from distributed import LocalCluster
from PIL import Image

from niching_mcl.cli import main
from niching_mcl.evaluation.experiments import cost, kidnap, one_dimensional
from niching_mcl.evaluation.experiments.scalar_filtering import Problem
from niching_mcl.evaluation.experiments.statistics import interval


def conduct(name, out, *options):
    assert main(["experiment", name, "--out", str(out), *options]) == 0
    with (out / "results.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("name", "strategy", "rows", "measure"),
    [
        ("diversity", "kld", 8, "steps"),
        ("capacity", "multi_hypothesis", 1, "population"),
        ("compactness", "standard", 1, "msse"),
        ("accuracy", "standard", 2, "error"),
        ("one_dimensional", "none", 36, "ks"),
        ("four_rooms", "multi_hypothesis", 1, "last_population"),
        ("cost", "standard", 1, "last_weighed"),
        ("kidnap", "standard", 3, "entropy"),
        ("clusters", "clustered_no_draw", 1, "resampled"),
    ],
)
def test_writes_results_and_a_figure(tmp_path, name, strategy, rows, measure):
    results = conduct(name, tmp_path, "--runs", "1", "--strategy", strategy, "--workers", "1")
    assert len(results) == rows
    assert all(float(row[measure]) > 0 for row in results)
    assert np.array(Image.open(tmp_path / f"{name}.png").convert("L")).std() > 10


def test_one_core_two_cores_a_cluster_and_a_resumed_run_agree(tmp_path):
    options = "--strategy", "standard", "--runs"
    conduct("diversity", tmp_path / "resumed", *options, "1", "--workers", "1")
    resumed = conduct("diversity", tmp_path / "resumed", *options, "2", "--workers", "1")
    assert conduct("diversity", tmp_path / "cores", *options, "2", "--workers", "2") == resumed
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = conduct(
            "diversity", tmp_path / "dask", *options, "2", "--scheduler", cluster.scheduler_address
        )
    assert remote == resumed


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--runs", "0"], "--runs"),
        (["--seed", "-1"], "--seed"),
        (["--workers", "0"], "workers"),
        (["--strategy", "genetic"], "no strategy genetic"),
        (["--scheduler", "nonsense://"], "no Dask scheduler"),
    ],
)
def test_a_bad_option_gets_one_line(tmp_path, capsys, options, cause):
    assert main(["experiment", "capacity", "--out", str(tmp_path), *options]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_the_grid_posterior_is_the_kalman_filters_where_the_problem_is_linear(monkeypatch):
    monkeypatch.setattr(Problem, "observed", lambda _, x: x)
    problem = Problem("autoregressive", None, 0.5, symmetric=False)
    _, observations = problem.simulate(np.random.default_rng(0))
    grid, masses = problem.posteriors(observations)
    mean, variance = 0.0, 5.26315
    for observation, mass in zip(observations, masses, strict=True):
        mean, variance = 0.9 * mean, 0.81 * variance + 1
        gain = variance / (variance + 0.25)
        mean, variance = mean + gain * (observation - mean), (1 - gain) * variance
        assert (mass @ grid, mass @ (grid - mean) ** 2) == pytest.approx((mean, variance), abs=1e-3)


def test_sharing_keeps_both_wells():
    def symmetry(rule):
        runs = [
            one_dimensional.run("double_well", 0.24, 1.0, True, 20, "multinomial", rule, seed)
            for seed in range(20)
        ]
        return interval(runs, "ms")

    assert symmetry("deb").low > symmetry("none").high


def test_clusters_that_no_draw_thins_out_keep_their_twins():
    held = [
        kidnap.run("rectangle", variant, 0)["all_held"]
        for variant in ("clustered_no_draw", "clustered_one_draw")
    ]
    assert held[0] > 0.9 > 0.2 > held[1]


def test_genetic_operators_weigh_twice_as_many_poses():
    plain, genetic = (cost.run(strategy, 0)["last_weighed"] for strategy in ("standard", "genetic"))
    assert (plain, genetic) == pytest.approx((961, 2 * 961), rel=0.05)


def test_intervals_match_the_textbook():
    assert interval([{"x": n < 8} for n in range(10)], "x") == pytest.approx((0.8, 0.490, 0.943), abs=1e-3)
    assert interval([{"x": x} for x in (1.0, 3.0, None)], "x") == pytest.approx((2, 0.04, 3.96))
