"""Where the flow starts: the distribution of every cell's level, from the source network and the tails network."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from radiomap_core.estimate import PriorCheck
from radiomap_core.tails import to_normal
from radiomap_reconstructor.methods.flow.conditioning import Channels, Conditioning, stacked
from radiomap_reconstructor.methods.flow.tails import predict_tails, tails_input
from radiomap_reconstructor.networks import channels
from radiomap_reconstructor.networks.runtime import Networks
from radiomap_reconstructor.networks.views import VIEWS, orient, restore


@dataclass(frozen=True)
class Plane:
    """The source network's answer for one plane. Arrays are [iy, ix]."""

    mean_db: np.ndarray
    std_db: np.ndarray
    noise_db: np.ndarray  # of a reading; meaningful at measured cells
    known: Channels  # its inputs and outputs, for the networks that follow it


@dataclass(frozen=True)
class Source:
    """The same for all planes. Arrays are [plane, iy, ix]."""

    mean_db: np.ndarray
    std_db: np.ndarray
    noise_db: np.ndarray
    context: np.ndarray  # [plane, channel, iy, ix]: the velocity network's inputs beside its state and the time
    tails: np.ndarray | None = None  # see `radiomap_core.tails`; None from weights without that network

    def normal_scores(self, levels_db: np.ndarray) -> np.ndarray:
        """Where the levels lie in their cells' distributions, as standard normal values. Infinite ones stay so."""
        scores = ((levels_db - self.mean_db) / self.std_db).astype(np.float32)
        if self.tails is not None:
            finite = np.isfinite(scores)
            scores[finite] = to_normal(scores[finite], self.tails[finite])
        return scores

    def corrected(self, check: PriorCheck, kriged_db: np.ndarray) -> "Source":
        """Moved towards kriging and widened, as far as the check asks."""
        mean_db = self.mean_db + check.kriging_weight * (kriged_db - self.mean_db)
        return replace(
            self, mean_db=mean_db, std_db=self.std_db * check.std_scale, noise_db=self.noise_db * check.std_scale
        )


def predict_source(conditioning: Conditioning, prior: channels.Prior, networks: Networks, views: int) -> Source:
    """Every plane, with its tails if the networks include that one."""
    planes = []
    tails = []
    for plane in source_planes(conditioning, prior, networks, views):
        context = stacked(plane.known, prior.context, plane.mean_db.shape)
        planes.append((plane.mean_db, plane.std_db, plane.noise_db, context))
        if "tails" in networks:
            features = tails_input(conditioning, plane.mean_db, plane.std_db, plane.known)
            tails.append(predict_tails(features, networks["tails"]))
    mean_db, std_db, noise_db, context = map(np.stack, zip(*planes, strict=True))
    return Source(mean_db, std_db, noise_db, context, np.stack(tails) if tails else None)


def source_planes(conditioning: Conditioning, prior: channels.Prior, networks: Networks, views: int) -> Iterator[Plane]:
    """Average the prior's source network over mirrored and rotated views, whose errors differ."""
    network = networks[prior.source]
    floor_db = -np.inf if conditioning.observations.floor_db is None else conditioning.observations.floor_db
    for plane, kriged_db in enumerate(conditioning.kriged_db):
        features = conditioning.features(plane, prior.inputs)[None]
        outputs = np.mean([restore(network(orient(features, view)), view) for view in VIEWS[:views]], 0)
        mean_db = kriged_db + conditioning.scale_db * channels.correction(features, outputs)[0]
        std_db = conditioning.scale_db * np.exp(channels.log_spread(outputs[0, 1]))
        noise_db = conditioning.scale_db * np.exp(channels.log_noise(outputs[0, 2]))
        known: Channels = dict(zip(prior.inputs, features[0], strict=True))
        known |= {"measured": known["measured"] / 2, "correction": outputs[0, 0].clip(-4, 4), "log_std": outputs[0, 1]}
        known["log_noise"] = outputs[0, 2]
        known["site"] = float(prior is channels.SITE)
        known["towards_kriged"] = np.arcsinh(3 * (kriged_db - mean_db) / std_db)
        known["towards_floor"] = np.clip((floor_db - mean_db) / std_db, -8, 4) / 3 + 1.5
        if conditioning.rays_db is not None:
            known["towards_rays"] = np.arcsinh(3 * (conditioning.rays_db[plane] - mean_db) / std_db)
        yield Plane(mean_db, std_db, np.sqrt(np.maximum(noise_db**2 - channels.NOISE_FLOOR_DB**2, 0)), known)
