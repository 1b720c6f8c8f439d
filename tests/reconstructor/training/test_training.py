import json
import shutil
import subprocess
import sys
from itertools import takewhile

import numpy as np
import pytest
import torch
from safetensors.numpy import load_file
from support.released_weights import FORMAT_1, FORMAT_2, stored_with

import radiomap
from radiomap_core.errors import RadiomapError
from radiomap_core.grid import Grid
from radiomap_core.resources import shipped
from radiomap_core.samples import FLIGHT, Samples
from radiomap_reconstructor.networks.architectures import NETWORKS
from radiomap_reconstructor.networks.channels import SITE
from radiomap_reconstructor.networks.torch_network import TorchNetwork
from radiomap_reconstructor.networks.weights import save_weights
from radiomap_reconstructor.reconstructor import Reconstructor
from radiomap_reconstructor.settings import ReconstructorSettings
from radiomap_reconstructor.training.library import Library
from radiomap_reconstructor.training.loop import train
from radiomap_reconstructor.training.optimiser import Optimiser
from radiomap_reconstructor.training.settings import TrainSettings
from radiomap_reconstructor.training.surveys import draw_survey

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


def test_a_run_that_is_resumed_within_and_between_stages_ends_with_the_weights_of_an_unbroken_one(data, tmp_path):
    settings = TrainSettings(steps=27, validate_every=4, **QUICK)
    list(train([data], tmp_path / "whole", settings))
    first_steps = []
    for stop in (3, 15, 27):
        reports = takewhile(lambda report, stop=stop: report.step <= stop, train([data], tmp_path / "broken", settings))
        first_steps.append(min(report.step for report in reports))
    assert first_steps == [1, 5, 17]
    whole, resumed = (load_file(tmp_path / name / "flow.safetensors") for name in ("whole", "broken"))
    assert all(np.abs(whole[f"{name}.head.weight"]).max() > 0 for name in NETWORKS["flow"])
    assert all(np.array_equal(whole[name], resumed[name]) for name in whole)

    with pytest.raises(RadiomapError, match="started with seed 0"):
        list(train([data], tmp_path / "broken", settings.model_copy(update={"seed": 1})))


@pytest.mark.parametrize(
    ("files", "networks"),
    [
        ("[0-9].npz", {"source"}),
        ("[em]*.npz", {"locator", "rays", "site_source"}),
    ],
)
def test_weights_from_one_kind_of_file_map_either_kind_of_survey(data, tmp_path, files, networks):
    for path in data.glob(files):
        shutil.copy(path, tmp_path)
    list(train([tmp_path], tmp_path / "prior", TrainSettings(steps=2 * len(networks), **QUICK)))
    weights = tmp_path / "prior" / "flow.safetensors"
    assert {name.split(".")[0] for name in load_file(weights)} == networks
    position_m, grid = np.random.default_rng(0).uniform((0, 0, 50), (200, 200, 50), (19, 3)), Grid((50, 50), 4.0)
    samples = Samples(np.full(19, np.nan), position_m, -60 - position_m[:, 0] / 10, np.full(19, FLIGHT))
    for altitudes_m in ([50], [50, 70]):
        layers = Reconstructor(ReconstructorSettings(weights=str(weights))).map_layers(samples, grid, altitudes_m)
        assert layers.rss_dbm[0, 0, 25, 12:38] == pytest.approx(-60 - grid.centres_m()[25, 12:38, 0] / 10, abs=1.5)


def test_one_network_is_trained_alone_and_the_others_are_kept(data, tmp_path):
    prior = shipped("models/flow.safetensors")
    list(train([data], tmp_path, TrainSettings(network=["rays"], start_from=str(prior), steps=2, **QUICK)))
    before, after = load_file(prior), load_file(tmp_path / "flow.safetensors")
    assert {name.split(".")[0] for name in before if not np.array_equal(before[name], after[name])} == {"rays"}


