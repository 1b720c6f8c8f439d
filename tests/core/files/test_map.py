import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radiomap_core.errors import RadiomapError
from radiomap_core.estimate import Estimate, PriorCheck
from radiomap_core.files.atomic import replacing
from radiomap_core.files.map import load_map, save_map
from radiomap_core.files.truth import load_truth
from radiomap_core.geo.geodesy import Anchor
from radiomap_core.grid import Grid

LEVELS = np.array([[-70.0, -68, -72], [-50, -90, -70]])
ESTIMATE = Estimate(
    Grid((2, 3), 2.5, (1.0, -4.0)), LEVELS, np.full((2, 3), 2.0), 0.5, np.eye(2, 3, dtype=int),
    Anchor(47.4, 8.5), 30.0, PriorCheck(40, 1.0, 2.0, 0.0, 1.1),
)  # fmt: skip


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "map.npz"
    save_map(path, ESTIMATE, threshold_db=-70)
    return path


def test_a_saved_map_opens_whole_and_serves_as_a_truth(saved):
    for name, value in vars(load_map(saved)).items():
        assert np.all(value == getattr(ESTIMATE, name)), name
    assert np.array_equal(load_truth(saved).rss_dbm[0, 0], LEVELS)


def test_coverage_probability_is_the_normal_tail(saved):
    assert np.load(saved)["coverage_probability"][0] == pytest.approx([0.5, 0.8413, 0.1587], abs=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rss_dbm": LEVELS * np.nan}, "rss_dbm holds values that are not finite"),
        ({"rss_dbm": LEVELS[0]}, "rows and columns"),
        ({"rss_dbm": np.array([{}])}, "damaged"),
        ({"resolution_m": -1}, "cell size"),
        ({"origin_m": [1, 2, 3]}, "origin_m has the shape"),
        ({"height_m": np.zeros((5, 5))}, "height_m has the shape"),
        ({"format_version": 2}, "upgrade radiomap"),
    ],
)
def test_a_wrong_map_is_refused_with_its_cause(saved, tmp_path, change, cause):
    np.savez(tmp_path / "bad.npz", **{**np.load(saved), **change})
    with pytest.raises(RadiomapError, match=cause):
        load_truth(tmp_path / "bad.npz")


@given(st.floats(0, 0.999), st.booleans())
def test_a_damaged_file_is_refused_or_still_right(saved, where, cut):
    data = bytearray(saved.read_bytes())
    at = int(where * len(data))
    data[at] ^= 0x5A
    damaged = saved.with_name("damaged.npz")
    damaged.write_bytes(data[:at] if cut else data)
    try:
        levels = load_map(damaged).rss_dbm
    except RadiomapError as refusal:
        assert "damaged.npz" in str(refusal)
    else:
        assert np.array_equal(levels, LEVELS)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "map.npz"
    path.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(path) as file:
        file.write(b"half of the new")
        raise OSError("the disk is full")
    assert [(item.name, item.read_text()) for item in tmp_path.iterdir()] == [("map.npz", "old")]
