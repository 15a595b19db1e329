import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from niching_mcl.core.errors import MapError
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.io.maps.map_file import load_map, save_map

GREYS = np.array([[0, 205, 254], [254, 254, 0]], np.uint8)
GRID = OccupancyGrid(np.array([[0, 0, 100], [100, -1, 0]]), 0.05, (1.0, -2.0, 0.5))
YAML = """\
# Büro
image: map.png
mode: trinary
resolution: 0.05
origin: [1.0, -2.0, 0.5]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(text=YAML, encoding="utf-8", image=None, suffix="png"):
        (image or Image.fromarray(GREYS)).save(tmp_path / f"map.{suffix}")
        (tmp_path / "map.yaml").write_bytes(text.replace("map.png", f"map.{suffix}").encode(encoding))
        return load_map(tmp_path / "map.yaml")

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_any_encoding_gives_the_same_map(load, encoding):
    assert load(YAML.replace("\n", "\r\n"), encoding) == GRID


@pytest.mark.parametrize(
    "spelling",
    [("0.05", "5e-2"), ("1.0", "1"), ("trinary", "Trinary"), ("negate: 0", "negate: False"), (": ", ":\t")],
)
def test_any_spelling_gives_the_same_map(load, spelling):
    assert load(YAML.replace(*spelling)) == GRID


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [
        ("L", "pgm"),
        ("L", "bmp"),
        ("RGB", "bmp"),
        ("RGB", "png"),
        ("RGBA", "png"),
        ("LA", "png"),
        ("P", "png"),
    ],
)
def test_any_image_format_gives_the_same_map(load, mode, suffix):
    assert load(image=Image.fromarray(GREYS).convert(mode), suffix=suffix) == GRID


def test_16_bit_images_are_scaled(load, tmp_path):
    deep = GREYS.astype(np.uint16) * 257
    assert load(image=Image.fromarray(deep)) == GRID
    (tmp_path / "deep.pgm").write_bytes(b"P5\n# comment\n3 2\n65535\n" + deep.astype(">u2").tobytes())
    assert load(YAML.replace("map.png", "deep.pgm")) == GRID


def test_transparent_pixels_are_unknown(load):
    image = Image.fromarray(GREYS).convert("RGBA")
    image.putpixel((0, 0), (0, 0, 0, 254))
    assert load(image=image).cells.tolist() == [[0, 0, 100], [-1, -1, 0]]


@pytest.mark.parametrize(
    ("change", "cells"),
    [
        (("trinary", "scale"), [100, 100, 67, 0]),
        (("trinary", "RAW"), [0, 50, -1, -1]),
        (("negate: 0", "negate: 1"), [0, -1, -1, 100]),
    ],
)
def test_modes(load, change, cells):
    image = Image.fromarray(np.array([[0, 50, 128, 255]], np.uint8))
    assert load(YAML.replace(*change), image=image).cells.tolist() == [cells]


@pytest.mark.parametrize("folder", ["/home/someone/maps/", "C:\\maps\\"])
def test_an_image_path_of_another_computer_falls_back_to_the_file_beside(load, caplog, folder):
    assert load(YAML.replace("map.png", folder + "map.png")) == GRID
    assert "does not exist; using" in caplog.text


def test_warns_only_when_unknown_space_becomes_free(load, caplog):
    load()
    assert not caplog.text
    assert load(YAML.replace("0.196", "0.25")).cells[1, 1] == 0
    assert "free_thresh 0.25 turns unknown space" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("resolution: 0.05\n", ""), "has no resolution"),
        (("0.05", "0"), "resolution must be from"),
        (("0.05", "0,05"), "resolution must be a finite number, not '0,05'"),
        (("1.0, ", ""), r"origin must be \[x, y, yaw\]"),
        (("1.0", ".nan"), "origin must be a finite number"),
        (("0.65", "65"), "occupied_thresh <= 1"),
        (("trinary", "binary"), "mode must be one of"),
        (("map.png", "gone.png"), "gone.png: No such file"),
        (("map.png", "map.yaml"), "not a PGM, PNG, BMP"),
        (("0.5]", "0.5"), "not valid YAML, line 6"),
        ((YAML, ""), "is empty"),
    ],
)
def test_a_malformed_map_is_refused_with_its_cause(load, change, cause):
    with pytest.raises(MapError, match=cause) as refusal:
        load(YAML.replace(*change))
    assert "\n" not in str(refusal.value)


def test_a_cut_off_image_is_refused(load, tmp_path):
    (tmp_path / "cut.pgm").write_bytes(b"P5\n30 20\n255\n" + bytes(100))
    with pytest.raises(MapError, match="cut off"):
        load(YAML.replace("map.png", "cut.pgm"))


def test_an_oversized_image_is_refused_by_its_header(load, tmp_path):
    load()
    png = (tmp_path / "map.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", 30_000, 30_000) + png[24:29]
    (tmp_path / "huge.png").write_bytes(png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:])
    with pytest.raises(MapError, match="30000 x 30000 cells, and the limit is"):
        load(YAML.replace("map.png", "huge.png"))


def test_a_saved_map_loads_unchanged(tmp_path):
    cells = np.random.default_rng(0).choice([-1, 0, 100], (1100, 1000))  # more than one strip
    grid = OccupancyGrid(cells, 0.03, (5e5, 4e6, -1.0))
    save_map(grid, tmp_path / "saved.yaml")
    assert load_map(tmp_path / "saved.yaml") == grid


def test_real_maps_load(data_dir):
    paths = [path for path in data_dir.glob("maps/*/*.yaml") if path.stem != "invalid_image"]
    assert paths
    for path in paths:
        grid = load_map(path)
        assert grid.free.any()
        assert grid.occupied.any()
