"""`niching-mcl check-map`, and its page in a browser."""

import json
import math
import re

import numpy as np
import pytest
import yaml
from browser import chromium, click_map, on_map, opened, pixels, view

from niching_mcl import Floor, Localizer, OccupancyGrid, load_site
from niching_mcl.cli import main
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import compose, relative
from niching_mcl.evaluation.map_check.page import site_entries
from niching_mcl.evaluation.map_check.survey import figures
from niching_mcl.evaluation.map_check.waking import Drive, Outcome, Place, Verdict
from niching_mcl.evaluation.trials.relocalizing import wake
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.sim import worlds
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.site.simulation import SiteSimulation

NAME = "<img src=x onerror=alert(1)>.yaml"
QUICK = "--drives", "1", "--remedies", "0"
ORIGIN = 30.0, -20.0, 0.5
BLUE = 0x0B, 0x5C, 0xD5
BARE = Floor(worlds.rectangle().grid)


def check(path, *options):
    assert main(["check-map", str(path), "--out", str(path.parent / "out"), *options]) == 0
    return json.loads((path.parent / "out/summary.json").read_text())


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ring")
    save_map(worlds.ring_landmark().grid, folder / NAME)
    return folder, check(folder / NAME, "--drives", "2", "--remedies", "0")


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """A bare room, in which every pose has a twin. Its map is turned."""
    path = tmp_path_factory.mktemp("room") / "map.yaml"
    save_map(grid := OccupancyGrid(worlds.rectangle().grid.cells, 0.1, ORIGIN), path)
    return grid, path, check(path, "--drives", "16", "--remedies", "1", "--kinds", "box")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def nearest(summary, point):
    return min(summary["places"], key=lambda place: math.dist(place["pose"][:2], point))


def test_corners_look_alike_and_corridors_fix_nothing(ring):
    summary = ring[1]
    corner = nearest(summary, (13.4, 1.6))
    assert (corner["verdict"], nearest(summary, (13.4, 7.5))["verdict"]) == ("look_alike", "corridor")
    for twin in worlds.ring().symmetric_poses(corner["pose"])[1:]:
        assert min(math.dist(twin[:2], each[:2]) for each in corner["look_alikes"]) < 0.3
    assert (summary["warnings"], summary["remedies"], summary["boxes"]) == ([], None, [])


def test_a_box_painted_into_the_map_does_what_was_promised(room, tmp_path):
    grid, _, summary = room
    (box,) = summary["boxes"]
    before, promised = summary["figures"], box["figures"]
    assert (before["found"], before["median_distance"]) == (0, None) and promised["found"] > 0.85
    cells = grid.cells.copy()
    for offset in np.mgrid[-1:1:20j, -1:1:20j].reshape(2, -1).T * 0.49 * box["side"]:
        x, y, _ = relative(ORIGIN, compose((box["x"], box["y"], box["yaw"]), (*offset, 0)))
        cells[int(y / 0.1), int(x / 0.1)] = 100
    save_map(painted := OccupancyGrid(cells, 0.1, ORIGIN), tmp_path / "map.yaml")

    # The places are spread anew. The margins are about three standard errors of the differences.
    again = check(tmp_path / "map.yaml", "--drives", "16", "--remedies", "0")
    ended = (again["shares"]["unique"] - summary["shares"]["unique"]) / (1 - summary["shares"]["unique"])
    assert ended == pytest.approx(box["share"], abs=0.05)
    assert again["figures"]["found"] == pytest.approx(promised["found"], abs=0.15)
    assert again["figures"]["median_distance"] == pytest.approx(promised["median_distance"], rel=0.5)

    # And the same places with `relocalize`'s own path follower, at the lidar's full rate.
    places, world, fields = (
        [each for each in again["places"] if each["drive"]][:8],
        worlds.World(painted),
        MapFields(painted),
    )
    wakes = [wake(world, fields, 1, True, pose=tuple(place["pose"])) for place in places]
    assert sum(each["found"] for each in wakes) >= 7
    driven = np.mean([place["drive"]["distance"] for place in places])
    assert np.mean([each["driven"] for each in wakes]) == pytest.approx(driven, rel=0.5)


