"""The networks of the released weights formats, and files that hold them."""

import zlib
from functools import partial

import numpy as np
from safetensors.numpy import save_file

from radiomap_reconstructor.networks.architectures import Census, unet
from radiomap_reconstructor.settings import ReconstructorSettings

GATED = partial(unet, gated=True)
SOURCE = partial(GATED, widths=(32, 48, 64, 96), depths=(1, 2, 3, 3))
FORMAT_1 = {
    "source": (10, partial(SOURCE, outputs=3)),
    "velocity": (4, partial(unet, widths=(16, 16, 32), depths=(0, 1, 1), outputs=1)),
}
FORMAT_2 = FORMAT_1 | {
    "rays": (18, partial(GATED, widths=(32, 48, 64, 64), depths=(1, 2, 2, 2), outputs=4)),
    "site_source": (30, partial(SOURCE, outputs=4)),
    "site_velocity": (15, partial(GATED, widths=(24, 40, 48), depths=(1, 1, 2), outputs=1)),
}


def stored_with(folder, designs, version):
    """Each tensor is a sine wave that its name decides, so the file itself need not be kept."""
    weights = {}
    for network, design in designs.items():
        for name, shape in Census(*design).shapes.items():
            phase = zlib.crc32(f"{network}.{name}".encode()) % 1000 + np.arange(np.prod(shape)) ** 2 % 9973
            size = (1.4 if network in FORMAT_1 else 0.7) / np.prod(shape[1:] or 100) ** 0.5
            weights[f"{network}.{name}"] = (size * np.sin(phase)).reshape(shape).astype(np.float16)
    save_file(weights, path := folder / "mine.safetensors", {"format_version": version, "method": "flow"})
    return ReconstructorSettings(weights=str(path), check_prior=False)
