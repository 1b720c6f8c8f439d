"""Reading the viewer as a person would: from its pixels and its text."""

import io

import numpy as np
from matplotlib import colormaps
from PIL import Image
from support.views import GRID

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]


def on_screen(page, iy, ix):
    """A cell's centre in the window. On so small a map, the picture of the cells is the grid's own box."""
    box = page.locator(".raster").bounding_box()
    rows, columns = GRID.shape
    return box["x"] + (ix + 0.5) / columns * box["width"], box["y"] + (1 - (iy + 0.5) / rows) * box["height"]


def patch(page, iy, ix, side=2):
    """(side, side, 3) pixels about a cell's centre."""
    page.locator("#map").scroll_into_view_if_needed()
    x, y = on_screen(page, iy, ix)
    png = page.screenshot(clip={"x": x - side / 2, "y": y - side / 2, "width": side, "height": side})
    return np.array(Image.open(io.BytesIO(png)).convert("RGB"), int)


def viridis_value(colour, low, high):
    """The value that a colour stands for, by matplotlib's own table."""
    table = colormaps["viridis"](np.arange(256), bytes=True)[:, :3].astype(int)
    return low + (high - low) * np.square(np.asarray(colour, int)[..., None, :3] - table).sum(-1).argmin(-1) / 255


def click_cell(page, iy, ix, tap=False):
    """The facts that the viewer then lists."""
    page.locator("#map").scroll_into_view_if_needed()
    page.evaluate("document.getElementById('point').replaceChildren()")
    (page.touchscreen.tap if tap else page.mouse.click)(*on_screen(page, iy, ix))
    page.wait_for_selector("#point dl")
    cells = page.locator("#point dl > *").all_text_contents()
    return dict(zip(cells[::2], cells[1::2], strict=True))
