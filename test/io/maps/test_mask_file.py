import numpy as np
import pytest
from PIL import Image, ImageDraw

from niching_mcl.io.maps.map_file import map_picture, save_map
from niching_mcl.io.maps.mask_file import load_mask
from niching_mcl.sim.floor_plan import draw

GRID = draw((4, 3), 0.1, [(0.2, 0.2, 3.8, 2.8)], [(1.5, 1.2, 1.8, 1.5)])
PAINTED = np.zeros(GRID.cells.shape, bool)
PAINTED[10:20, 10:20] = True
CLEAR, WHITE, BLACK = (0, 0, 0, 0), (255, 255, 255, 255), (0, 0, 0, 255)


def painted(path, background, paint, stray=None):
    picture = Image.new("RGBA", (40, 30), background) if background else map_picture(GRID).convert("RGBA")
    layer = Image.new("RGBA", picture.size)
    ImageDraw.Draw(layer).rectangle((10, 10, 19, 19), paint)
    picture.alpha_composite(layer)
    if stray:
        picture.putpixel((30, 5), stray)
    picture.save(path)
    return path


@pytest.mark.parametrize(
    ("background", "paint", "stray"),
    [
        (CLEAR, (0, 0, 0, 204), None),
        (CLEAR, (255, 255, 255, 60), (0, 0, 0, 3)),
        (WHITE, BLACK, (255, 255, 255, 254)),
        (WHITE, BLACK, CLEAR),
        (WHITE, (255, 255, 0, 100), None),
        ((205, 205, 205, 255), (0, 0, 0, 204), None),
        (None, (255, 0, 0, 80), None),
    ],
    ids=["80% opaque", "faint white", "alpha 254", "an erased pixel", "highlighter", "on grey", "on the map"],
)
def test_a_mask_is_taken_as_it_was_painted(tmp_path, caplog, background, paint, stray):
    mask = load_mask(painted(tmp_path / "mask.png", background, paint, stray), GRID)
    assert np.array_equal(mask.occupied, PAINTED)
    assert caplog.messages == []


@pytest.mark.parametrize("background", [CLEAR, (205, 205, 205, 255)])
def test_a_map_file_may_have_thin_paint_and_any_free_thresh(tmp_path, caplog, background):
    save_map(GRID, path := tmp_path / "mask.yaml")
    path.write_text(path.read_text().replace("0.196", "0.25"))
    painted(tmp_path / "mask.png", background, (0, 0, 0, 204))
    assert np.array_equal(load_mask(path, GRID).occupied, PAINTED)
    assert caplog.messages == []


@pytest.mark.parametrize(
    ("background", "paint", "warning"),
    [(WHITE, CLEAR, "nothing is painted"), (BLACK, WHITE, "nearly all"), (None, BLACK, "paint in colour")],
)
def test_a_mask_that_is_probably_a_mistake_gets_a_warning(tmp_path, caplog, background, paint, warning):
    load_mask(painted(tmp_path / "mask.png", background, paint), GRID)
    assert len(caplog.messages) == 1 and warning in caplog.text
