"""`replay`, `evaluate` and `update-map` with `--site`, and the report's floors in a browser."""

import dataclasses
import json
import math

import numpy as np
import pytest
from bag_builder import EPOCH, pose_stamped, write_bag
from browser import chromium, on_map, opened, pixels
from site_bags import CAR, REAL, SHIFT, START, UPPER, ride

from niching_mcl import load_site
from niching_mcl.cli import main
from niching_mcl.core.poses import compose, separation
from niching_mcl.core.site import Floor, Site
from niching_mcl.io.bag.reader import open_bag
from niching_mcl.io.site_file import save_site
from niching_mcl.io.tum_file import read_tum

PLACED = "--initial-pose", *START, "--floor", "ground"
WALL, LANDMARK, REFLECTOR = (0x2B, 0x33, 0x40), (0x00, 0x60, 0x6B), (0xF5, 0xD4, 0x00)
LIFT, FIX, DETECTION, SCAN = (0x5B, 0x66, 0x75), (0xFF, 0x4F, 0xC3), (0x00, 0xC2, 0xC2), (0xF4, 0x36, 0x0C)


def command(*words):
    return main(list(map(str, words)))


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, (messages, truths) = tmp_path_factory.mktemp("site"), ride()
    save_site(REAL, folder / "site.yaml")
    write_bag(folder / "bag", messages + [pose_stamped("/truth", t, "map", pose) for t, _, pose in truths])
    return folder


@pytest.fixture(scope="module")
def replayed(inputs):
    options = "--site", inputs / "site.yaml", "--out", inputs / "out", "--reference", "/truth", "--mcap"
    assert command("replay", inputs / "bag", *options, *PLACED) == 0
    return json.loads((inputs / "out/summary.json").read_text())


def arrival():
    return next(time for time, floor, _ in ride()[1] if floor == UPPER)


def test_replay_follows_the_ride_and_says_the_floor_of_each_line(inputs, replayed):
    (run,), (messages, truths) = replayed["runs"], ride()
    lower, upper = run["floors"]
    assert (lower["floor"], upper["floor"], run["final_state"]) == ("ground", UPPER, "localized")
    assert 0 <= upper["stamps"][0] - EPOCH - arrival() < 15
    trajectory = read_tum(inputs / "out/trajectory.tum")
    assert math.dist(trajectory.poses[-1, :2], truths[-1][2][:2]) < 0.1
    assert np.array_equal(trajectory.poses[:, 0] > 20, trajectory.times > upper["stamps"][0] - 0.01)
    assert (run["jumps"], run["robot_faults"], replayed["warnings"]) == (0, [], [])
    assert run["reference"]["confidently_wrong"] == []
    assert replayed["fixes"] == sum(topic == "/pose_fix" for _, topic, _, _ in messages)
    assert replayed["detections"].keys() == {"tag36h11:3", "dock", "marker_9"}


@pytest.mark.parametrize("evidence", ["nothing", "tags", "a fix that names the floor"])
def test_what_the_bag_says_tells_identical_floors_apart(tmp_path, evidence):
    ground, messages = REAL.floors["ground"], [each for each in ride()[0] if each[0] < 25]
    landmarks = ground.landmarks if evidence == "tags" else {}
    save_site(
        Site({"cellar": Floor(ground.grid), "ground": Floor(ground.grid, landmarks)}), tmp_path / "s.yaml"
    )
    if evidence.startswith("a fix"):
        time, _, kind, fields = next(each for each in messages if each[1] == "/pose_fix" and each[0] > 10)
        messages.append((time, "/wifi", kind, fields | {"header": fields["header"] | {"frame_id": "ground"}}))
    options = ["--site", tmp_path / "s.yaml", "--out", tmp_path / "out", "--initial-pose", *START]
    options += ["--fix-topic", "wifi"] * evidence.startswith("a fix")
    assert command("replay", write_bag(tmp_path / "bag", messages), *options) == 0
    (run,) = json.loads((tmp_path / "out/summary.json").read_text())["runs"]
    if evidence == "nothing":
        assert run["first_localized"] is None
    else:
        assert (run["final_state"], run["floors"][-1]["floor"]) == ("localized", "ground")


def test_the_results_bag_switches_the_map_with_the_floor(inputs, replayed):
    with open_bag(inputs / "out/results.mcap") as bag:
        maps, floors, tf = (list(bag.messages([topic])) for topic in ("/map", "/floor", "/tf"))
        assert bag.counts["/pose_fix"] == replayed["fixes"]
    assert [each.content.info.origin.position.x for each in maps] == [0, SHIFT[0]]
    assert maps[1].time == next(each.time for each in floors if each.content.data == UPPER)
    frames = [each.content.transforms[0].child_frame_id for each in tf]
    assert frames.count("marker_9") == replayed["detections"]["marker_9"]