@pytest.mark.parametrize(
    ("network", "files", "cause"),
    [
        ("ray", "*", "no network ray; choose from locator, rays"),
        ("rays", "[0-9].npz", "rays learns from sites; trace some with --layer-m"),
        ("source", "[em]*.npz", "source learns from maps of one altitude"),
        ("velocity", "*", "no network velocity; choose from locator, rays, site_source, source"),
    ],
)
def test_a_network_that_cannot_be_trained_is_refused(data, tmp_path, network, files, cause):
    for path in data.glob(files):
        shutil.copy(path, tmp_path)
    with pytest.raises(RadiomapError, match=cause):
        list(train([tmp_path], tmp_path / "prior", TrainSettings(network=[network], steps=1, **QUICK)))


def test_weights_without_a_whole_prior_are_refused_for_mapping(data, tmp_path):
    list(train([data], tmp_path, TrainSettings(network=["rays"], steps=1, **QUICK)))
    with pytest.raises(RadiomapError, match=r"lacks the networks .* site_source, source; finish it"):
        Reconstructor(ReconstructorSettings(weights=str(tmp_path / "flow.safetensors")))


@pytest.mark.parametrize(("method", "designs"), [("flow", FORMAT_1), ("drue", NETWORKS["drue"])])
def test_a_checkpoint_that_names_no_stage_is_resumed_as_the_first_release_wrote_it(data, tmp_path, method, designs):
    networks = torch.nn.ModuleDict({name: TorchNetwork(*design) for name, design in designs.items()})
    identity = {"method": method, "batch": 1, "learning_rate": 6e-4, "seed": 0, "maps": 6}
    optimisers = [part.state_dict() for part in Optimiser(networks).parts]
    state = {
        "identity": identity,
        "step": 19,
        "seconds": 5,
        "networks": networks.state_dict(),
        "optimisers": optimisers,
    }
    torch.save(state, tmp_path / f"{method}.checkpoint")
    assert [report.step for report in train([data], tmp_path, TrainSettings(method=method, steps=21, **QUICK))] == [
        20,
        21,
    ]
    name, kernel = next(iter(state["networks"].items()))
    assert load_file(tmp_path / f"{method}.safetensors")[name][:, : kernel.shape[1]] == pytest.approx(
        kernel.numpy(), abs=2e-3
    )


@pytest.mark.parametrize(("method", "figure"), [("paper", "velocity"), ("drue", "rmse_db")])
def test_training_lowers_the_held_out_loss_and_its_weights_reconstruct(data, tmp_path, method, figure):
    list(
        train([data], tmp_path, TrainSettings(method=method, steps=80, validate_every=10, learning_rate=4e-3, **QUICK))
    )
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
    list(train([data], tmp_path / "one", TrainSettings(method="paper", steps=3, **QUICK)))
    one, two = (load_file(tmp_path / name / "paper.safetensors")["velocity.head.weight"] for name in ("one", "two"))
    assert np.abs(two).max() > 0
    assert not np.array_equal(one, two)  # the first process alone sees exactly what a single process sees


def test_fine_tuning_begins_at_the_given_weights(data, tmp_path):
    prior = shipped("models/paper.safetensors")
    list(train([data], tmp_path, TrainSettings(method="paper", start_from=str(prior), steps=2, **QUICK)))
    before, after = (load_file(path)["velocity.stem.weight"] for path in (prior, tmp_path / "paper.safetensors"))
    assert 0 < np.abs(after - before).max() < 1e-3 < before.std()
    with pytest.raises(RadiomapError, match="for paper, not flow"):
        list(train([data], tmp_path, TrainSettings(start_from=str(prior), **QUICK)))


@pytest.mark.parametrize("seed", range(12))
def test_a_training_surveys_readings_are_of_its_truth(data, seed):
    survey = draw_survey(Library(sorted(data.glob("[em]*.npz"))), None, np.random.default_rng(seed))
    observations, true_db = survey.observations, survey.observations.at(survey.truth_db)
    assert np.median(np.abs(observations.level_db - true_db)[~observations.below]) < 5
    assert not observations.below.any() or np.median(true_db[observations.below]) < observations.floor_db + 5


