"""The network that says how well each place explains the readings. It has the shape of the flow's locator."""

from functools import cache
from typing import Any

import numpy as np
from safetensors.numpy import load_file

from radiomap_core.resources import shipped
from radiomap_reconstructor.locating.picture import FAR, Picture
from radiomap_reconstructor.networks.architectures import NETWORKS
from radiomap_reconstructor.networks.channels import none_logit
from radiomap_reconstructor.networks.runtime import Network, build_networks
from radiomap_reconstructor.networks.views import VIEWS, orient, restore

WEIGHTS = "models/locating.safetensors"
DESIGN = NETWORKS["flow"]["locator"]


def log_likelihood(picture: Picture) -> np.ndarray:
    """[row, column] in nats, up to a constant: the mean over every mirrored and rotated view."""
    answers = read_nats(_network()(np.stack([orient(picture.channels, view) for view in VIEWS])), FAR)
    return np.mean([restore(answer, view) for answer, view in zip(answers, VIEWS, strict=True)], 0, float)


def read_nats(outputs: Any, far: Any) -> Any:
    """From [picture, channel, row, column] arrays or tensors. The third channel speaks for all the far ground."""
    return outputs[:, 0] + far * none_logit(outputs[:, 2])[:, None, None]


@cache
def _network() -> Network:
    weights = {name: array.astype(np.float32) for name, array in load_file(shipped(WEIGHTS)).items()}
    return build_networks("flow", {"locator": weights})["locator"]
