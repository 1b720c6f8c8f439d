"""Weights files: safetensors, with the method and the format in the metadata."""

import zlib
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import replacing
from radiomap_reconstructor.networks.architectures import NETWORKS, Census

FORMAT_VERSION = 2  # format 1 has no site networks, and never lacks another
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
    networks = {}
    for name, design in NETWORKS[method].items():
        own = {key.removeprefix(f"{name}."): array for key, array in weights.items() if key.startswith(f"{name}.")}
        if not own:
            continue
        if {key: array.shape for key, array in own.items()} != Census(*design).shapes:
            raise RadiomapError(f"{path} does not fit the {name} network of {method}; train it again with this version")
        networks[name] = {key: array.astype(np.float32) for key, array in own.items()}
    return networks


def _checksum(weights: Weights) -> str:
    return f"{zlib.crc32(b''.join(weights[name].tobytes() for name in sorted(weights))):08x}"
