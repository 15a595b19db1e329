"""The report tells the truth about each moment, and leads to those that matter."""

import dataclasses
import json
import re

import numpy as np
import pytest
from bag_builder import drive, pose_stamped, recorded, write_bag
from browser import MAP, chromium, click_map, drag_map, on_map, opened, pixels, view
from playwright.sync_api import expect

from niching_mcl import Scan
from niching_mcl.cli import main
from niching_mcl.evaluation.report import page as report_page
from niching_mcl.evaluation.report import series
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.sim import worlds
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation

BLUE, TRUTH, WRONG = (0x0B, 0x5C, 0xD5), (0x5C, 0x6B, 0x00), (0x4A, 0x04, 0x4E)
FIRST = 5  # the story's excerpt starts at this scan, and there are five scans a second


def replayed(folder, grid, messages, *options):
    """With few moments and coarse curves, as of a long run."""
    save_map(grid, folder / "map.yaml")
    words = (
        "replay",
        write_bag(folder / "bag", messages),
        "--map",
        folder / "map.yaml",
        "--out",
        folder / "out",
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_page, "MAX_SNAPSHOTS", 12)
        patch.setattr(series, "MAX_POINTS", 15)
        assert main(list(map(str, [*words, *options]))) == 0
    return folder / "out"


def reference_at(row):
    """It is 2 m off from 4 to 6 s, 3 m off at 5 s, and missing from 9 to 15 s."""
    x, y, yaw = drive()[FIRST + row].truth
    return None if 45 <= row < 75 else (x + (20 <= row <= 30) * 2 + (row == 25), y, yaw)


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    steps = list(drive())
    for row in 80, 90:
        steps[FIRST + row] = dataclasses.replace(steps[FIRST + row], scan=Scan([], 0, 0.1, 0, 5))
    poses = ((step.time, reference_at(row)) for row, step in enumerate(steps[FIRST:]))
    messages = recorded(steps) + [pose_stamped("/truth", time, "map", pose) for time, pose in poses if pose]
    options = "--reference", "/truth", "--start", 0.9, "--initial-pose", *steps[FIRST].truth
    return replayed(tmp_path_factory.mktemp("story"), worlds.asymmetric().grid, messages, *options)


@pytest.fixture(scope="module")
def doubt(tmp_path_factory):
    """A symmetric room, and no pose given."""
    world = worlds.rectangle()
    messages = recorded(list(Simulation(world, TURTLEBOT3, seed=0, pose=world.start).run(50)))
    options = "--strategy", "multi_hypothesis", "standard"
    return replayed(tmp_path_factory.mktemp("doubt"), world.grid, messages, *options)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, story):
    with opened(browser, story / "report.html") as page:
        yield page


def readouts(page, title):
    return [text.strip() for text in page.locator(f"#charts h3:has-text('{title}') span").all_inner_texts()]


def numbers(text):
    return [float(number) for number in re.findall(r"-?\d[\d.]*", text)]


def trajectory(folder):
    return np.loadtxt(folder / "trajectory.tum")[:, 1:3]


def test_a_gap_in_the_reference_is_a_gap(page):
    page.fill("#slider", "12")
    assert readouts(page, "Position error") == readouts(page, "Heading error") == ["not compared"]
    assert not len(pixels(page, TRUTH))
    curve = pixels(page, BLUE, "[aria-label='Position error over time']")[:, 0]
    seconds = 18.8 * (curve - curve.min()) / np.ptp(curve)
    assert not ((seconds > 10) & (seconds < 14)).any() and (seconds < 8).any() and (seconds > 16).any()


def test_every_readout_is_of_the_scan_on_the_clock_up_to_the_last(page, story):
    poses, rows = trajectory(story), []
    page.fill("#slider", "0")
    while not rows or rows[-1] < len(poses) - 1:
        rows.append(row := round(5 * numbers(page.inner_text("#clock"))[1]))
        assert numbers(page.inner_text(".pose"))[:2] == pytest.approx(poses[row], abs=0.006)
        fit, hypotheses, _ = numbers(page.inner_text(".details"))
        assert (readouts(page, "Quality"), readouts(page, "Hypotheses")) == (
            [f"{fit:g}%"],
            [f"{hypotheses:g}"],
        )
        if truth := reference_at(row):
            (text,) = readouts(page, "Position error")
            metres = numbers(text)[0] / (100 if "cm" in text else 1)
            assert metres == pytest.approx(np.hypot(*(poses[row] - truth[:2])), rel=0.01, abs=1e-4)
        page.keyboard.press("ArrowRight")
        assert len(rows) < 40
    assert len(rows) > 12


