"""Weights files: safetensors, with the method and the format in the metadata."""

import zlib
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import replacing
from radiomap_reconstructor.networks.architectures import NETWORKS, Census
from radiomap_reconstructor.networks.channels import FLAT, SITE

FORMAT_VERSION = 3
# Before format 3 a flow's network had fewer inputs and outputs, and no layers for each cell. Another drew the maps.
NARROWER = {FLAT.network: (10, 3), SITE.network: (30, 4)}  # the inputs and the outputs
MAX_BYTES = 256 * 2**20

Weights = dict[str, np.ndarray]


def save_weights(path: Path, method: str, weights: Weights, notes: dict[str, str]) -> None:
    halves = {name: np.ascontiguousarray(array, np.float16) for name, array in weights.items()}
    with replacing(path) as file:
        file.write(
            save(halves, {"format_version": str(FORMAT_VERSION), "method": method, "crc32": _checksum(halves), **notes})
        )


def load_weights(path: Path, method: str) -> dict[str, Weights]:
    """The weights of each of the method's networks that the file holds."""
    remedy = f"give --weights a file from `radiomap train --method {method}`, or install radiomap again"
    if not path.is_file():
        raise RadiomapError(f"there is no weights file {path}; {remedy}")
    if path.stat().st_size > MAX_BYTES:
        raise RadiomapError(f"{path} is past the limit of {MAX_BYTES >> 20} MiB for weights; {remedy}")
    try:
        with safe_open(path, "numpy") as file:
            notes = file.metadata() or {}
            weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, TypeError) as error:
        raise RadiomapError(f"{path} is damaged ({error}); {remedy}") from error
    if notes.get("method") != method:
        raise RadiomapError(
            f"{path} holds weights for {notes.get('method', 'another program')}, not {method}; {remedy}"
        )
    if notes.get("format_version") not in [str(1 + older) for older in range(FORMAT_VERSION)]:
        raise RadiomapError(f"{path} has format {notes.get('format_version')}, which is unknown; upgrade radiomap")
    if "crc32" in notes and notes["crc32"] != _checksum(weights):
        raise RadiomapError(f"{path} is damaged (its checksum does not match); {remedy}")
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise RadiomapError(f"{path} is damaged (it holds values that are not finite); {remedy}")
    networks = by_network(method, weights)
    for name, own in networks.items():
        if {key: array.shape for key, array in own.items()} != Census(*NETWORKS[method][name]).shapes:
            raise RadiomapError(f"{path} does not fit the {name} network of {method}; train it again with this version")
    return networks


def by_network(method: str, weights: Weights) -> dict[str, Weights]:
    """The weights of each of the method's networks that these hold, in today's shapes."""
    networks = {}
    for name, design in NETWORKS[method].items():
        own = {key.removeprefix(f"{name}."): array for key, array in weights.items() if key.startswith(f"{name}.")}
        if own:
            own = _widened(own, Census(*design).shapes, *NARROWER[name]) if name in NARROWER else own
            networks[name] = {key: array.astype(np.float32) for key, array in own.items()}
    return networks


def _widened(weights: Weights, shapes: dict[str, tuple[int, ...]], inputs: int, outputs: int) -> Weights:
    """With zeros for what an earlier format lacks, so that the map stays the same. Other weights are left alone."""
    earlier = {key: shape for key, shape in shapes.items() if not key.startswith("cell_")}
    earlier["stem.weight"] = (shapes["stem.weight"][0], inputs, *shapes["stem.weight"][2:])
    earlier |= {key: (4 * outputs, *shapes[key][1:]) for key in ("head.weight", "head.bias")}
    if {key: array.shape for key, array in weights.items()} != earlier:
        return weights
    widened = {key: np.zeros(shape, np.float32) for key, shape in shapes.items()}
    for key, array in weights.items():
        widened[key][tuple(map(slice, array.shape))] = array
    return widened


def _checksum(weights: Weights) -> str:
    return f"{zlib.crc32(b''.join(weights[name].tobytes() for name in sorted(weights))):08x}"
