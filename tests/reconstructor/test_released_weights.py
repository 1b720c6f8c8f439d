"""Weights of format 1 still give the map that release 963e7bf made with them."""

import zlib
from pathlib import Path

import numpy as np
from safetensors.numpy import save_file

import radiomap
from radiomap_core.scoring import rms
from radiomap_reconstructor.networks.architectures import NETWORKS, Census
from radiomap_reconstructor.settings import ReconstructorSettings

# The release's `observed_db`, `rss_dbm` and `kriged_db`, with the weights below and check_prior off.
RELEASED = Path(__file__).with_name("released_map.npz")


def write_weights(path, designs):
    """Each tensor is a sine wave that its name decides, so the file itself need not be kept."""
    weights = {}
    for network, design in designs.items():
        for name, shape in Census(*design).shapes.items():
            phase = zlib.crc32(f"{network}.{name}".encode()) % 1000 + np.arange(np.prod(shape)) ** 2 % 9973
            weights[f"{network}.{name}"] = (
                (np.sin(phase) * 1.4 / np.prod(shape[1:] or 100) ** 0.5).reshape(shape).astype(np.float16)
            )
    save_file(weights, path, {"format_version": "1", "method": "flow"})


def test_weights_that_were_trained_with_the_release_give_its_map(tmp_path):
    write_weights(path := tmp_path / "mine.safetensors", {n: NETWORKS["flow"][n] for n in ("source", "velocity")})
    released = np.load(RELEASED)
    estimate = radiomap.reconstruct(
        released["observed_db"], settings=ReconstructorSettings(weights=str(path), check_prior=False)
    )
    assert (
        rms((estimate.rss_dbm - released["rss_dbm"])[estimate.count == 0])
        < 0.02
        < 0.2
        < rms(released["kriged_db"] - released["rss_dbm"])
    )
