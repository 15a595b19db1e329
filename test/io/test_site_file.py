import dataclasses
import pickle
import shutil

import numpy as np
import pytest

from niching_mcl import Floor, NichingMclError, OccupancyGrid, Site, SiteError, load_site
from niching_mcl.core import site as limits
from niching_mcl.core.errors import OutputError
from niching_mcl.io import site_file
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.io.site_file import save_site

GROUND = OccupancyGrid(np.array([[0, 100], [-1, 0]], np.int8), 0.5)
FIRST = OccupancyGrid(np.array([[0, 0, 100]], np.int8), 0.25, (1, 2, 0))
TEXT = """format_version: 1
floors:
  ground:
    map: ground.yaml
    landmarks: {tag7: [6.0, 0.0, 1.57], "tag36h11:3": [1, 5e-1]}
    reflectors: [[1.0, 2.0], [8.5, 2.0]]
  first: {map: first.yaml, landmarks: {tag7: [2, 3]}}
lifts:
  A: {ground: [8.6, 1.5, 1.57], first: [8.4, 1.5, 1.57]}
"""
SITE = Site(
    {
        "ground": Floor(GROUND, {"tag7": (6, 0, 1.57), "tag36h11:3": (1, 0.5)}, [(1, 2), (8.5, 2)]),
        "first": Floor(FIRST, {"tag7": (2, 3)}),
    },
    {"A": {"ground": (8.6, 1.5, 1.57), "first": (8.4, 1.5, 1.57)}},
)


@pytest.fixture
def written(tmp_path):
    folder = tmp_path / "site"
    folder.mkdir()
    save_map(GROUND, folder / "ground.yaml")
    save_map(FIRST, folder / "first.yaml")

    def write(text=TEXT):
        (folder / "site.yaml").write_text(text, encoding="utf-8")
        return folder / "site.yaml"

    return write


def test_a_site_file_is_read(written):
    site = load_site(path := written())
    assert site == SITE == pickle.loads(pickle.dumps(site))
    assert list(site.floors) == ["ground", "first"]
    assert site.floors["first"].map_path == path.parent / "first.yaml"
    assert site.floors["first"].reflectors.shape == (0, 2)


@pytest.mark.parametrize("change", [{"grid": GROUND}, {"landmarks": {}}, {"reflectors": [(0, 0)]}])
def test_sites_differ_if_a_floor_does(change):
    floors = {**SITE.floors, "first": dataclasses.replace(SITE.floors["first"], **change)}
    assert Site(floors, SITE.lifts) != SITE != Site(SITE.floors)


@pytest.mark.parametrize("name", ["1", "-1", "0", "010", "1.10", "no", "null", "2024-01-02", "1:30", "Süd"])
def test_a_name_stays_as_it_is_written(written, name):
    site = load_site(path := written(TEXT.replace("first:", f"{name}:").replace("tag7", name)))
    assert list(site.floors) == list(site.lifts["A"]) == ["ground", name]
    assert list(site.floors[name].landmarks) == [name]
    save_site(site, path)
    assert load_site(path) == site


def test_floors_may_share_a_map_and_an_anchor(written):
    text = "format_version: 1\nfloors:\n  1: &a {map: first.yaml, reflectors: [[1, −2]]}\n"
    low, high = load_site(written(text + "  2: {<<: *a, reflectors: }\nlifts:\n")).floors.values()
    assert low.grid is high.grid
    assert (low.reflectors.tolist(), high.reflectors.tolist()) == ([[1, -2]], [])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format_version: 1", "format_version: 2", "format_version is '2'"),
        ("format_version: 1", "", "format_version is missing"),
        ("lifts:", "elevators:", "the key 'elevators' is unknown"),
        ("reflectors:", "reflector:", "floor 'ground': the key 'reflector' is unknown"),
        ("map: first.yaml", "map: second.yaml", "floor 'first': cannot read the map file .*second.yaml"),
        ("map: first.yaml,", "", "floor 'first': `map` must name"),
        ("[2, 3]", "[2, 3, 0, 1]", r"floor 'first': landmark 'tag7' must be \[x, y\] or \[x, y, yaw\]"),
        ("[2, 3]", "23", "landmark 'tag7' must be"),
        ("[2, 3]", "[2, nan]", "landmark 'tag7' must be"),
        ("[2, 3]", "[2, true]", "landmark 'tag7' must be"),
        ("{tag7: [2, 3]}", "[tag7]", "floor 'first': landmarks must have entries"),
        ("{tag7: [2, 3]}", "{tag7: [2, 3], tag7: [4, 5]}", "line 7: 'tag7' is there twice"),
        ("[8.5, 2.0]]", "[8,5, 2,0]]", r"floor 'ground': reflector 2 must be \[x, y\]"),
        ("first: [8.4, 1.5, 1.57]", "frist: [8.4, 1.5, 1.57]", "lift 'A' stops at 'frist', but the floors"),
        ("[8.4, 1.5, 1.57]", "[8.4, 1.5]", r"lift 'A' on floor 'first' must be \[x, y, yaw\]"),
        ("  first: {", '  "": {', "floors: a name must be text of 1 to 64"),
        (TEXT, "format_version: 1", "has no floors"),
        (TEXT, "image: map.png", "this is a map, not a site file"),
    ],
    ids=range(18),
)
def test_a_bad_file_gets_one_line_that_names_the_entry(written, old, new, cause):
    with pytest.raises(SiteError, match=f"site.yaml.*{cause}") as refusal:
        load_site(written(TEXT.replace(old, new)))
    assert isinstance(refusal.value, NichingMclError)
    assert "\n" not in str(refusal.value)


def test_a_saved_site_moves_with_its_maps(written, tmp_path):
    save_site(load_site(written()), tmp_path / "site" / "new" / "site.yaml")
    moved = shutil.move(tmp_path / "site", tmp_path / "moved")
    assert load_site(moved / "new" / "site.yaml") == SITE
    assert [file.name for file in (moved / "new").iterdir()] == ["site.yaml"]


def test_maps_without_a_file_are_saved_too_and_replace_none(tmp_path):
    (tmp_path / "site_map1.png").write_text("mine")
    for site in SITE, Site.of(FIRST):
        save_site(site, tmp_path / "site.yaml")
        assert load_site(tmp_path / "site.yaml") == site
    assert (tmp_path / "site_map1.png").read_text() == "mine"


def test_a_site_is_not_saved_over_its_map(written):
    site = load_site(path := written())
    with pytest.raises(OutputError, match="its own map"):
        save_site(site, path.parent / "first.yaml")
    assert load_site(path) == SITE


def test_sizes_are_limited(written, monkeypatch):
    with pytest.raises(SiteError, match="201 floors, and the limit is 200"):
        Site({str(number): Floor(GROUND) for number in range(limits.MAX_FLOORS + 1)})
    with pytest.raises(SiteError, match="5,001 reflectors"):
        Site({"": Floor(GROUND, reflectors=np.zeros((limits.MAX_REFLECTORS + 1, 2)))})
    monkeypatch.setattr(site_file, "MAX_SITE_CELLS", 6)
    with pytest.raises(SiteError, match="floor 'first': the site has 7 cells"):
        load_site(written())
