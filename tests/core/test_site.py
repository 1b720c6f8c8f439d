from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.rig import GRID, open_site

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.site import Site

HOME = Anchor(47.5, 8.0)


def test_a_site_survives_its_message_and_a_damaged_one_is_refused():
    obstacles = np.random.default_rng(0).random(GRID.shape) < 0.1
    site = open_site(obstacles=obstacles, fence=shapely.Point(0, 0).buffer(40), anchor=HOME, margin_m=2.0)
    copy = Site.from_json(site.to_json())
    assert (copy.grid, copy.anchor, copy.fence, copy.margin_m) == (GRID, HOME, site.fence, 2)
    assert np.array_equal(copy.obstacles, obstacles)
    for text in ("", "[]", site.to_json()[:-30], replace(site, obstacles=obstacles[:3]).to_json()):
        with pytest.raises(RadiomapError, match="damaged"):
            Site.from_json(text)


def test_layers_buildings_and_transmitters_survive_it_too():
    height_m, known = np.random.default_rng(0).uniform(0, 40, GRID.shape), {'a, "b"': (1.0, 2.0, 3.0)}
    site = open_site(layer_m=(10.0, 30.0), height_m=height_m, clearance_m=2.0, floor_db=-99.0, transmitters_m=known)
    copy = Site.from_json(replace(site, flight=3, allowed=shapely.box(0, 0, 9, 9)).to_json())
    assert (copy.altitudes_m, copy.floor_db, copy.transmitters_m, copy.flight) == ((10, 30), -99, known, 3)
    assert np.array_equal(copy.volume.blocked, [height_m > 8, height_m > 28])
    assert copy.allowed.area == 81
