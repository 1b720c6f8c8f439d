"""Loading a method's networks as functions from array to array, on whichever backend suits the machine."""

import os
from collections.abc import Callable
from functools import lru_cache, partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.resources import shipped
from radiomap_reconstructor.networks.architectures import NETWORKS, Architecture, lacking
from radiomap_reconstructor.networks.weights import Weights, load_weights
from radiomap_reconstructor.settings import ReconstructorSettings

Network = Callable[[np.ndarray], np.ndarray]  # from [map, channel, iy, ix] to the same
Networks = dict[str, Network]

CELLS_PER_CALL = 8 * 128**2  # larger batches are split, which bounds memory
NVIDIA_DEVICES = ("/dev/nvidiactl", "/dev/nvhost-gpu", "/dev/nvgpu")  # desktop cards and Jetsons


def load_networks(settings: ReconstructorSettings) -> Networks:
    """The networks of `settings.method`. A file is read once per process, unless it changes."""
    if settings.method not in NETWORKS:
        return {}
    path = weights_path(settings.method, settings.weights)
    changed_ns = path.stat().st_mtime_ns if path.exists() else 0
    return _load(path.resolve(), changed_ns, settings.method, settings.backend, thread_count(settings.threads))


def weights_path(method: str, own: str) -> Path:
    """The user's own file, or else the shipped one."""
    return Path(own).expanduser() if own else shipped(f"models/{method}.safetensors")


def build_networks(method: str, weights: dict[str, Weights], backend: str = "onnx", threads: int = 1) -> Networks:
    """The method's networks that `weights` holds."""
    return {
        name: partial(_in_batches, _build(backend, *NETWORKS[method][name], own, threads))
        for name, own in weights.items()
    }


def thread_count(threads: int) -> int:
    """The setting, with 0 resolved to the cores that this process may use."""
    return threads or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def available_backends() -> list[str]:
    if find_spec("torch") is None:
        return ["onnx"]
    import torch

    from radiomap_reconstructor.networks.torch_network import cpu_has_bf16

    return ["onnx", "torch"] + ["torch-bf16"] * cpu_has_bf16() + ["cuda"] * torch.cuda.is_available()


@lru_cache(8)
def _load(path: Path, changed_ns: int, method: str, backend: str, threads: int) -> Networks:
    weights = load_weights(path, method)
    if missing := lacking(method, weights):
        raise RadiomapError(
            f"{path} lacks the networks {', '.join(missing)}; finish it with `radiomap train --start-from {path}`"
        )
    if backend == "auto":
        # Importing torch takes seconds, so it is asked only where there is a GPU to find.
        has_gpu = any(Path(device).exists() for device in NVIDIA_DEVICES)
        backend = "cuda" if has_gpu and "cuda" in available_backends() else "onnx"
    elif backend != "onnx" and backend not in (available := available_backends()):
        raise RadiomapError(f"the backend {backend} is not available here; choose one of {', '.join(available)}")
    return build_networks(method, weights, backend, threads)


def _build(backend: str, inputs: int, architecture: Architecture, weights: Weights, threads: int) -> Network:
    if backend == "onnx":
        from radiomap_reconstructor.networks.onnx_network import OnnxNetwork

        return OnnxNetwork(inputs, architecture, weights, threads)
    from radiomap_reconstructor.networks.torch_network import TorchNetwork

    return TorchNetwork(inputs, architecture).for_inference(weights, backend, threads)


def _in_batches(network: Network, x: np.ndarray) -> np.ndarray:
    maps = max(1, CELLS_PER_CALL // x[0, 0].size)
    return np.concatenate([network(np.ascontiguousarray(x[i : i + maps], np.float32)) for i in range(0, len(x), maps)])
