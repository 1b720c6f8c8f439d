"""Where the flow starts: the source network's mean and spread for every cell."""

from dataclasses import dataclass, replace

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.networks import channels
from radiomap_reconstructor.networks.runtime import Network
from radiomap_reconstructor.networks.views import VIEWS, orient, restore


@dataclass(frozen=True)
class Source:
    """Arrays are [plane, iy, ix]."""

    mean_db: np.ndarray
    std_db: np.ndarray
    noise_db: np.ndarray  # of a reading; meaningful at measured cells
    context: np.ndarray  # [plane, channel, iy, ix]: what the velocity network is shown beside its state and the time

    def corrected(self, check: PriorCheck, kriged_db: np.ndarray) -> "Source":
        """Moved towards kriging and widened, as far as the check asks."""
        mean_db = self.mean_db + check.kriging_weight * (kriged_db - self.mean_db)
        return replace(
            self, mean_db=mean_db, std_db=self.std_db * check.std_scale, noise_db=self.noise_db * check.std_scale
        )


def predict_source(given: Conditioning, network: Network, views: int) -> Source:
    """Average the source network over mirrored and rotated views, whose errors differ."""
    planes = []
    for plane in range(len(given.kriged_db)):
        shown = given.features(plane)[None]
        correction, log_std, noise = np.mean([restore(network(orient(shown, v)), v)[0] for v in VIEWS[:views]], 0)
        context = np.concatenate(channels.velocity_context(shown, correction[None], log_std[None]))
        planes.append((correction * channels.correction_scale(shown[0, channels.KRIGING_STD]), log_std, noise, context))
    correction, log_std, noise, context = map(np.stack, zip(*planes, strict=True))
    noise_db = given.scale_db * np.exp(channels.log_noise(noise))
    return Source(
        given.kriged_db + given.scale_db * correction,
        given.scale_db * np.exp(channels.log_spread(log_std)),
        np.sqrt(np.maximum(noise_db**2 - channels.NOISE_FLOOR_DB**2, 0)),
        context,
    )