def test_the_worst_error_and_the_wrong_stretch_have_a_time_a_mark_and_a_button(page, story):
    figures = json.loads((story / "summary.json").read_text())["runs"][0]["reference"]
    assert (figures["time_of_worst_error"], figures["confidently_wrong"]) == (5, [[4, 6]])
    assert len(pixels(page, WRONG, "[aria-label='State over time']")) > 50
    assert len(pixels(page, WRONG, "[aria-label='Position error over time']"))
    page.click("button:has-text('0:04.0 Confidently wrong for 2.0 s')")
    assert page.input_value("#slider") == "4"
    page.click("button:has-text('0:05.0 Worst error')")
    assert numbers(readouts(page, "Position error")[0])[0] == pytest.approx(
        figures["position_error"]["max"], abs=0.01
    )
    assert np.hypot(*(pixels(page, TRUTH) - on_map(page, reference_at(25))).T).min() < 3
    assert np.hypot(*(pixels(page, WRONG) - on_map(page, trajectory(story)[25])).T).min() < 16


def test_times_say_that_they_are_an_excerpts(page, story):
    assert json.loads((story / "summary.json").read_text())["excerpt"] == {"start": 0.9, "duration": None}
    assert "starts 0.9 s into the bag" in page.inner_text("header")
    assert page.inner_text("#clock") == "0:18.8 / 0:18.8 of the excerpt"


def test_a_warning_has_its_times_and_count_and_leads_there(page):
    (warning,) = page.locator("#warnings li").all_inner_texts()
    assert warning.startswith("2 times, 0:16 to 0:18: the scan has no usable reading")
    page.click("#warnings button")
    assert page.input_value("#slider") == "16"


def test_following_gives_way_to_dragging_and_to_the_whole_map(page, story):
    page.click("button:text('Whole map')")
    whole = view(page)
    page.check("#follow")
    page.fill("#slider", "0")
    x, y, scale = view(page)
    assert (x, y) == pytest.approx(trajectory(story)[0], abs=0.01)
    drag_map(page, 30, 0)
    assert view(page) == pytest.approx([x - 30 / scale, y, scale]) and not page.is_checked("#follow")
    page.check("#follow")
    page.click("button:text('Whole map')")
    assert view(page) == whole and not page.is_checked("#follow")


@pytest.mark.parametrize("control", ["[aria-label='Zoom in']", "[data-layer=scan]"])
def test_space_plays_and_does_not_press_the_last_control_again(page, control):
    page.click(control)
    before = view(page), page.is_checked("[data-layer=scan]")
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Pause"
    assert (view(page), page.is_checked("[data-layer=scan]")) == before


def test_after_a_click_on_the_route_the_arrow_keys_step(page, story):
    click_map(page, trajectory(story)[20])
    expect(page.locator("#slider")).to_be_focused()
    time = float(page.input_value("#slider"))
    page.keyboard.press("ArrowRight")
    assert 2 < time < float(page.input_value("#slider")) < 8


@pytest.mark.parametrize("width", [1280, 390])
def test_doubts_are_in_sight_with_their_reason_and_nothing_is_cut_off(browser, doubt, width):
    with opened(browser, doubt / "report.html", width=width) as page:
        expect(page.locator(".doubt").first).to_be_in_viewport(ratio=0.9)
        assert page.locator("#slider").bounding_box()["width"] > 300
        for number, figure in enumerate(page.locator("figure").all()):
            canvas = MAP.replace("0", str(number))
            page.focus(canvas)
            for key in ["+"] * 6 + ["Shift+ArrowUp"] * 3:
                page.keyboard.press(key)
            figure.locator(".doubt").first.click()
            reason = figure.locator(".reason").inner_text()
            assert reason and reason in figure.locator(".doubt").first.inner_text()
            expect(page.locator(canvas)).to_be_in_viewport(ratio=0.99)
            (x, y), box = (
                on_map(page, numbers(figure.locator(".pose").inner_text()), canvas),
                page.locator(canvas).bounding_box(),
            )
            assert 0 < x < box["width"] and 0 < y < box["height"]
        assert readouts(page, "Hypotheses") == [
            f"{numbers(each)[1]:g}" for each in page.locator(".details").all_inner_texts()
        ]
        is_cut = "(all) => all.some((each) => each.scrollWidth > each.clientWidth)"
        assert not page.locator("html, figure, figcaption, figcaption *").evaluate_all(is_cut)


def test_a_run_that_was_never_localized_does_not_judge_the_map(browser, doubt, page):
    with opened(browser, doubt / "report.html") as unsure:
        assert "The map was not judged: multi_hypothesis was never localized" in unsure.inner_text("#worst")
        assert not unsure.is_visible("#appeared")
    assert "in which multi_hypothesis was localized" in page.inner_text("#worst")