@pytest.fixture(scope="module")
def markers(tmp_path_factory):
    """A smaller bare room, checked for a tag and for reflectors."""
    path = tmp_path_factory.mktemp("markers") / "map.yaml"
    cells = draw((7.2, 4.2), 0.1, [(0.1, 0.1, 7.1, 4.1)]).cells
    save_map(OccupancyGrid(cells, 0.1, ORIGIN), path)
    return path, check(path, "--drives", "8", "--remedies", "1", "--kinds", "tag", "reflectors")


@pytest.mark.parametrize("kind", ["tag", "reflectors"])
def test_a_line_pasted_into_a_site_file_does_what_was_promised(markers, kind):
    path, summary = markers
    (promised,) = (each["figures"] for each in summary["remedies"] if each["kind"] == kind)
    (line,) = (
        each for each in site_entries(summary, BARE) if each.startswith("landmarks") == (kind == "tag")
    )
    assert summary["figures"]["found"] == 0 and promised["found"] > 0.85
    (file := path.with_name(f"{kind}.yaml")).write_text(
        f"format_version: 1\nfloors:\n  ground:\n    map: map.yaml\n    {line}\n"
    )
    out = path.with_name(kind)
    assert (
        main(["check-map", "--site", str(file), "--out", str(out), "--drives", "8", "--remedies", "0"]) == 0
    )
    assert json.loads((out / "summary.json").read_text())["figures"] == promised

    # And from other places, with the simulator's own robot at its full rate, which only wanders.
    site, driven = load_site(file), []
    for seed in range(4):
        simulation, localizer = SiteSimulation(site, seed=seed), Localizer(site, seed=seed)
        for seen in simulation.run(round(summary["drive_limit"] / TURTLEBOT3.speed / TURTLEBOT3.period)):
            for name, pose in simulation.detections(seen.truth).items():
                localizer.add_detection(name, pose, stamp=seen.time)
            if (estimate := localizer.update(seen.odom, seen.scan)).state == "localized":
                break
        assert estimate.state == "localized" and math.dist(estimate.pose[:2], seen.truth[:2]) < 0.2
        driven.append(seen.time * TURTLEBOT3.speed)
    assert np.median(driven) <= promised["p90_distance"]


def test_the_lines_keep_what_the_floor_has_already(markers):
    listed = Floor(BARE.grid, {"dock": (1, 2)}, [(3, 4)])
    entries = yaml.safe_load("\n".join(site_entries(markers[1], listed)))
    assert list(entries["landmarks"]) == ["dock", "tag36h11:0"] and entries["landmarks"]["dock"] == [1, 2]
    assert len(entries["reflectors"]) == 4 and entries["reflectors"][0] == [3, 4]


def test_the_page_offers_the_lines_to_paste(browser, markers):
    path, summary = markers
    with opened(browser, path.parent / "out/report.html", width=390) as page:
        assert all(line in page.inner_text("body") for line in site_entries(summary, BARE))
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_each_drive_stands_for_its_part_of_the_doubtful_places():
    drives = [Drive(Outcome.FOUND, 2), Drive(Outcome.FOUND, 8), Drive(Outcome.WRONG, 1), None, None, None]
    places = [Place((0, 0, 0), 0, Verdict.UNIQUE, [])] * 4
    places += [Place((0, 0, 0), 0, Verdict.CORRIDOR, [], drive) for drive in drives]
    assert figures(places) == pytest.approx((0.4, 0.8, 0.2, 2, None, 0.2 * (2 + 8 + 50), 3))


