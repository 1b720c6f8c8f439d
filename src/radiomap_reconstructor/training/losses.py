"""What each method's networks learn. Each function returns the loss and figures to report."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from radiomap_reconstructor.methods.drue import log_error
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.networks.channels import (
    KRIGING_STD,
    NOISE_FLOOR_DB,
    STD_FLOOR_DB,
    correction_scale,
    log_noise,
    log_spread,
    velocity_context,
)

Loss = Callable[[nn.ModuleDict, dict[str, Tensor], np.random.Generator], tuple[Tensor, dict[str, Tensor]]]

DB_PER_NEPER = 10 / math.log(10)
POWER_SHARE = 0.35  # of the map's loss that is taken in linear power, on maps without fading
OUTLIER = 3.0  # deviations beyond which an error pulls no harder
SHADOW_DB = 5.0  # on sites, spreads smaller than this count nearly alike
DEPTH_SHARE = 0.15  # how much it matters how far below the floor a level lies
FLOW_SHARE = {"maps": 0.25, "sites": 1.0}  # of a batch, for the velocity network
MAX_RESIDUAL = 8.0


def flow_loss(
    networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator
) -> tuple[Tensor, dict[str, Tensor]]:
    """The source network's mean, spread and noise, and flow matching on the standardised residual."""
    shown, scale_db, scored = batch["features"], batch["scale_db"], batch["scored"]
    correction, log_std, reading_noise = networks["source"](shown).split(1, dim=1)
    error_db = correction * correction_scale(shown[:, KRIGING_STD, None]) * scale_db - batch["miss_db"]
    std_db, noise_db = scale_db * log_spread(log_std).exp(), scale_db * log_noise(reading_noise).exp()
    mean_loss = _mean_loss(error_db, std_db.detach(), batch)
    spread_loss = (scored * _surprise(error_db.detach() ** 2 + STD_FLOOR_DB**2, std_db)).mean()
    heard = batch["noise_db"].isfinite()
    noise_loss = _surprise(batch["noise_db"][heard] ** 2 + NOISE_FLOOR_DB**2, noise_db[heard]).sum() / (heard.sum() + 1)

    kind = "maps" if batch["summed"].all() else "sites"
    some = slice(math.ceil(FLOW_SHARE[kind] * len(shown)))
    context = velocity_context(shown[some], correction.detach()[some, 0], log_std.detach()[some, 0])
    residual = (-error_db / std_db).detach()[some].clamp(-MAX_RESIDUAL, MAX_RESIDUAL)
    velocity_loss = _flow_matching(networks["velocity"], residual, scored[some], torch.stack(context, 1), rng)

    rmse_db = _rms(_above_floor(error_db, batch), scored)
    figures = {
        f"{kind}_rmse_db": rmse_db.mean(),
        f"{kind}_over_kriging": rmse_db.sum() / _rms(_above_floor(-batch["miss_db"], batch), scored).sum(),
        f"{kind}_cover90": (scored * (error_db.abs() < 1.645 * std_db)).sum() / scored.sum(),
        f"{kind}_velocity": velocity_loss,
    }
    if kind == "maps":
        ours, kriging = (_power_error_db(e.detach(), batch["below_peak_db"]) for e in (error_db, -batch["miss_db"]))
        figures["maps_power_over_kriging"] = ours.sum() / kriging.sum()
    return mean_loss + 0.04 * spread_loss + 0.01 * noise_loss + 0.2 * velocity_loss, figures


def _mean_loss(error_db: Tensor, std_db: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """The error of the map, relative to the spread: else the unpredictable places drown what can be learnt.

    Dividing by kriging's error would depend on the truth, and teach the network to neglect surveys that missed a peak.
    A summed map's outliers are narrow nulls, and are clipped. A single transmitter's are shadows, and are not.
    """
    summed, scored = batch["summed"], batch["scored"]
    weight = 1 / (std_db + 0.3 + SHADOW_DB * (1 - summed))
    weight = scored * weight / weight.mean((1, 2, 3), keepdim=True)
    trust = ((OUTLIER * std_db + 0.3 + 100 * (1 - summed)) / error_db.abs()).clamp(max=1).detach()
    under = (batch["room_db"] > 0).float()
    felt = (1 - under) * error_db**2 + under * (
        (1 - DEPTH_SHARE) * (error_db - batch["room_db"]).relu() ** 2 + DEPTH_SHARE * error_db**2
    )
    in_db = ((weight * trust * felt).mean((1, 2, 3)) + 1e-4).sqrt()
    share, in_power = POWER_SHARE * batch["smooth"].flatten(), _power_error_db(error_db, batch["below_peak_db"], trust)
    return (
        ((1 - share) * in_db + share * in_power) / (_rms(std_db) + 0.3 + SHADOW_DB * (1 - summed.flatten()) / 2)
    ).mean()


def _flow_matching(
    velocity: nn.Module, residual: Tensor, scored: Tensor, context: Tensor, rng: np.random.Generator
) -> Tensor:
    """v(z, t) learns cos(a) r - sin(a) e, at z = sin(a) r + cos(a) e with a = t pi / 2."""
    noise = torch.from_numpy(unit_noise(len(residual), np.zeros(1), tuple(residual.shape[2:]), rng)).to(residual)
    t = torch.from_numpy((rng.permutation(len(residual)) + rng.random()) / len(residual)).to(residual).view(-1, 1, 1, 1)
    sin, cos, residual = (t * math.pi / 2).sin(), (t * math.pi / 2).cos(), scored * residual
    answer = velocity(torch.cat([sin * residual + cos * noise, t.expand_as(noise), context], 1))
    return (scored * (answer - (cos * residual - sin * noise)).square()).mean()


def _above_floor(error_db: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """The error that is left where any answer below the floor is right for a level below it."""
    return torch.where(batch["room_db"] > 0, (error_db - batch["room_db"]).relu(), error_db)


def paper_loss(
    networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator
) -> tuple[Tensor, dict[str, Tensor]]:
    """v(t, Zt) learns Z1 - Z0, with Zt = (1 - t) Z0 + t Z1 and t uniform."""
    truth = batch["truth"]
    noise = torch.from_numpy(rng.standard_normal(tuple(truth.shape), np.float32)).to(truth)
    t = torch.from_numpy((np.arange(len(truth)) + rng.random()) / len(truth)).to(truth).view(-1, 1, 1, 1)
    velocity = networks["velocity"](torch.cat([(1 - t) * noise + t * truth, (4 * t - 2).expand_as(truth)], 1))
    loss = (velocity - (truth - noise)).square().mean()
    return loss, {"velocity": loss}


def drue_loss(
    networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator
) -> tuple[Tensor, dict[str, Tensor]]:
    """The first autoencoder learns the map in dB; the second, ending in an exponential, its absolute error."""
    estimate = networks["map"](batch["features"])
    error_db = (estimate - batch["truth"]) * batch["scale_db"]
    log_size = networks["error"](torch.cat([batch["features"], estimate.detach()], 1))
    size_miss_db = log_error(log_size).exp() * batch["scale_db"] - error_db.detach().abs()
    # The root is taken per map, so that the few maps with deep shadows do not decide every step.
    figures = {"rmse_db": _rms(error_db).mean(), "error_size": _rms(size_miss_db).mean()}
    return figures["rmse_db"] + figures["error_size"], figures


LOSSES: dict[str, Loss] = {"flow": flow_loss, "paper": paper_loss, "drue": drue_loss}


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
