"""GeoTIFFs as people have them."""

import io

import numpy as np
import pytest
from PIL import Image
from support.logs import HOME
from support.views import GRID, orthophoto, write_geotiff

from radiomap.export import check_report
from radiomap.view.background import read_background
from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.settings.report import ReportSettings

Affine = pytest.importorskip("rasterio").Affine
OVER_THE_GRID = Affine(5, 0, -100, 0, -5, 150)
EAST = np.broadcast_to(np.arange(60) >= 30, (1, 40, 60))
LIGHT = (255 * EAST).astype(np.uint8)
KINDS = {
    "grey": (LIGHT, {}),
    "colour": (LIGHT.repeat(3, 0), {}),
    "alpha": (np.vstack([LIGHT.repeat(3, 0), np.full_like(LIGHT, 255)]), {"photometric": "RGB", "alpha": "YES"}),
    "JPEG": (LIGHT.repeat(3, 0), {"compress": "jpeg", "photometric": "ycbcr"}),
    "palette": ((7 * EAST).astype(np.uint8), {"colours": {0: (0, 0, 0), 7: (255, 255, 255)}}),
    "five bands of 16 bits": ((1000 + 3000 * EAST).astype(np.uint16).repeat(5, 0), {}),
    "heights": ((410 + 9 * EAST).astype(np.float32), {"nodata": -9999}),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("anchor", [None, Anchor(*HOME)], ids=["in metres", "on Earth"])
def test_every_kind_is_dark_in_the_west_light_in_the_east_and_clear_around(tmp_path, kind, anchor):
    bands, options = KINDS[kind]
    path = write_geotiff(tmp_path / "site.tif", bands, anchor and anchor.crs, OVER_THE_GRID, **options)
    image = np.array(Image.open(io.BytesIO(read_background(path, GRID, anchor, 96, 99_000).webp)).convert("RGBA"))
    assert image[38, [42, 54]].ravel() == pytest.approx([0, 0, 0, 255, 255, 255, 255, 255], abs=8)
    assert image[38, [15, 21, 75, 81], 3].tolist() == [0, 255, 255, 0]  # the grid spans pixels 18 to 78


def test_a_detailed_image_shrinks_to_its_budget(tmp_path):
    noise = np.random.default_rng(0).integers(0, 255, (3, 400, 600), np.uint8)
    path = write_geotiff(tmp_path / "site.tif", noise, None, Affine(0.5, 0, -100, 0, -0.5, 150))
    assert 5_000 < len(read_background(path, GRID, None, 960, 20_000).webp) <= 20_000


def test_a_file_that_cannot_serve_is_refused_with_the_cause(tmp_path, save):
    Image.new("RGB", (9, 9)).save(tmp_path / "scan.tif")
    for name, cause in (("absent.tif", "no file"), ("scan.tif", "georeference"), (save("a,b", "x.tif"), "no GeoTIFF")):
        with pytest.raises(RadiomapError, match=cause):
            check_report(ReportSettings(background=str(tmp_path / name)))
    photo = orthophoto(tmp_path / "photo.tif")
    for anchor, cause in ((None, "no latitude"), (Anchor(47.0, 8.0), "another place")):
        with pytest.raises(RadiomapError, match=cause):
            read_background(photo, GRID, anchor, 96, 99_000)
    with pytest.raises(RadiomapError, match="damaged"):
        read_background(save(photo.read_bytes()[:100_000], "cut.tif"), GRID, Anchor(*HOME), 96, 99_000)
