import numpy as np
import pytest
from pyproj import Proj

from radiomap_core.geo.geodesy import Anchor


@pytest.mark.parametrize(
    ("latitude", "longitude", "side_m"),
    [(47.4, 8.5, 500), (47.4, 8.5, 0), (-33.9, 151.2, 5e3), (78.2, 15.6, 3e4), (-16.8, 180.0, 500), (89.999, 0.0, 500)],
)
def test_a_long_track_is_projected_as_its_points_would_be_one_by_one(latitude, longitude, side_m):
    anchor = Anchor(latitude, longitude)
    xy_m = np.random.default_rng(0).uniform(-side_m, side_m, (6000, 2))
    xy_m[[0, 7]] = [(4e5, -9e5), (np.nan, np.nan)]
    degrees = np.column_stack(Proj(anchor.crs)(*xy_m.T, inverse=True)[::-1])
    np.testing.assert_allclose(anchor.to_geographic(xy_m), degrees, rtol=0, atol=2e-9)
    found_m = anchor.to_local(*degrees.T)
    assert not np.isfinite(found_m[7]).any()
    np.testing.assert_allclose(np.delete(found_m, 7, 0), np.delete(xy_m, 7, 0), rtol=0, atol=2e-4)
