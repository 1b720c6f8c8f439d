import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file

import radiomap
from radiomap_core.errors import RadiomapError
from radiomap_core.resources import shipped
from radiomap_core.settings import ReconstructorSettings
from radiomap_core.settings.train import TrainSettings
from radiomap_reconstructor.networks.architectures import FIRST_NETWORKS, NETWORKS
from radiomap_reconstructor.networks.channels import SOURCE_INPUTS
from radiomap_reconstructor.networks.torch_network import TorchNetwork
from radiomap_reconstructor.networks.weights import save_weights
from radiomap_reconstructor.training.library import Library
from radiomap_reconstructor.training.loop import train
from radiomap_reconstructor.training.site_flights import survey_site

QUICK = {"batch": 1, "validation_batches": 1, "threads": 1}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Free-space maps in the format of map.npz, and two sites."""
    folder = tmp_path_factory.mktemp("maps")
    iy, ix = np.indices((128, 128))
    for number, (y, x) in enumerate(np.random.default_rng(0).uniform(0, 128, (4, 2))):
        rss_dbm = -20 - 10 * np.log10((iy - y) ** 2 + (ix - x) ** 2 + 100)
        np.savez(folder / f"{number}.npz", rss_dbm=rss_dbm, resolution_m=4.0, origin_m=[0, 0])
    for name in ("etoile", "munich"):
        shutil.copy(shipped(f"models/sites/{name}.npz"), folder)
    return folder


def test_a_resumed_run_ends_with_the_weights_of_an_unbroken_one(data, tmp_path):
    settings = TrainSettings(steps=5, validate_every=2, **QUICK)
    list(train(data, tmp_path / "whole", settings))
    for report in train(data, tmp_path / "broken", settings):
        if report.step == 3:
            break
    assert [report.step for report in train(data, tmp_path / "broken", settings)] == [3, 4, 5]
    whole, resumed = (load_file(tmp_path / name / "flow.safetensors") for name in ("whole", "broken"))
    assert np.abs(whole["source.head.weight"]).max() > 0
    assert all(np.array_equal(whole[name], resumed[name]) for name in whole)

    with pytest.raises(RadiomapError, match="started with seed 0"):
        list(train(data, tmp_path / "broken", TrainSettings(seed=1, **QUICK)))


@pytest.mark.parametrize(("method", "figure"), [("paper", "velocity"), ("drue", "rmse_db")])
def test_training_lowers_the_held_out_loss_and_its_weights_reconstruct(data, tmp_path, method, figure):
    list(train(data, tmp_path, TrainSettings(method=method, steps=80, validate_every=10, learning_rate=4e-3, **QUICK)))
    log = [json.loads(line) for line in (tmp_path / f"{method}.jsonl").read_text().splitlines()]
    assert log[-1][figure] < 0.9 * log[0][figure]
    settings = ReconstructorSettings(method=method, weights=str(tmp_path / f"{method}.safetensors"), paper_steps=5)
    assert np.isfinite(radiomap.reconstruct([[-50, np.nan], [np.nan, -60]], settings=settings).rss_dbm).all()


def test_two_processes_under_torchrun_share_their_gradients(data, tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2", "--rdzv-backend=c10d"]
    torchrun += ["--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1", "-m", "radiomap", "train", data]
    flags = ["--method=paper", "--steps=3", "--batch=1", "--validation-batches=1", "--threads=1"]
    done = subprocess.run([*torchrun, "--out", tmp_path / "two", *flags], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    list(train(data, tmp_path / "one", TrainSettings(method="paper", steps=3, **QUICK)))
    one, two = (load_file(tmp_path / name / "paper.safetensors")["velocity.head.weight"] for name in ("one", "two"))
    assert np.abs(two).max() > 0
    assert not np.array_equal(one, two)  # the first process alone sees exactly what a single process sees


def test_fine_tuning_begins_at_the_given_weights(data, tmp_path):
    prior = shipped("models/paper.safetensors")
    list(train(data, tmp_path, TrainSettings(method="paper", start_from=str(prior), steps=2, **QUICK)))
    before, after = (load_file(path)["velocity.stem.weight"] for path in (prior, tmp_path / "paper.safetensors"))
    assert 0 < np.abs(after - before).max() < 1e-3 < before.std()
    with pytest.raises(RadiomapError, match="for paper, not flow"):
        list(train(data, tmp_path, TrainSettings(start_from=str(prior), **QUICK)))


@pytest.mark.parametrize("seed", range(12))
def test_a_training_surveys_readings_are_of_its_truth(data, seed):
    survey = survey_site(Library(sorted(data.glob("[em]*.npz"))), np.random.default_rng(seed))
    passes, true_db = survey.passes, survey.passes.at(survey.truth_db)
    assert np.median(np.abs(passes.level_db - true_db)[~passes.below]) < 5
    assert not passes.below.any() or np.median(true_db[passes.below]) < passes.floor_db + 5


def test_fine_tuning_weights_of_format_1_begins_at_their_answers():
    torch.manual_seed(0)
    old, new = (TorchNetwork(*designs["flow"]["source"]) for designs in (FIRST_NETWORKS, NETWORKS))
    torch.nn.init.normal_(old.head.weight)
    new.start_from({name: tensor.numpy() for name, tensor in old.state_dict().items()})
    shown = torch.randn(1, len(SOURCE_INPUTS), 16, 16)
    assert torch.allclose(new(shown), old(shown[:, :10]), atol=1e-3)


def test_training_revives_a_silent_block(data, tmp_path):
    weights = {name: array.astype(float) for name, array in load_file(shipped("models/paper.safetensors")).items()}
    weights["velocity.middle3_0a.bias"][:] = -2  # no loss reaches a ReLU that is always off
    weights["velocity.middle3_0a.weight"] /= 1000
    save_weights(silent := tmp_path / "silent.safetensors", "paper", weights, {})
    settings = TrainSettings(method="paper", start_from=str(silent), steps=20, learning_rate=0.02, **QUICK)
    list(train(data, tmp_path, settings))
    assert load_file(tmp_path / "paper.safetensors")["velocity.middle3_0a.bias"].astype(float).mean() > -2


def test_weights_without_a_checkpoint_are_not_overwritten(data, tmp_path):
    (tmp_path / "flow.safetensors").write_text("someone's prior")
    with pytest.raises(RadiomapError, match="no checkpoint"):
        list(train(data, tmp_path, TrainSettings(**QUICK)))


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(RadiomapError, match="holds 0 maps"):
        list(train(tmp_path, tmp_path, TrainSettings()))
