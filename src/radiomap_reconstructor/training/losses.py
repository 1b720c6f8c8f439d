"""What each method's networks learn. Each function returns the loss and figures to report."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from radiomap_reconstructor.methods.drue import log_error
from radiomap_reconstructor.networks.channels import (
    KRIGING_STD,
    MASK,
    NOISE_FLOOR_DB,
    STD_FLOOR_DB,
    correction_scale,
    log_noise,
    log_spread,
    source_noise,
)

Loss = Callable[[nn.ModuleDict, dict[str, Tensor], np.random.Generator], tuple[Tensor, dict[str, Tensor]]]

DB_PER_NEPER = 10 / math.log(10)
POWER_SHARE = 0.35  # of the map's loss that is taken in linear power, on maps without fading
OUTLIER = 3.0  # deviations beyond which an error pulls no harder
FLOW_MAPS = 1  # per batch, for the velocity network


def flow_loss(
    networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator
) -> tuple[Tensor, dict[str, Tensor]]:
    """The source network's mean, spread and noise, and flow matching on the standardised residual."""
    scale_db, miss_db, measured = batch["scale_db"], batch["miss_db"], batch["features"][:, MASK, None] > 0
    correction, log_std, reading_noise = networks["source"](batch["features"]).split(1, dim=1)
    error_db = correction * correction_scale(batch["features"][:, KRIGING_STD, None]) * scale_db - miss_db
    rmse_db, kriging_rmse_db = _rms(error_db), _rms(miss_db)
    share = POWER_SHARE * (1 - batch["rough"].flatten())
    std_db = scale_db * log_spread(log_std).exp()
    # Errors count relative to the spread: else the unpredictable places drown what can be learnt. Dividing by
    # kriging's error would depend on the truth, and teach the network to neglect the surveys that missed a peak.
    weight = 1 / (std_db.detach() + 0.3)
    weight = weight / weight.mean((1, 2, 3), keepdim=True)
    trust = ((OUTLIER * std_db + 0.3) / error_db.abs()).clamp(max=1).detach()
    in_db, in_power = _rms(error_db, weight * trust), _power_error_db(error_db, batch["below_peak_db"], trust)
    mean_loss = ((1 - share) * in_db + share * in_power) / (_rms(std_db.detach()) + 0.3)

    spread_loss = _surprise(error_db.detach() ** 2 + STD_FLOOR_DB**2, std_db).mean()
    noise_db = scale_db * log_noise(reading_noise).exp()
    noise_loss = _surprise(batch["noise_db"] ** 2 + NOISE_FLOOR_DB**2, noise_db)[measured].mean()

    residual = (-error_db / std_db).detach()[:FLOW_MAPS].clamp(-8, 8)
    noise = torch.from_numpy(source_noise(4, tuple(residual.shape[2:]), rng)[: len(residual), None]).to(residual)
    t = torch.from_numpy(rng.random((len(residual), 1, 1, 1))).to(residual)
    sin, cos = (t * math.pi / 2).sin(), (t * math.pi / 2).cos()
    shown = [sin * residual + cos * noise, t.expand_as(noise), log_std.detach()[:FLOW_MAPS], measured[:FLOW_MAPS]]
    velocity_loss = (networks["velocity"](torch.cat(shown, 1)) - (cos * residual - sin * noise)).square().mean()

    power_db, kriging_power_db = (_power_error_db(e.detach(), batch["below_peak_db"]) for e in (error_db, -miss_db))
    figures = {
        "rmse_db": rmse_db.mean(),
        "rmse_over_kriging": rmse_db.sum() / kriging_rmse_db.sum(),
        "power_error_over_kriging": power_db.sum() / kriging_power_db.sum(),
        "cover90": (error_db.abs() < 1.645 * std_db).float().mean(),
        "velocity": velocity_loss,
    }
    return mean_loss.mean() + 0.04 * spread_loss + 0.01 * noise_loss + 0.2 * velocity_loss, figures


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
