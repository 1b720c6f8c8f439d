"""The network that says how well each place explains the readings. It has the shape of the flow's locator."""

from functools import cache
from typing import Any

import numpy as np

from radiomap_reconstructor.locating.picture import FAR, Picture
from radiomap_reconstructor.networks.channels import none_logit
from radiomap_reconstructor.networks.runtime import Network, build_networks, weights_path
from radiomap_reconstructor.networks.views import VIEWS, orient, restore
from radiomap_reconstructor.networks.weights import load_weights


def log_likelihood(picture: Picture) -> np.ndarray:
    """[row, column] in nats, up to a constant: the mean over every mirrored and rotated view."""
    answers = read_nats(_network()(np.stack([orient(picture.channels, view) for view in VIEWS])), FAR)
    return np.mean([restore(answer, view) for answer, view in zip(answers, VIEWS, strict=True)], 0, float)


def read_nats(outputs: Any, far: Any) -> Any:
    """From [picture, channel, row, column] arrays or tensors. The third channel speaks for all the far ground."""
    return outputs[:, 0] + far * none_logit(outputs[:, 2])[:, None, None]


@cache
def _network() -> Network:
    return build_networks("locating", load_weights(weights_path("locating", ""), "locating"))["picture"]
