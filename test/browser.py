"""The product's pages in a real browser."""

import contextlib
import json
import os
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

MAP = ".map canvas >> nth=0"
_FIND_PIXELS = """(canvas, colour) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let i = 0; i < data.length / 4; i++) {
        if (data[4 * i + 3] > 100 && colour.every((value, k) => Math.abs(data[4 * i + k] - value) < 12)) {
            found.push(`${i % canvas.width} ${Math.floor(i / canvas.width)}`);
        }
    }
    return found.join(" ");
}"""


@contextlib.contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on the PATH: install it, or set CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextlib.contextmanager
def opened(browser, path, ready="canvas[data-view]", width=1280):
    """The page, once `ready` is there. It must raise no error, open no dialog and ask for nothing."""
    page, trouble = browser.new_page(offline=True, viewport={"width": width, "height": 720}), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
    page.on(
        "request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url)
    )
    page.goto(path.as_uri())
    page.wait_for_selector(ready)
    yield page
    page.close()
    assert not trouble


def pixels(page, colour, canvas=MAP):
    """N x 2: where a canvas has that colour."""
    return np.array(page.locator(canvas).evaluate(_FIND_PIXELS, list(colour)).split(), int).reshape(-1, 2)


def view(page, canvas=MAP):
    """The x and y in the middle of a map, and its pixels a metre."""
    return json.loads(page.get_attribute(canvas, "data-view"))


def on_map(page, point, canvas=MAP):
    """The pixel of a map's canvas at which a point of the map frame lies."""
    (x, y, scale), box = view(page, canvas), page.locator(canvas).bounding_box()
    return box["width"] / 2 + (point[0] - x) * scale, box["height"] / 2 - (point[1] - y) * scale


def click_map(page, point):
    page.click(MAP, position=dict(zip("xy", on_map(page, point), strict=True)))


def drag_map(page, right, down):
    page.hover(MAP)
    box = page.locator(MAP).bounding_box()
    page.mouse.move(x := box["x"] + 150, y := box["y"] + 100)
    page.mouse.down()
    page.mouse.move(x + right, y + down, steps=2)
    page.mouse.up()
