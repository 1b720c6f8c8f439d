import errno
import os

import numpy as np
import pytest
from support.rig import GRID, open_site

from radiomap.pipelines import flight_results
from radiomap.pipelines.flight_results import FlightResults
from radiomap_core.estimate import Estimate
from radiomap_core.files.map import load_map
from radiomap_core.layers import Layers
from radiomap_core.ros.messages import BridgeStatus
from radiomap_core.samples import Samples
from radiomap_core.status import PlannerStatus
from radiomap_reconstructor.ros.outputs import Snapshot
from radiomap_reconstructor.settings import ReconstructorNodeSettings


@pytest.fixture
def checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(flight_results, "CHECKPOINT_S", 0)

    def write(level_dbm, survey_id="survey"):
        site = open_site(survey_id=survey_id)
        results = FlightResults(ReconstructorNodeSettings(out=str(tmp_path)), site)
        ones = np.ones(GRID.shape)
        layers = Layers.of(Estimate(GRID, level_dbm * ones, ones, 1.0, ones))
        return results.note(Snapshot(site, layers, Samples.empty(), BridgeStatus(), PlannerStatus()), 0.1)

    return write


def test_a_saved_map_is_the_old_one_or_the_new_one(tmp_path, monkeypatch, checkpoint):
    def full(file):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert checkpoint(-50) == ""
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert "No space left" in checkpoint(-60)
    assert load_map(tmp_path / "map.npz").rss_dbm.max() == -50
    assert checkpoint(-70) == ""
    assert load_map(tmp_path / "map.npz").rss_dbm.max() == -70


def test_a_reconstructor_never_overwrites_another_survey(tmp_path, checkpoint):
    checkpoint(-50)
    assert "already holds a survey" in checkpoint(-60, "another")
    assert load_map(tmp_path / "map.npz").rss_dbm.max() == -50