def test_it_agrees_with_wakes_at_the_same_places(tmp_path):
    world, agreements = worlds.asymmetric(), []
    save_map(world.grid, tmp_path / "map.yaml")
    summary = check(tmp_path / "map.yaml", *QUICK)
    assert 0.1 < summary["shares"]["unique"] < 0.9
    for place in summary["places"][::6]:
        localizer = Localizer(world.grid, seed=1)
        steps = Simulation(world, TURTLEBOT3, seed=1, pose=place["pose"]).run(3, (0, 0))
        state = [localizer.update(step.odom, step.scan) for step in steps][-1].state
        agreements.append((state == "localized") == (place["verdict"] == "unique"))
    assert np.mean(agreements) >= 0.9


def test_a_picked_place_stays_and_lists_its_look_alikes_and_names_stay_text(browser, ring):
    folder, summary = ring
    with opened(browser, folder / "out/report.html") as page:
        assert page.inner_text("h1") == f"Check of {NAME}"
        corner = nearest(summary, (13.4, 1.6))
        click_map(page, corner["pose"])
        panel = page.locator("#picked").bounding_box()
        page.mouse.move(panel["x"], panel["y"], steps=10)
        assert "x {:.2f}, y {:.2f}".format(*corner["pose"]) in page.inner_text("#chosen")
        assert "could be elsewhere" in page.inner_text("#chosen")
        listed = [re.findall(r"-?[\d.]+", text) for text in page.locator("#look-alikes li").all_inner_texts()]
        assert np.array(listed, float) == pytest.approx(np.array(corner["look_alikes"]), abs=0.006)
        blue = pixels(page, BLUE)
        assert all(np.hypot(*(blue - on_map(page, twin)).T).min() < 8 for twin in corner["look_alikes"])
        assert "No box was tried" in page.inner_text("#advice")


def test_the_keyboard_picks_a_place(browser, ring):
    folder, summary = ring
    with opened(browser, folder / "out/report.html") as page:
        for key in "Tab", "Shift+ArrowLeft", "Shift+ArrowLeft", "Enter":
            page.keyboard.press(key)
        place = nearest(summary, view(page)[:2])
        assert "x {:.2f}, y {:.2f}".format(*place["pose"]) in page.inner_text("#chosen")


def test_the_page_gives_the_drives_and_draws_the_box_where_it_was_tried(browser, room):
    _, path, summary = room
    (box,) = summary["boxes"]
    with opened(browser, path.parent / "out/report.html", width=390) as page:
        assert f"Half need at most {box['figures']['median_distance']:.1f} m" in page.inner_text("#findings")
        page.click("#findings button")
        assert view(page)[:2] == pytest.approx([box["x"], box["y"]])
        assert np.hypot(*(pixels(page, BLUE) - on_map(page, (box["x"], box["y"]))).T).min() < 2
        page.click("text=Whole map")
        click_map(page, next(place for place in summary["places"] if place["drive"])["pose"])
        assert "from here found that no drive tells the look-alikes apart" in page.inner_text("#drive")
        assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_faults_of_the_file_are_flagged(tmp_path):
    cells = draw((6, 6), 0.2, [(1.6, 1.6, 4.4, 4.4)]).cells
    save_map(OccupancyGrid(cells, 0.2, (0, 0, 0.3)), path := tmp_path / "map.yaml")
    path.write_text(path.read_text().replace("0.196", "0.25"))
    warnings = " ".join(check(path, "--fov", "180", "--range", "8", *QUICK)["warnings"])
    for fault in "turns unknown space", "reaches the image's edge", "origin is rotated", "cells of 0.2 m":
        assert fault in warnings


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--fov", "nan"], "--fov must be"),
        (["--range", "0"], "--range must"),
        (["--drives", "0"], "--drives must"),
        ([], "no free space"),
    ],
)
def test_refusals(tmp_path, capsys, options, cause):
    save_map(OccupancyGrid(np.zeros((50, 50)), 0.1), tmp_path / "map.yaml")
    assert main(["check-map", str(tmp_path / "map.yaml"), "--out", str(tmp_path / "out"), *options]) == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
