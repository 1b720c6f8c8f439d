"""The flow's first pass, at t = 0. Its state is then pure noise, so it answers with the distribution of each cell."""

from dataclasses import dataclass, replace

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_core.tails import SHAPE, pack_tails, to_normal
from radiomap_reconstructor.methods.flow.conditioning import Conditioning
from radiomap_reconstructor.networks import channels
from radiomap_reconstructor.networks.runtime import Network
from radiomap_reconstructor.networks.views import VIEWS, orient, restore


@dataclass(frozen=True)
class Posterior:
    """Arrays are [plane, iy, ix]."""

    mean_db: np.ndarray
    std_db: np.ndarray
    noise_db: np.ndarray  # of a reading; meaningful at measured cells
    tails: np.ndarray  # see `radiomap_core.tails`
    recalled: np.ndarray  # [plane, channel, iy, ix]: the outputs that later passes are shown

    def normal_scores(self, levels_db: np.ndarray) -> np.ndarray:
        """Where the levels lie in their cells' distributions, as standard normal values. Infinite ones stay so."""
        scores = ((levels_db - self.mean_db) / self.std_db).astype(np.float32)
        finite = np.isfinite(scores)
        scores[finite] = to_normal(scores[finite], self.tails[finite])
        return scores

    def corrected(self, check: PriorCheck, kriged_db: np.ndarray) -> "Posterior":
        """Moved towards kriging and widened, as far as the check asks."""
        mean_db = self.mean_db + check.kriging_weight * (kriged_db - self.mean_db)
        return replace(
            self, mean_db=mean_db, std_db=self.std_db * check.std_scale, noise_db=self.noise_db * check.std_scale
        )


def predict_posterior(conditioning: Conditioning, prior: channels.Prior, network: Network, views: int) -> Posterior:
    """Average the prior's network over mirrored and rotated views, whose errors differ."""
    planes = []
    for plane, kriged_db in enumerate(conditioning.kriged_db):
        features = conditioning.features(plane, prior.inputs)[None]
        outputs = np.zeros((1, channels.TAILS.stop, *kriged_db.shape), np.float32)
        for view in VIEWS[:views]:
            outputs += restore(network(orient(features, view)), view)
        outputs /= views
        mean_db = kriged_db + conditioning.scale_db * prior.correction(features, outputs)[0]
        std_db = conditioning.scale_db * np.exp(channels.log_spread(outputs)[0])
        noise_db = conditioning.scale_db * np.exp(channels.log_noise(outputs)[0])
        noise_db = np.sqrt(np.maximum(noise_db**2 - channels.NOISE_FLOOR_DB**2, 0))
        tails = np.moveaxis(outputs[0, channels.TAILS], 0, -1).reshape(*kriged_db.shape, *SHAPE)
        tails = pack_tails(tails + np.array(channels.USUAL_TAILS, np.float32))
        planes.append((mean_db, std_db, noise_db, tails, outputs[0, channels.RECALLED]))
    return Posterior(*map(np.stack, zip(*planes, strict=True)))
