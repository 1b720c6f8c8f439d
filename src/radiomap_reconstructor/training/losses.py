"""What the networks learn, except the flows. Each function returns the loss and figures to report."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from radiomap_reconstructor.locating.network import read_nats
from radiomap_reconstructor.locating.picture import FAR
from radiomap_reconstructor.methods.drue import log_error
from radiomap_reconstructor.methods.flow.binning import LEVEL_UNIT_DB
from radiomap_reconstructor.networks import channels
from radiomap_reconstructor.training.errors import Learnt, above_floor, rms, site_loss


def locator_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The cross-entropies of the spot and of there being none, and the error of the height at the spot."""
    logits, height, none = networks["locator"](batch["features"]).unbind(1)
    spot = batch["spot"][:, 0]
    present = spot.sum((1, 2)).round()
    spot_nats = -(spot.flatten(1) * logits.flatten(1).log_softmax(1)).sum() / (present.sum() + 1e-6)
    none_nats = functional.binary_cross_entropy_with_logits(channels.none_logit(none), 1 - present)
    height_error = (spot * (height - batch["height"][:, 0]).abs()).sum() / (present.sum() + 1e-6)
    figures = {"locator_spot_nats": spot_nats, "locator_none_nats": none_nats, "locator_height": height_error}
    return spot_nats + none_nats + 3 * height_error, figures


def ray_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The level and the spread, read from the image in the directions of the scored cells."""
    image = networks["rays"](batch["features"])
    places = 2 * batch["places"].permute(0, 2, 3, 1) / (image.new_tensor(image.shape[2:]) - 1) - 1
    answer = functional.grid_sample(image, places.flip(-1), align_corners=True).split(1, dim=1)
    error_db = LEVEL_UNIT_DB * channels.ray_level(answer, batch["height"]) - batch["miss_db"]
    std_db = LEVEL_UNIT_DB * channels.ray_log_spread(answer, batch["height"]).exp()
    loss = site_loss(error_db, std_db, batch["room_db"], torch.ones_like(error_db))
    return loss, {"rays_rmse_db": rms(above_floor(error_db, batch["room_db"])).mean()}


def picture_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The cross-entropy of the true place. The figure is what the levels tell beyond the odds."""
    log_odds = batch["log_odds"].flatten(1)
    nats = read_nats(networks["picture"](batch["features"]), log_odds.new_tensor(FAR)).flatten(1)
    gained = (nats + log_odds).log_softmax(1) - log_odds.log_softmax(1)
    gain_nats = (batch["spot"].flatten(1) * gained).sum(1).mean()
    return -gain_nats, {"picture_gain_nats": gain_nats}


def paper_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """v(t, Zt) learns Z1 - Z0, with Zt = (1 - t) Z0 + t Z1 and t uniform."""
    truth = batch["truth"]
    noise = torch.from_numpy(rng.standard_normal(tuple(truth.shape), np.float32)).to(truth)
    t = torch.from_numpy((np.arange(len(truth)) + rng.random()) / len(truth)).to(truth).view(-1, 1, 1, 1)
    velocity = networks["velocity"](torch.cat([(1 - t) * noise + t * truth, (4 * t - 2).expand_as(truth)], 1))
    loss = (velocity - (truth - noise)).square().mean()
    return loss, {"velocity": loss}


def drue_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The first autoencoder learns the map in dB; the second, ending in an exponential, its absolute error."""
    estimate = networks["map"](batch["features"])
    error_db = (estimate - batch["truth"]) * batch["scale_db"]
    log_size = networks["error"](torch.cat([batch["features"], estimate.detach()], 1))
    size_miss_db = log_error(log_size).exp() * batch["scale_db"] - error_db.detach().abs()
    # The root is taken per map, so that the few maps with deep shadows do not decide every step.
    figures = {"rmse_db": rms(error_db).mean(), "error_size": rms(size_miss_db).mean()}
    return figures["rmse_db"] + figures["error_size"], figures
