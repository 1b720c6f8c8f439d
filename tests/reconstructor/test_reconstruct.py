"""The public function, with the shipped weights."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.numpy import load_file

import radiomap
from radiomap_core.files.truth import load_truth
from radiomap_core.resources import DEFAULT_TRUTH, shipped
from radiomap_core.scoring import nmse, rms
from radiomap_reconstructor.networks.architectures import NETWORKS
from radiomap_reconstructor.networks.runtime import available_backends, load_networks
from radiomap_reconstructor.networks.weights import save_weights
from radiomap_reconstructor.settings import ReconstructorSettings

METHODS = ["flow", "paper", "kriging", "drue"]


@pytest.fixture(scope="module")
def truth_db():
    return load_truth(shipped(DEFAULT_TRUTH)).rss_dbm[0, 0]


def observe(truth_db, share=0.03, noise_db=0.0, seed=0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(truth_db.shape) < share, rng.normal(truth_db, noise_db), np.nan)


@pytest.mark.parametrize("noise_db", [0, 1])
def test_flow_beats_kriging_with_honest_uncertainty(truth_db, noise_db):
    observed_db = observe(truth_db, noise_db=noise_db)
    observed_db[8::24] = observe(truth_db, 1, noise_db)[8::24]
    flow, kriging = (radiomap.reconstruct(observed_db, method=method) for method in ("flow", "kriging"))
    assert rms(flow.rss_dbm - truth_db) < rms(kriging.rss_dbm - truth_db)
    assert nmse(truth_db, flow.rss_dbm) < 0.9 * nmse(truth_db, kriging.rss_dbm)
    assert 0.85 < np.mean((np.abs(flow.rss_dbm - truth_db) < 1.645 * flow.std_db)[flow.count == 0]) < 0.95
    assert flow.noise_db == pytest.approx(noise_db, abs=0.2)
    assert not flow.check.leans_on_kriging


@pytest.mark.parametrize("method", ["paper", "drue"])
def test_the_published_methods_explain_most_of_a_well_sampled_map(truth_db, method):
    truth_db = truth_db[:64, :64]
    estimate = radiomap.reconstruct(observe(truth_db, 0.14), method=method)
    assert rms(estimate.rss_dbm - truth_db) < 0.35 * truth_db.std()


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=12)
@given(st.integers(1, 70), st.integers(1, 70), st.sampled_from([0, 1, 2, 9, 300, 5000]), st.sampled_from([0, 1, 30]))
def test_any_grid_and_any_number_of_samples_give_a_finite_map(method, rows, columns, samples, spread_db):
    rng, observed_db = np.random.default_rng(samples), np.full((rows, columns), np.nan)
    observed_db.flat[rng.permutation(rows * columns)[:samples]] = rng.normal(40, spread_db, 5000)
    estimate = radiomap.reconstruct(observed_db, 0.7, settings=ReconstructorSettings(method=method, paper_steps=8))
    assert estimate.rss_dbm.shape == estimate.std_db.shape == (rows, columns)
    assert np.isfinite([estimate.rss_dbm, estimate.std_db]).all()
    assert estimate.count.sum() == min(samples, rows * columns)
    assert samples == 0 or np.abs(estimate.rss_dbm - 40).max() < 10 + 8 * spread_db


@pytest.mark.parametrize("method", METHODS)
def test_a_level_offset_moves_the_map_and_nothing_else(truth_db, method):
    observed_db = observe(truth_db[:40, :50], 0.1)
    plain, raised = (radiomap.reconstruct(observed_db + offset, method=method) for offset in (0, 120))
    assert raised.rss_dbm == pytest.approx(plain.rss_dbm + 120, abs=0.02)
    assert raised.std_db == pytest.approx(plain.std_db, abs=0.02)


@pytest.mark.parametrize("method", ["flow", "kriging"])
def test_the_middle_of_a_ring_is_less_certain_than_the_ring(truth_db, method):
    radius = np.hypot(*(np.indices((128, 128)) - 64))
    ring = np.abs(radius - 50) < 0.6
    std_db = radiomap.reconstruct(np.where(ring, truth_db, np.nan), method=method).std_db
    assert std_db[radius < 20].min() > max(4 * np.median(std_db[ring]), 1)


@pytest.mark.parametrize("method", ["flow", "kriging"])
@pytest.mark.parametrize("samples", [1, 3])
def test_a_few_equal_samples_do_not_make_the_far_corner_certain(method, samples):
    observed_db = np.full((64, 64), np.nan)
    observed_db[0, :samples] = -60
    assert radiomap.reconstruct(observed_db, method=method).std_db[-1, -1] > 2


@pytest.fixture(scope="module")
def by_backend(truth_db):
    @cache
    def reconstruct(method, backend):
        values = ReconstructorSettings(method=method, backend=backend, paper_steps=10, threads=1)
        return radiomap.reconstruct(observe(truth_db[:32, :48], 0.1), settings=values)

    return reconstruct


@pytest.mark.parametrize("backend", ["onnx", "torch-bf16", "cuda"])
@pytest.mark.parametrize("method", sorted(NETWORKS.keys() - {"locating"}))
def test_every_backend_agrees_with_torch_in_fp32(by_backend, backend, method):
    if backend not in available_backends():
        pytest.skip(f"this machine has no {backend}")
    exact = by_backend(method, "torch")
    other = by_backend(method, backend)
    tolerance_db = 1e-3 if backend == "onnx" else 0.1
    assert rms(other.rss_dbm - exact.rss_dbm) < tolerance_db
    assert rms(other.std_db - exact.std_db) < tolerance_db


def test_reconstruction_works_without_torch():
    code = (
        "import sys; sys.modules['torch'] = None; import radiomap; print(radiomap.reconstruct([[-5.0]]).rss_dbm[0, 0])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(-5, abs=1)


def test_weights_load_once_per_process():
    assert load_networks(ReconstructorSettings()) is load_networks(ReconstructorSettings(seed=3))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("absent", "no weights file"), ("cut", "damaged"), ("nan", "not finite"), ("flipped", "checksum"),
     ("other", "for drue, not flow"), ("shape", "does not fit")],
)  # fmt: skip
def test_bad_weights_are_refused_with_their_cause(tmp_path, fault, cause):
    good, path = shipped("models/flow.safetensors"), tmp_path / "prior.safetensors"
    data, weights = good.read_bytes(), load_file(good)
    {
        "absent": lambda: None,
        "cut": lambda: path.write_bytes(data[:-9]),
        "flipped": lambda: path.write_bytes(data[:-2] + bytes([data[-2] ^ 1, data[-1]])),
        "nan": lambda: save_weights(path, "flow", weights | {"source.stem.bias": np.full(32, np.nan)}, {}),
        "other": lambda: save_weights(path, "drue", weights, {}),
        "shape": lambda: save_weights(path, "flow", weights | {"source.stem.bias": np.zeros(3)}, {}),
    }[fault]()
    with pytest.raises(radiomap.RadiomapError, match=cause):
        radiomap.reconstruct([[1.0]], settings=ReconstructorSettings(weights=str(path)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(([1.0, 2.0],), "rows and columns"), (([["a"]],), "grid of numbers"), (([[1]], 0), "cell size"),
     (([[1]], 4, "magic"), "method is 'magic'"), ((np.zeros((1025, 1024)),), "--resolution-m 4.1")],
)  # fmt: skip
def test_bad_arguments_are_refused_with_their_cause(arguments, cause):
    with pytest.raises(radiomap.RadiomapError, match=cause):
        radiomap.reconstruct(*arguments)


def test_masked_and_infinite_cells_count_as_unmeasured():
    observed_db = np.ma.array([[-50, -np.inf, 7.0]], mask=[[0, 0, 1]])
    assert radiomap.reconstruct(observed_db, method="kriging").count.tolist() == [[1, 0, 0]]
