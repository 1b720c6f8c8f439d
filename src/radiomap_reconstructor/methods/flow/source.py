"""Where the flow starts: the source network's mean and spread for every cell."""

from dataclasses import dataclass, replace

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_reconstructor.methods.flow.conditioning import Conditioning, stacked
from radiomap_reconstructor.networks import channels
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.networks.views import VIEWS, orient, restore


@dataclass(frozen=True)
class Source:
    """Arrays are [plane, iy, ix]."""

    mean_db: np.ndarray
    std_db: np.ndarray
    noise_db: np.ndarray  # of a reading; meaningful at measured cells
    context: np.ndarray  # [plane, channel, iy, ix]: the velocity network's inputs beside its state and the time

    def corrected(self, check: PriorCheck, kriged_db: np.ndarray) -> "Source":
        """Moved towards kriging and widened, as far as the check asks."""
        mean_db = self.mean_db + check.kriging_weight * (kriged_db - self.mean_db)
        return replace(
            self, mean_db=mean_db, std_db=self.std_db * check.std_scale, noise_db=self.noise_db * check.std_scale
        )


def predict_source(conditioning: Conditioning, prior: channels.Prior, networks: Networks, views: int) -> Source:
    """Average the prior's source network over mirrored and rotated views, whose errors differ."""
    network = networks[prior.source]
    planes = []
    floor_db = -np.inf if conditioning.observations.floor_db is None else conditioning.observations.floor_db
    for plane, kriged_db in enumerate(conditioning.kriged_db):
        features = conditioning.features(plane, prior.inputs)[None]
        outputs = np.mean([restore(network(orient(features, view)), view) for view in VIEWS[:views]], 0)
        mean_db = kriged_db + conditioning.scale_db * channels.correction(features, outputs)[0]
        std_db = conditioning.scale_db * np.exp(channels.log_spread(outputs[0, 1]))
        known = dict(zip(prior.inputs, features[0], strict=True))
        known |= {"measured": known["measured"] / 2, "correction": outputs[0, 0].clip(-4, 4), "log_std": outputs[0, 1]}
        known["towards_floor"] = np.clip((floor_db - mean_db) / std_db, -8, 4) / 3 + 1.5
        if conditioning.rays_db is not None:
            known["towards_rays"] = np.arcsinh(3 * (conditioning.rays_db[plane] - mean_db) / std_db)
        planes.append((mean_db, std_db, outputs[0, 2], stacked(known, prior.context, mean_db.shape)))
    mean_db, std_db, noise, context = map(np.stack, zip(*planes, strict=True))
    noise_db = conditioning.scale_db * np.exp(channels.log_noise(noise))
    return Source(mean_db, std_db, np.sqrt(np.maximum(noise_db**2 - channels.NOISE_FLOOR_DB**2, 0)), context)
