"""What each method's networks learn. Each function returns the loss and figures to report."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from radiomap_reconstructor.methods.drue import log_error
from radiomap_reconstructor.methods.flow.binning import LEVEL_UNIT_DB
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.networks import channels

Learnt = tuple[Tensor, dict[str, Tensor]]
Loss = Callable[[nn.ModuleDict, dict[str, Tensor], np.random.Generator], Learnt]

DB_PER_NEPER = 10 / math.log(10)
POWER_SHARE = 0.35  # of the map's loss that is taken in linear power, on maps without fading
OUTLIER = 3.0  # deviations beyond which an error pulls no harder
SHADOW_DB = 5.0  # on sites, spreads smaller than this count nearly alike
DEPTH_SHARE = 0.15  # how much it matters how far below the floor a level lies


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
    spread_db = std_db.detach() + SHADOW_DB
    weight = 1 / spread_db / (1 / spread_db).mean((1, 2, 3), keepdim=True)
    in_db = ((weight * _felt(error_db, batch)).mean((1, 2, 3)) + 1e-4).sqrt()
    mean_loss = (in_db / (_rms(std_db.detach()) + SHADOW_DB / 2)).mean()
    spread_loss = _surprise(error_db.detach() ** 2 + channels.STD_FLOOR_DB**2, std_db).mean()
    return mean_loss + 0.04 * spread_loss, {"rays_rmse_db": _rms(_above_floor(error_db, batch)).mean()}


def source_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The map's mean and spread, and the readings' noise."""
    shown, scale_db, scored = batch["features"], batch["scale_db"], batch["scored"]
    outputs = networks["source"](shown)
    error_db = channels.correction(shown, outputs)[:, None] * scale_db - batch["miss_db"]
    std_db = scale_db * channels.log_spread(outputs[:, 1:2]).exp()
    noise_db = scale_db * channels.log_noise(outputs[:, 2:3]).exp()
    mean_loss = _mean_loss(error_db, std_db.detach(), batch)
    spread_loss = (scored * _surprise(error_db.detach() ** 2 + channels.STD_FLOOR_DB**2, std_db)).mean()
    heard = batch["noise_db"].isfinite()
    noise_2 = batch["noise_db"][heard] ** 2 + channels.NOISE_FLOOR_DB**2
    noise_loss = _surprise(noise_2, noise_db[heard]).sum() / (heard.sum() + 1)

    kind, rmse_db = "maps" if batch["summed"].all() else "sites", _rms(_above_floor(error_db, batch), scored)
    figures = {
        f"{kind}_rmse_db": rmse_db.mean(),
        f"{kind}_over_kriging": rmse_db.sum() / _rms(_above_floor(-batch["miss_db"], batch), scored).sum(),
        f"{kind}_cover90": (scored * (error_db.abs() < 1.645 * std_db)).sum() / scored.sum(),
    }
    if kind == "maps":
        ours, kriging = (_power_error_db(e.detach(), batch["below_peak_db"]) for e in (error_db, -batch["miss_db"]))
        figures["maps_power_over_kriging"] = ours.sum() / kriging.sum()
    return mean_loss + 0.04 * spread_loss + 0.01 * noise_loss, figures


def _mean_loss(error_db: Tensor, std_db: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """The error of the map, relative to the spread: else the unpredictable places drown what can be learnt.

    Dividing by kriging's error would depend on the truth, and teach the network to neglect surveys that missed a peak.
    A summed map's outliers are narrow nulls, and are clipped. A single transmitter's are shadows, and are not.
    """
    summed, scored = batch["summed"], batch["scored"]
    weight = 1 / (std_db + 0.3 + SHADOW_DB * (1 - summed))
    weight = scored * weight / weight.mean((1, 2, 3), keepdim=True)
    trust = ((OUTLIER * std_db + 0.3 + 100 * (1 - summed)) / error_db.abs()).clamp(max=1).detach()
    in_db = ((weight * trust * _felt(error_db, batch)).mean((1, 2, 3)) + 1e-4).sqrt()
    share, in_power = POWER_SHARE * batch["smooth"].flatten(), _power_error_db(error_db, batch["below_peak_db"], trust)
    return (
        ((1 - share) * in_db + share * in_power) / (_rms(std_db) + 0.3 + SHADOW_DB * (1 - summed.flatten()) / 2)
    ).mean()


def velocity_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator, name: str) -> Learnt:
    """v(z, t) learns cos(a) r - sin(a) e, at z = sin(a) r + cos(a) e with a = t pi / 2."""
    scored, residual = batch["scored"], batch["scored"] * batch["residual"]
    noise = torch.from_numpy(unit_noise(len(residual), np.zeros(1), tuple(residual.shape[2:]), rng)).to(residual)
    t = torch.from_numpy((rng.permutation(len(residual)) + rng.random()) / len(residual)).to(residual).view(-1, 1, 1, 1)
    sin, cos = (t * math.pi / 2).sin(), (t * math.pi / 2).cos()
    answer = networks[name](torch.cat([sin * residual + cos * noise, t.expand_as(noise), batch["context"]], 1))
    loss = (scored * (answer - (cos * residual - sin * noise)).square()).mean()
    return loss, {name: loss}


def _felt(error_db: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """The squared error, most of which is forgiven while the answer and the truth are both under the floor."""
    return (1 - DEPTH_SHARE) * _above_floor(error_db, batch) ** 2 + DEPTH_SHARE * error_db**2


def _above_floor(error_db: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """The error that is left where any answer below the floor is right for a level below it."""
    return torch.where(batch["room_db"] > 0, (error_db - batch["room_db"]).relu(), error_db)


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
    figures = {"rmse_db": _rms(error_db).mean(), "error_size": _rms(size_miss_db).mean()}
    return figures["rmse_db"] + figures["error_size"], figures


def _rms(values: Tensor, weight: Tensor | float = 1.0) -> Tensor:
    return ((weight * values.square()).mean((1, 2, 3)) + 1e-4).sqrt()


def _power_error_db(error_db: Tensor, below_peak_db: Tensor, weight: Tensor | float = 1.0) -> Tensor:
    """The square root of NMSE, in the unit that makes it equal the RMSE in dB for small, even errors."""
    truth = (below_peak_db / DB_PER_NEPER).exp()
    estimate = ((below_peak_db + error_db).clamp(max=6) / DB_PER_NEPER).exp()
    return DB_PER_NEPER * _rms((estimate - truth) / _rms(truth).view(-1, 1, 1, 1), weight)


def _surprise(squared: Tensor, std: Tensor) -> Tensor:
    """Gaussian negative log-likelihood, softened beyond six deviations so that one outlier cannot wreck a step."""
    return std.log() + 18 * torch.log1p(squared / std**2 / 36)
