"""`niching-mcl update-map`, on drives through a building that has changed."""

import dataclasses
import functools

import numpy as np
import pytest
from bag_builder import recorded, write_bag
from PIL import Image
from scipy import ndimage

from niching_mcl import OccupancyGrid, load_map
from niching_mcl.cli import main
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.sim.floor_plan import covered, draw
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import World

HALL, ANNEX, DOOR = (0.2, 0.2, 9.8, 6.8), (10.0, 1.5, 13.0, 5.5), (9.8, 3, 10.0, 4)
FIXED = [(3, 0.2, 3.2, 2.2), (6, 5, 6.2, 6.8), (0.2, 5.8, 1.5, 6.8)]
GONE, NEW, PANE = (4.5, 3, 5.5, 3.8), (2, 3.6, 3, 4.4), (0.2, 2.1, 3, 2.2)
START = 1.2, 3.0, 1.57
TOUR = (1.2, 5), (5, 4.6), (9, 4), (9, 3.5), (12, 3.5), (9, 3.5), (5, 2), (4, 2.9), (1.5, 2.9)
OLD = draw((10, 7), 0.05, [HALL], [*FIXED, GONE, PANE])
REAL = draw((14, 7), 0.05, [HALL, ANNEX, DOOR], [*FIXED, NEW])


@functools.cache
def tour():
    """Among people, and towing a cart."""
    steps = list(Simulation(World(REAL), TURTLEBOT3, seed=0, pose=START, people=0.1).follow(TOUR))
    for step in steps:
        step.scan.ranges[170:190] = 0.4
    return steps


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for name, steps in (
        ("bag", tour()),
        ("short", tour()[:30]),
        ("first", tour()[:120]),
        ("rest", tour()[120:]),
    ):
        write_bag(folder / name, recorded(steps))
    save_map(OLD, folder / "map.yaml")
    return folder


@pytest.fixture
def update(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(inputs)

    def run(*words, bags=("bag",), source="map.yaml", out=tmp_path / "out", status=0):
        words = *bags, "--map", source, "--out", out, "--initial-pose", *START, *words
        assert main(["update-map", *map(str, words)]) == status
        return None if status else load_map(out / "map.yaml")

    return run


def within(grid, box):
    return grid.cells[covered(grid.cells.shape, 0.05, [box])]


@pytest.mark.parametrize("bags", [["bag"], ["first", "rest"]])
def test_it_clears_draws_and_grows_in_the_same_frame(update, tmp_path, capsys, bags):
    new = update(bags=bags)
    assert (new.origin, new.resolution) == (OLD.origin, OLD.resolution)
    assert (within(new, GONE) == 100).mean() < 0.05
    real = REAL.occupied[:, : new.cells.shape[1]]
    to_real, to_new = (ndimage.distance_transform_edt(~cells) * 0.05 for cells in (real, new.occupied))
    is_drawn = new.occupied & ~np.pad(OLD.occupied, ((0, 0), (0, new.cells.shape[1] - 200)))
    assert to_real[is_drawn].max() <= 0.15  # so neither a person nor the cart
    assert np.mean(to_new[real & covered(real.shape, 0.05, [NEW, (10, 1, 14, 6)])] <= 0.1) > 0.8
    assert (within(new, (10.5, 2.5, 12.5, 4.5)) == 0).all()
    assert "New obstacles: " in capsys.readouterr().out
    assert min(Image.open(tmp_path / "out/changes.png").size) > 400


def test_glass_and_what_was_not_seen_stay_as_they_were(update):
    new = update()
    assert np.array_equal(within(new, PANE), within(OLD, PANE))
    assert np.array_equal(within(new, (0, 6.1, 1.2, 7)), within(OLD, (0, 6.1, 1.2, 7)))


@pytest.mark.parametrize("form", ["black on white", "colour on a transparent layer", "map file"])
def test_a_mask_protects_painted_areas(update, tmp_path, capsys, form):
    painted, mask = covered(OLD.cells.shape, 0.05, [(4, 2.5, 6, 4.3)]), tmp_path / "mask.png"
    if form == "map file":
        save_map(OccupancyGrid(100 * painted[20:, 20:], 0.05, (1, 1, 0)), mask := tmp_path / "mask.yaml")
    else:
        colours = [(255,) * 4, (0, 0, 0, 255)] if form == "black on white" else [(0,) * 4, (255, 255, 0, 255)]
        Image.fromarray(np.array(colours, np.uint8)[painted[::-1] * 1]).save(mask)
    new = update("--keep", mask)
    assert np.array_equal(within(new, GONE), within(OLD, GONE))
    assert (within(new, NEW) == 100).any()
    assert "Kept by the mask: 3.60 m²" in capsys.readouterr().out


def test_updating_again_and_again_neither_moves_nor_thickens_walls(update, tmp_path):
    first = last = update(out=tmp_path / "0")
    for count in range(1, 10):
        last = update(source=tmp_path / f"{count - 1}/map.yaml", out=tmp_path / str(count))
    assert last.origin == first.origin
    assert last.occupied.sum() == pytest.approx(first.occupied.sum(), rel=0.03)
    assert ndimage.center_of_mass(last.occupied) == pytest.approx(
        ndimage.center_of_mass(first.occupied), abs=2
    )


def test_unknown_space_that_the_input_reads_as_free_comes_out_unknown(update, tmp_path, inputs):
    text = (inputs / "map.yaml").read_text().replace("0.196", "0.25")
    (tmp_path / "humble.yaml").write_text(text.replace("map.png", str(inputs / "map.png")))
    assert (within(update(source=tmp_path / "humble.yaml"), (0.4, 6.1, 1.2, 6.6)) == -1).all()


def test_shades_of_occupancy_survive(update, tmp_path):
    cells = OLD.cells.copy()
    cells[128:132, 10:14] = 40
    save_map(dataclasses.replace(OLD, cells=cells), tmp_path / "shaded.yaml")
    assert (update(source=tmp_path / "shaded.yaml").cells[128:132, 10:14] == 40).all()


def test_refusals_name_the_cause_and_write_nothing(update, tmp_path, inputs, capsys):
    Image.new("L", (5, 5)).save(tmp_path / "small.png")
    before = (inputs / "map.png").read_bytes()
    for cause, words, options in [
        ("too little to change a map", [], {"bags": ["short"]}),
        ("would replace the input", [], {"out": inputs}),
        ("has 5 x 5 pixels, but the map 200 x 140", ["--keep", tmp_path / "small.png"], {}),
        ("takes one strategy", ["--strategy", "all"], {}),
    ]:
        update(*words, status=1, **options)
        assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert (inputs / "map.png").read_bytes() == before
