"""report.html in a real browser."""

import numpy as np
import pytest
from bag_builder import drive, pose_stamped, recorded, write_bag
from browser import chromium, opened, pixels
from playwright.sync_api import expect

from niching_mcl.cli import main
from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import compose
from niching_mcl.evaluation.metrics import Errors
from niching_mcl.evaluation.report import series
from niching_mcl.evaluation.report.moments import choose_rows
from niching_mcl.evaluation.track import TrackBuilder
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.io.recording.scans import Reading
from niching_mcl.sim.worlds import asymmetric

HOSTILE = "</script><img src=x onerror=alert(1)><!--$data"
MOVE = (5e5, 4e6, 0.6)
"""The map is turned and far from the origin."""

SCAN, WALL, LOCALIZED = (0xF4, 0x36, 0x0C), (0x2B, 0x33, 0x40), (0x00, 0x9E, 0x73)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, grid = tmp_path_factory.mktemp("report"), asymmetric().grid
    save_map(OccupancyGrid(grid.cells, grid.resolution, compose(MOVE, grid.origin)), folder / "map.yaml")
    truth = [pose_stamped("/truth", step.time, "map", compose(MOVE, step.truth)) for step in drive()]
    bag = write_bag(folder / "<b>bag", recorded(frames=("odom", HOSTILE, "laser")) + truth)
    options = ["--map", folder / "map.yaml", "--reference", "/truth", "--strategy", "standard", "crowding"]
    start = ["--initial-pose", *compose(MOVE, drive()[0].truth)]
    assert main(list(map(str, ["replay", bag, "--out", folder / "out", *options, *start]))) == 0
    return folder / "out" / "report.html"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, report):
    with opened(browser, report, ".badge") as page:
        yield page


def test_strategies_stand_side_by_side_and_names_stay_plain_text(page):
    assert page.locator("figcaption strong").all_inner_texts() == ["standard", "crowding"]
    assert page.locator("#figures thead th").all_inner_texts() == ["", "standard", "crowding"]
    assert all(title in page.inner_text("#charts") for title in ("Position error", "Quality", "Hypotheses"))
    assert HOSTILE in page.inner_text("#input")
    assert "<b>bag" in page.inner_text("h1")
    assert page.locator("img, b").count() == 0


def test_the_scan_is_drawn_on_the_walls_and_follows_the_slider(page):
    assert len(pixels(page, LOCALIZED)) > 50
    last = pixels(page, SCAN)
    page.fill("#slider", "2")
    expect(page.locator("#clock")).to_have_text("0:02.0 / 0:19.8")
    scan = pixels(page, SCAN)
    assert scan.tolist() != last.tolist()
    page.uncheck("[data-layer=scan]")
    assert not len(pixels(page, SCAN))
    walls = pixels(page, WALL)
    gaps = [np.hypot(*(walls - point).T).min() for point in scan[::5]]
    assert np.percentile(gaps, 90) < 4


def test_keys_step_and_play_runs_to_the_end(page):
    page.fill("#slider", "2")
    page.keyboard.press("ArrowRight")
    expect(page.locator("#clock")).to_contain_text("0:02.2 /")
    page.select_option("#speed", "100")
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("0:19.8 / 0:19.8", timeout=60_000)


def test_between_two_moments_the_slider_rests_on_one(page):
    page.fill("#slider", "2.13")
    assert (page.input_value("#slider"), page.inner_text("#clock")) == ("2.2", "0:02.2 / 0:19.8")


def long_track():
    builder = TrackBuilder()
    for row in range(1000):
        state = State.LOST if row == 333 else State.LOCALIZED
        reading = Reading(row * 10**9, (0, 0, 0), None)
        builder.add(reading, Estimate((0, 0, 0), np.eye(3), state, 1.0, (), True), 0.0)
    return builder.track()


def test_a_long_run_is_thinned_but_keeps_its_bad_moment_its_marks_and_its_last_scan(monkeypatch):
    monkeypatch.setattr(series, "MAX_POINTS", 20)
    assert series.track_series(long_track())["state"] == [0] * 6 + [2] + [0] * 13
    rows = choose_rows([long_track()], compared=np.array([957]), marked=[777], limit=20)
    assert rows.tolist() == sorted([*range(0, 950, 50), 957, 333, 334, 777, 999])


def test_thinning_neither_bridges_a_gap_nor_moves_an_error_across_it(monkeypatch):
    monkeypatch.setattr(series, "MAX_POINTS", 2)
    rows = np.r_[0:3, 900:907]
    errors = Errors(rows, np.where(rows < 900, 0.1, 40.0), np.zeros(10), np.zeros((10, 3)))
    curve = series.error_series(long_track(), errors)
    assert (curve["time"], curve["position"]) == ([0, None, 900, 902], [0.1, None, 40, 40])


def test_the_maps_changes_are_a_layer_and_its_worst_place_is_marked(browser, tmp_path):
    cells = asymmetric().grid.cells.copy()
    cells[0, 30:70], cells[18:21, 44:47] = 0, 100
    save_map(OccupancyGrid(np.pad(cells, ((5, 0), (0, 0))), 0.1, (0, -0.5, 0)), tmp_path / "map.yaml")
    words = write_bag(tmp_path / "bag", recorded()), "--map", tmp_path / "map.yaml", "--out", tmp_path / "out"
    assert main(list(map(str, ["replay", *words, "--initial-pose", *drive()[0].truth]))) == 0
    with opened(browser, tmp_path / "out/report.html", ".badge") as page:
        assert page.inner_text("#appeared") != "appeared 0.0 m²"
        assert len(pixels(page, (0xA0, 0x52, 0x2D))) and len(pixels(page, (0x45, 0xC1, 0xF0)))
        page.uncheck("[data-layer=changes]")
        assert not len(pixels(page, (0xA0, 0x52, 0x2D)))
        page.locator("#worst button").first.click()
        assert float(page.input_value("#slider")) < 19
