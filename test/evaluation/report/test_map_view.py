"""The map view, on each page that has one."""

import numpy as np
import pytest
from bag_builder import drive, recorded, write_bag
from browser import MAP, chromium, drag_map, on_map, opened, pixels, view

from niching_mcl import OccupancyGrid
from niching_mcl.cli import main
from niching_mcl.io.maps.map_file import save_map
from niching_mcl.sim.floor_plan import draw

WALL = 0x2B, 0x33, 0x40
LABELS = """() => {
    const labels = [], prototype = CanvasRenderingContext2D.prototype, { fillText } = prototype;
    prototype.fillText = function (...words) { labels.push(words); fillText.apply(this, words); };
    document.querySelector("[aria-label='Zoom out']").click();
    return Promise.resolve().then(() => labels);
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module", params=["check-map", "replay"])
def shared_page(request, browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("view")
    save_map(
        OccupancyGrid(draw((4, 3), 0.1, [(0.1, 0.1, 3.9, 2.9)]).cells, 0.1, (10, 20, 0)), folder / "map.yaml"
    )
    words = {
        "check-map": [folder / "map.yaml", "--drives", 1, "--remedies", 0],
        "replay": [write_bag(folder / "bag", recorded(drive()[:2])), "--map", folder / "map.yaml"],
    }
    assert main(list(map(str, [request.param, *words[request.param], "--out", folder / "out"]))) == 0
    with opened(browser, folder / "out/report.html") as page:
        for layer in page.locator("[data-layer]:visible").all():  # they would hide the walls
            layer.uncheck()
        yield page


@pytest.fixture
def page(shared_page):
    shared_page.focus(MAP)
    shared_page.keyboard.press("0")
    return shared_page


def test_the_walls_the_axes_and_the_scale_agree_with_the_map_frame(page):
    labels = page.evaluate(LABELS)
    walls = pixels(page, WALL)
    for point in (10.05, 21.2), (13.95, 21.2), (11.3, 20.05), (11.3, 22.95):
        assert np.hypot(*(walls - on_map(page, point)).T).min() < 3
    for axis, name in enumerate("xy"):
        ticks = [(float(text[2:]), at[axis]) for text, *at in labels if text.startswith(f"{name} ")]
        assert len(ticks) >= 2
        assert all(abs(on_map(page, (metres, metres))[axis] - pixel) < 5 for metres, pixel in ticks)
    (metres,) = (float(text[:-2]) for text, *at in labels if text.endswith(" m") and max(at) < 30)
    dark = pixels(page, (0x1C, 0x24, 0x30))
    assert np.ptp(dark[abs(dark[:, 1] - 23.5) < 1][:, 0]) == pytest.approx(metres * view(page)[2], abs=3)


def test_keys_and_the_mouse_pan_and_zoom(page):
    x, y, scale = view(page)
    for key in "ArrowRight", "ArrowUp", "+":
        page.keyboard.press(key)
    assert view(page) == pytest.approx([x + 20 / scale, y + 20 / scale, 1.5 * scale])
    page.keyboard.press("-")
    drag_map(page, 20, -20)
    assert view(page) == pytest.approx([x, y, scale])
    page.mouse.wheel(0, -100)
    page.wait_for_function(
        f"() => JSON.parse(document.querySelector('.map canvas').dataset.view)[2] > {scale}"
    )


def test_zoom_and_pan_have_limits_and_a_reset(page):
    whole = view(page)
    for key in ["Shift+ArrowLeft"] * 10 + ["+"] * 6:
        page.keyboard.press(key)
    assert view(page)[2] == 400 and view(page)[0] > max(whole[0] - 900 / whole[2], 5)
    assert page.get_attribute("[aria-label='Zoom in']", "aria-disabled") == "true"
    for key in ["-"] * 8:
        page.keyboard.press(key)
    assert whole[2] / 5 < view(page)[2] < whole[2]
    page.click("button:text('Whole map')")
    assert view(page) == whole


def test_a_pinch_zooms_about_the_fingers(page):
    scale, box, point = view(page)[2], page.locator(MAP).bounding_box(), (11.5, 21.8)
    x, y = on_map(page, point)
    session = page.context.new_cdp_session(page)
    for kind, gaps in ("touchStart", (-40, 40)), ("touchMove", (-80, 80)), ("touchEnd", ()):
        fingers = [{"x": box["x"] + x + gap, "y": box["y"] + y, "id": i} for i, gap in enumerate(gaps)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    assert view(page)[2] == pytest.approx(2 * scale, rel=0.02)
    assert on_map(page, point) == pytest.approx((x, y), abs=2)