def test_a_shared_band_adds_the_powers_of_the_same_site_only(data):
    library, rng = Library(sorted(data.glob("[em]*.npz"))), np.random.default_rng(0)
    powers = np.array([10 ** (own.rss_dbm.astype(float).ravel() / 10) for own in library.sites])
    taken = [
        np.linalg.lstsq(powers.T, 10 ** (library.with_neighbours(library.sites[1], rng).rss_dbm.ravel() / 10))[0]
        for _ in range(8)
    ]
    assert np.max(taken, 0) == pytest.approx([1, 1, 1, 1, 0, 0, 0, 0], abs=1e-6)
    assert np.min(taken, 0) == pytest.approx([0, 1, 0, 0, 0, 0, 0, 0], abs=1e-6)


def test_uneven_flights_keep_lower_and_are_still_scored_at_the_top(data):
    library = Library(sorted(data.glob("[em]*.npz")))

    def neglected_tops(uneven):
        surveys = [draw_survey(library, None, np.random.default_rng(seed), uneven) for seed in range(40)]
        return sum(s.scored[-1].any() and s.observations.z_m.max() < s.observations.planes_m[-1] - 10 for s in surveys)

    assert neglected_tops(True) > neglected_tops(False) + 5


def test_training_revives_a_silent_block(data, tmp_path):
    weights = {name: array.astype(float) for name, array in load_file(shipped("models/paper.safetensors")).items()}
    weights["velocity.middle3_0a.bias"][:] = -2  # no loss reaches a ReLU that is always off
    weights["velocity.middle3_0a.weight"] /= 1000
    save_weights(silent := tmp_path / "silent.safetensors", "paper", weights, {})
    settings = TrainSettings(method="paper", start_from=str(silent), steps=20, learning_rate=0.02, **QUICK)
    list(train([data], tmp_path, settings))
    assert load_file(tmp_path / "paper.safetensors")["velocity.middle3_0a.bias"].astype(float).mean() > -2


def test_one_site_fine_tunes_the_shipped_weights_and_a_kill_before_they_were_written_loses_nothing(data, tmp_path):
    settings = TrainSettings(start_from="shipped", network=["site_source"], steps=1, **QUICK)
    list(train([data / "munich.npz"], tmp_path, settings))
    before, after = load_file(shipped("models/flow.safetensors")), load_file(tmp_path / "flow.safetensors")
    assert 0 < max(np.abs(after[name] - before[name]).max() for name in before) < 1e-2
    (tmp_path / "flow.safetensors").unlink()
    assert not list(train([data / "munich.npz"], tmp_path, settings))
    assert all(np.array_equal(after[name], array) for name, array in load_file(tmp_path / "flow.safetensors").items())


def test_released_weights_learn_the_tails_the_buildings_and_the_velocity(data, tmp_path):
    released = stored_with(tmp_path, FORMAT_2, "2").weights
    settings = TrainSettings(start_from=released, network=["site_source"], steps=6, learning_rate=0.01, **QUICK)
    list(train([data / "munich.npz"], tmp_path, settings))
    learnt = load_file(tmp_path / "flow.safetensors")
    assert learnt["site_source.cell_head.weight"].any((1, 2, 3)).all()
    assert learnt["site_source.stem.weight"][:, [SITE.inputs.index("shadow"), SITE.inputs.index("state")]].any(0).all()


def test_weights_without_a_checkpoint_are_not_overwritten(data, tmp_path):
    (tmp_path / "flow.safetensors").write_text("someone's prior")
    with pytest.raises(RadiomapError, match="no checkpoint"):
        list(train([data], tmp_path, TrainSettings(**QUICK)))


def test_an_empty_folder_is_refused(data, tmp_path):
    with pytest.raises(RadiomapError, match=f"{tmp_path} holds 0 maps"):
        list(train([data, tmp_path], tmp_path, TrainSettings()))