def test_the_report_shows_each_moment_on_its_floor(inputs, replayed):
    def gap(colour, point):
        return np.hypot(*(pixels(page, colour) - on_map(page, point)).T).min(initial=math.inf)

    def go_to(seconds):
        page.locator("#slider").fill(str(seconds))
        page.click("text=Whole map")

    with chromium() as browser, opened(browser, inputs / "out/report.html", ".badge") as page:
        for seconds, name, tag in (
            (24, "ground", "dock"),
            (round(replayed["duration"]) - 4, UPPER, "marker_9"),
        ):
            go_to(seconds)
            floor, truth = REAL.floors[name], min(ride()[1], key=lambda each: abs(each[0] - seconds))[2]
            caption = page.inner_text(".site")
            assert caption.startswith(f"Floor {name} · a fix · sees") and tag in caption
            assert name in page.inner_text("h3:has-text('Floor')")
            assert gap(WALL, compose(floor.grid.origin, (6.25, 1.0, 0))) < 5
            assert gap(LANDMARK, floor.landmarks[tag]) < 5 and gap(DETECTION, floor.landmarks[tag]) < 15
            assert max(gap(REFLECTOR, place) for place in floor.reflectors) < 3
            assert gap(LIFT, compose(REAL.lifts["A"][name], (0.5, 0, 0))) < 3
            assert np.hypot(*(pixels(page, FIX).mean(axis=0) - on_map(page, truth))) < 60
        go_to(2)
        assert not len(pixels(page, DETECTION)) and "sees" not in page.inner_text(".site")
        page.click(".marks .floor >> nth=1")
        assert page.inner_text(".site").startswith(f"Floor {UPPER}") and len(pixels(page, SCAN))
        assert page.locator("img").count() == 0
        page.uncheck("[data-layer=fixtures]")
        assert not len(pixels(page, REFLECTOR))


def test_a_survey_lists_what_was_seen_and_the_new_site_stands_alone(inputs, tmp_path, capsys):
    ground, upper = REAL.floors.values()
    listed = {"tag36h11:3": (7.8, 4.0, math.pi), "hidden": (0.2, 1.0, 0.0)}
    floors = {"ground": Floor(ground.grid, listed, [(4.3, 4.8), (0.2, 2.0)]), UPPER: Floor(upper.grid)}
    save_site(
        old := Site(floors | {"roof": Floor(upper.grid)}, REAL.lifts), source := tmp_path / "old/site.yaml"
    )
    options = "--site", source, "--tags", "do*", *PLACED
    assert command("update-map", inputs / "bag", *options, "--out", tmp_path / "new") == 0
    assert command("update-map", inputs / "bag", *options, "--out", source.parent) == 1
    assert load_site(source) == old
    printed = capsys.readouterr()
    assert "would replace the input" in printed.err
    assert "Tags: 2 new; 1 moved; 1 not seen" in printed.out
    assert "Reflectors: 2 new; 1 moved; 1 not seen" in printed.out

    source.parent.rename(tmp_path / "gone")
    new = load_site((tmp_path / "new").rename(tmp_path / "elsewhere") / "site.yaml")
    assert (new.lifts, new.floors["roof"]) == (REAL.lifts, Floor(upper.grid))
    kept = dataclasses.replace(
        ground, landmarks=listed | ground.landmarks, reflectors=[*ground.reflectors, (0.2, 2)]
    )
    for found, real in (new.floors["ground"], kept), (new.floors[UPPER], upper):
        assert (found.landmarks.keys(), len(found.reflectors)) == (
            real.landmarks.keys(),
            len(real.reflectors),
        )
        assert (
            np.max([separation(found.landmarks[name], pose) for name, pose in real.landmarks.items()]) < 0.08
        )
        assert np.hypot(*(found.reflectors[:, None] - real.reflectors).T).min(axis=1).max() < 0.08
        assert np.mean(found.grid.occupied != real.grid.occupied) < 0.002


def test_a_plain_map_gets_a_site_file_only_when_asked(inputs, tmp_path):
    options = (
        "--map",
        inputs / "site_map1.yaml",
        "--initial-pose",
        *START,
        "--duration",
        26,
        "--out",
        tmp_path,
    )
    assert command("update-map", inputs / "bag", *options) == 0
    assert not (tmp_path / "site.yaml").exists()
    assert command("update-map", inputs / "bag", *options, "--survey") == 0
    floor = load_site(tmp_path / "site.yaml").floors["ground"]
    assert (list(floor.landmarks), len(floor.reflectors)) == (["tag36h11:3"], 2)


def test_evaluate_takes_one_floor_and_wakes_by_its_reflectors(tmp_path, data_dir):
    folder = data_dir / "car_park"
    poles = np.loadtxt(folder / "poles.csv", delimiter=",", skiprows=1).tolist()
    site = {
        "format_version": 1,
        "floors": {"yard": {"map": str(folder / "survey.yaml"), "reflectors": poles}},
    }
    (tmp_path / "site.yaml").write_text(json.dumps(site))
    options = "--reference", folder / "reference.tum", "--trial", "wake", "--starts", 2, "--reach", "full"
    localized = []
    for source in ("--site", tmp_path / "site.yaml"), ("--map", folder / "survey.yaml"):
        assert (
            command("evaluate", folder / "drive.mcap", *source, *options, "--workers", 1, "--out", tmp_path)
            == 0
        )
        localized.append(json.loads((tmp_path / "summary.json").read_text())["runs"][0]["wake_localized"])
    assert localized == [2, 0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["replay", "--initial-pose", *CAR, "--floor", "attic"], "--floor 'attic' is not among"),
        (["replay", "--floor", "ground"], "give --initial-pose too"),
        (["replay", "--fix-topic", "gps"], "it has them on /pose_fix"),
        (["replay", "--strategy", "standard"], "needs the strategy multi_hypothesis"),
        (["evaluate", "--reference", "/truth"], "trials take a site of one floor"),
        (["update-map", "--keep", "mask.png"], "--keep takes a site of one floor"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(inputs, tmp_path, capsys, words, cause):
    assert (
        command(
            words[0], inputs / "bag", "--site", inputs / "site.yaml", "--out", tmp_path / "out", *words[1:]
        )
        == 1
    )
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()
