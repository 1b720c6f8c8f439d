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
    context: np.ndarray  # [plane, channel, iy, ix]: what the velocity network is shown beside its state and the time

    def corrected(self, check: PriorCheck, kriged_db: np.ndarray) -> "Source":
        """Moved towards kriging and widened, as far as the check asks."""
        mean_db = self.mean_db + check.kriging_weight * (kriged_db - self.mean_db)
        return replace(
            self, mean_db=mean_db, std_db=self.std_db * check.std_scale, noise_db=self.noise_db * check.std_scale
        )


def predict_source(given: Conditioning, prior: channels.Prior, networks: Networks, views: int) -> Source:
    """Average the prior's source network over mirrored and rotated views, whose errors differ."""
    network, planes = networks[prior.source], []
    floor_db = -np.inf if given.passes.floor_db is None else given.passes.floor_db
    for plane, kriged_db in enumerate(given.kriged_db):
        shown = given.features(plane, prior.inputs)[None]
        outputs = np.mean([restore(network(orient(shown, view)), view) for view in VIEWS[:views]], 0)
        mean_db = kriged_db + given.scale_db * channels.correction(shown, outputs)[0]
        std_db = given.scale_db * np.exp(channels.log_spread(outputs[0, 1]))
        known = dict(zip(prior.inputs, shown[0], strict=True))
        known |= {"measured": known["measured"] / 2, "correction": outputs[0, 0].clip(-4, 4), "log_std": outputs[0, 1]}
        known["towards_floor"] = np.clip((floor_db - mean_db) / std_db, -8, 4) / 3 + 1.5
        if given.rays_db is not None:
            known["towards_rays"] = np.arcsinh(3 * (given.rays_db[plane] - mean_db) / std_db)
        planes.append((mean_db, std_db, outputs[0, 2], stacked(known, prior.context, mean_db.shape)))
    mean_db, std_db, noise, context = map(np.stack, zip(*planes, strict=True))
    noise_db = given.scale_db * np.exp(channels.log_noise(noise))
    return Source(mean_db, std_db, np.sqrt(np.maximum(noise_db**2 - channels.NOISE_FLOOR_DB**2, 0)), context)
