"""`niching-mcl check-map`, and its page in a browser."""

import json
import math

import numpy as np
import pytest
from browser import chromium, opened

from niching_mcl import Localizer, OccupancyGrid
from niching_mcl.cli import main
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.sim import worlds
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation

NAME = "<img src=x onerror=alert(1)>.yaml"


def check(path, *options):
    assert main(["check-map", str(path), "--out", str(path.parent / "out"), *options]) == 0
    return json.loads((path.parent / "out/summary.json").read_text())


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring")
    save_map(worlds.ring_landmark().grid, folder / NAME)
    return folder, check(folder / NAME)


def nearest(summary, point):
    return min(summary["places"], key=lambda place: math.dist(place["pose"][:2], point))


def test_corners_look_alike_corridors_fix_nothing_and_boxes_go_where_the_landmark_is_not(ring):
    summary = ring[1]
    corner = nearest(summary, (13.4, 1.6))
    assert (corner["verdict"], nearest(summary, (13.4, 7.5))["verdict"]) == ("look_alike", "corridor")
    for twin in worlds.ring().symmetric_poses(corner["pose"])[1:]:
        assert min(math.dist(twin[:2], each[:2]) for each in corner["look_alikes"]) < 0.3
    assert 1 <= len(summary["boxes"]) <= 5 and summary["warnings"] == []
    assert math.dist((summary["boxes"][0]["x"], summary["boxes"][0]["y"]), (0.6, 7.5)) > 3


def test_it_agrees_with_wakes_at_the_same_places(tmp_path):
    world, agreements = worlds.asymmetric(), []
    save_map(world.grid, tmp_path / "map.yaml")
    summary = check(tmp_path / "map.yaml")
    assert 0.1 < summary["shares"]["unique"] < 0.9
    for place in summary["places"][::6]:
        localizer = Localizer(world.grid, seed=1)
        steps = Simulation(world, TURTLEBOT3, seed=1, pose=place["pose"]).run(3, (0, 0))
        state = [localizer.update(step.odom, step.scan) for step in steps][-1].state
        agreements.append((state == "localized") == (place["verdict"] == "unique"))
    assert np.mean(agreements) >= 0.9


def test_the_page_links_a_place_to_its_look_alikes_and_names_stay_text(ring):
    folder, summary = ring
    with chromium() as browser, opened(browser, folder / "out/report.html", "circle") as page:
        assert page.inner_text("h1") == f"Check of {NAME}"
        assert page.locator("circle").count() == len(summary["places"])
        assert page.locator(".box").count() == page.locator("#boxes li").count() == len(summary["boxes"])
        corner = nearest(summary, (13.4, 1.6))
        dot = page.locator("circle").nth(summary["places"].index(corner))
        dot.hover()
        assert page.locator("#links line").count() == len(corner["look_alikes"])
        assert "could be elsewhere" in page.inner_text("#chosen")
        before, picture = dot.bounding_box(), page.locator("#map image").bounding_box()
        assert (before["x"] - picture["x"]) / picture["width"] == pytest.approx(13.2 / 15, abs=0.03)
        assert (before["y"] - picture["y"]) / picture["height"] == pytest.approx(13.2 / 15, abs=0.03)
        page.mouse.wheel(0, -100)
        page.wait_for_function(
            f"() => document.querySelector('circle').getBoundingClientRect().width > {before['width']} * 1.1"
        )


def test_faults_of_the_file_are_flagged(tmp_path):
    cells = draw((6, 6), 0.2, [(1.6, 1.6, 4.4, 4.4)]).cells
    save_map(OccupancyGrid(cells, 0.2, (0, 0, 0.3)), path := tmp_path / "map.yaml")
    path.write_text(path.read_text().replace("0.196", "0.25"))
    warnings = " ".join(check(path, "--fov", "180", "--range", "8")["warnings"])
    for fault in "turns unknown space", "reaches the image's edge", "origin is rotated", "cells of 0.2 m":
        assert fault in warnings


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--fov", "nan"], "--fov must be"), (["--range", "0"], "--range must"), ([], "no free space")],
)
def test_refusals(tmp_path, capsys, options, cause):
    save_map(OccupancyGrid(np.zeros((50, 50)), 0.1), tmp_path / "map.yaml")
    assert main(["check-map", str(tmp_path / "map.yaml"), "--out", str(tmp_path / "out"), *options]) == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
