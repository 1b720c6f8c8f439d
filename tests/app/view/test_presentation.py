"""What the report shows of the readings themselves."""

import numpy as np
import pytest
from support.views import plain_layers

from radiomap.view import presentation
from radiomap_core.grid import Grid
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings


@pytest.mark.parametrize("block_rows", [1, 2, 100])
def test_a_cell_shows_the_mean_of_its_heard_readings_however_the_log_is_split(monkeypatch, block_rows):
    monkeypatch.setattr(presentation, "BLOCK_ROWS", block_rows)
    layers = plain_layers(np.full((2, 2, 1, 2), -80))  # at 50 and 100 m, in cells of 5 m
    position_m = np.array([[1, 1, 50], [7, 1, 90], [2, 2, 55], [7, 1, 50], [3, 3, 74]], float)
    levels_db = np.array([-60, -90, -70, np.nan, -74])
    transmitter = np.array([0, 1, 0, 0, 0], np.int32)
    samples = Samples(
        np.arange(5.0), position_m, levels_db, np.full(5, FLIGHT), transmitter, transmitter_names=("pci0", "pci1")
    )
    expected_db = np.full((2, 2, 1, 2), np.nan)
    expected_db[0, 0, 0, 0] = -68
    expected_db[1, 1, 0, 1] = -90
    np.testing.assert_array_equal(presentation.Presentation(layers, samples).measured_db, expected_db)


def test_a_reading_without_a_height_is_shown_at_the_altitude_where_it_was_mapped():
    position_m = np.c_[np.linspace(1, 30, 8), np.full(8, 1.0), np.full(8, np.nan)]
    samples = Samples(np.arange(8.0), position_m, np.linspace(-60, -70, 8), np.full(8, FLIGHT))
    layers = Reconstructor(ReconstructorSettings(method="kriging")).map_layers(
        samples, Grid((8, 8), 5.0, (0, 0)), [50, 100, 150]
    )
    survey = presentation.Presentation(layers, samples)
    middle = [False, True, False]
    assert layers.count.any((0, 2, 3)).tolist() == middle
    assert np.isfinite(survey.measured_db).any((0, 2, 3)).tolist() == middle
    assert [bool(track.lines_m) for track in survey.tracks] == middle
    assert survey.check.surveyed.any((1, 2)).tolist() == middle
