import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.errors import RadiomapError
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid

GRID = Grid((2, 3), 4.0, (10.0, -20.0))


def test_rows_run_north_and_columns_east():
    assert GRID.cell_at(21.9, -19.0) == (0, 2)
    assert GRID.centres_m()[1, 0].tolist() == [12, -14]
    assert GRID.bounds_m == (10, -20, 22, -12)


@given(st.integers(1, 900), st.integers(1, 900), st.floats(0.2, 50), st.floats(-1e5, 1e5))
def test_bounds_rounded_to_millimetres_give_the_same_shape(rows, columns, resolution_m, offset):
    grid = Grid((rows, columns), resolution_m, (offset, -offset))
    assert Grid.covering(tuple(round(edge, 3) for edge in grid.bounds_m), resolution_m).shape == grid.shape


@given(st.floats(5e3, 1e8), st.floats(1, 1e8))
def test_the_cell_size_that_a_refusal_suggests_fits(width_m, height_m):
    with pytest.raises(RadiomapError, match="past the limit") as refusal:
        Grid.covering((0, 0, width_m, height_m), 1.0)
    suggested = float(re.search(r"--resolution-m (\S+)", str(refusal.value))[1])
    assert Grid.covering((0, 0, width_m, height_m), suggested).size <= 1024**2


def test_a_thousandth_of_a_degree_has_its_known_length_across_the_antimeridian():
    anchor = Anchor(0.0, 179.9995)
    assert anchor.to_local(0.001, -179.9995) == pytest.approx([111.319, 110.574], abs=1e-3)
    assert anchor.to_geographic([111.319, 110.574]) == pytest.approx([0.001, -179.9995], abs=1e-8)
