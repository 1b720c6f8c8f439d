import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks.__main__ import paper, speed
from benchmarks.paper.summary import summarise
from benchmarks.settings import PaperSettings, SpeedSettings
from benchmarks.speed import timings
from benchmarks.speed.memory import peak_bytes
from radiomap_core.resources import DEFAULT_TRUTH, shipped


def benchmarks(*words):
    command = [sys.executable, "-m", "benchmarks", *map(str, words)]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=300)


def test_quick_benchmark_compares_every_contender_and_resumes(tmp_path, capsys, few_nodes):
    paper(PaperSettings(quick=True, threads=1), tmp_path)
    printed = capsys.readouterr().out
    rows = json.loads((tmp_path / "results.json").read_text())["contenders"]
    assert set(rows) == {"power", "db", "coverage", "paper", "random", "drue", "lawnmower"}
    truth_mw = 10 ** (np.load(shipped(DEFAULT_TRUTH))["rss_dbm"][:48, :48].astype(float) / 10)
    for name, row in rows.items():
        found_mw = 10 ** (np.load(tmp_path / "runs" / f"{name}_0000.npz")["rss_dbm"] / 10)
        assert row["nmse"]["mean"] == pytest.approx(np.sum((found_mw - truth_mw) ** 2) / np.sum(truth_mw**2), rel=1e-3)
    for name in ("maps", "trajectories", "nmse"):
        assert np.asarray(Image.open(tmp_path / f"{name}.png")).std() > 10

    kept, lost = tmp_path / "runs" / "paper_0000.npz", tmp_path / "runs" / "coverage_0000.npz"
    written_ns = kept.stat().st_mtime_ns
    lost.unlink()
    paper(PaperSettings(quick=True, threads=1), tmp_path)
    assert capsys.readouterr().out == printed
    assert kept.stat().st_mtime_ns == written_ns
    refused = benchmarks("paper", "--out", tmp_path)
    assert refused.returncode == 2
    assert "was started with" in refused.stderr


def test_summary_matches_a_hand_count():
    def run(last):
        curve = np.array([10.0, last])
        return {"steps": np.array([0, 100]), "nmse": curve, "rmse_db": curve} | dict.fromkeys(
            ("cover90", "misclassified"), np.array(0.5)
        )

    row = summarise({"db": [run(0), run(4)], "drue": [run(8), run(8)], "lawnmower": [run(9), run(3)]})["db"]
    assert row["nmse_gain_over_drue"] == pytest.approx(0.75)
    assert row["nmse"] == {"mean": 2, "std": 2, "steps_to_match_lawnmower": 50, "maps_lost_to_lawnmower": 1}


def test_peak_memory_is_that_of_a_process_of_its_own():
    assert 1e6 < timings.in_own_process(peak_bytes) < peak_bytes()


def test_quick_speed_benchmark_measures_us_and_every_peer(tmp_path, monkeypatch, few_nodes):
    monkeypatch.setattr(timings, "in_own_process", lambda work: work())
    speed(SpeedSettings(quick=True, threads=1), tmp_path)
    figures = json.loads((tmp_path / "speed.json").read_text())
    ours = figures["reconstruction"]
    assert ours["samples"] == pytest.approx(2300, rel=0.05)
    assert ours["times_faster_than_paper"] == pytest.approx(ours["paper_s"] / ours["flow_s"])
    assert all(seconds > 0 for seconds in figures["stages"].values())
    assert {"networkx_s", "paper_s", "uaps_s"} <= set(figures["planning"])
