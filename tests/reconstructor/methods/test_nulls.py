import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.grid import Grid
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.methods.kriging.nulls import nulls_db
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.observations import Observations

IY, IX = np.indices((64, 64))
FREE_SPACE_DB = -10 * np.log10((IY - 40) ** 2 + (IX - 20) ** 2 + 150)
LANES = IY % 6 == 0
NULL = (np.abs(IY - 12) <= 2) & (np.abs(IX - 50) <= 2)


def test_a_null_stays_in_the_map_and_changes_neither_the_noise_nor_the_map_elsewhere():
    observed_db = np.where(LANES, FREE_SPACE_DB + np.random.default_rng(0).normal(0, 1, LANES.shape), np.nan)
    without, kriging = (
        Conditioning(Observations.of_grid(Grid((64, 64), 4.0), observed_db - depth * NULL), Networks())
        for depth in (0, 30)
    )
    change_db = (kriging.kriged_db - without.kriged_db)[0]
    assert kriging.covariance.noise_db == pytest.approx(1, rel=0.15)
    assert change_db[12, 50] == pytest.approx(-30, abs=6)
    assert np.abs(change_db[np.hypot(IY - 12, IX - 50) > 14]).max() < 0.3


def test_a_steady_slope_and_ordinary_noise_hold_no_null():
    noise_db = np.random.default_rng(0).uniform(-6, 6, LANES.shape)
    for level_db in (FREE_SPACE_DB, 0.3 * IX, noise_db):
        assert not nulls_db(np.where(LANES, level_db, np.nan)).any()


@given(st.integers(0, 9999), st.integers(1, 30), st.integers(1, 30))
def test_nulls_only_lower_the_map_and_ignore_the_offset(seed, rows, columns):
    rng = np.random.default_rng(seed)
    observed_db = np.where(rng.random((rows, columns)) < 0.3, rng.standard_cauchy((rows, columns)), np.nan)
    observed_db[0, 0] = 0
    found_db = nulls_db(observed_db)
    assert (found_db <= 0).all()
    assert nulls_db(observed_db + 77) == pytest.approx(found_db, abs=1e-6)
