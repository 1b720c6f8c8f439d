"""What each method's networks learn. Each function returns the loss and figures to report."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from radiomap_core.scoring import Z_90
from radiomap_reconstructor.methods.drue import log_error
from radiomap_reconstructor.methods.flow.binning import LEVEL_UNIT_DB
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.networks import channels

Learnt = tuple[Tensor, dict[str, Tensor]]
Loss = Callable[[nn.ModuleDict, dict[str, Tensor], np.random.Generator], Learnt]

DB_PER_NEPER = 10 / math.log(10)
POWER_SHARE = 0.35  # of the map's loss that is taken in linear power, on maps without fading
OUTLIER = 3.0  # deviations beyond which an error pulls no harder
EVEN_DB = 0.3  # on maps, smaller spreads count nearly alike
SHADOW_DB = 5.0  # the same on sites
SPREAD_WEIGHT = 0.04  # beside the mean's loss
NOISE_WEIGHT = 0.01  # likewise
MAX_SCORE = 30.0  # deviations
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
    loss = _site_loss(error_db, std_db, batch["room_db"], torch.ones_like(error_db))
    return loss, {"rays_rmse_db": _rms(_above_floor(error_db, batch["room_db"])).mean()}


def site_source_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The map's mean and spread where a drone can fly, and the readings' noise."""
    error_db, std_db, noise_loss = _ask_source(networks[channels.SITE.source], batch)
    room_db = batch["room_db"]
    scored = batch["scored"]
    ours_db, kriging_db = (_rms(_above_floor(e, room_db), scored) for e in (error_db, -batch["miss_db"]))
    figures = {
        "sites_rmse_db": ours_db.mean(),
        "sites_over_kriging": ours_db.sum() / kriging_db.sum(),
        "sites_cover90": (scored * (error_db.abs() < Z_90 * std_db)).sum() / scored.sum(),
    }
    return _site_loss(error_db, std_db, room_db, scored) + noise_loss, figures


def flat_source_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The same for a summed map. Its outliers are narrow nulls, and are clipped; a site's are shadows, and are not."""
    error_db, std_db, noise_loss = _ask_source(networks[channels.FLAT.source], batch)
    fixed_db = std_db.detach()
    below_peak_db = batch["below_peak_db"]
    trust = ((OUTLIER * fixed_db + EVEN_DB) / error_db.detach().abs()).clamp(max=1)
    in_db = _rms(error_db, trust * _relative(fixed_db + EVEN_DB))
    share = POWER_SHARE * batch["smooth"].flatten()
    in_power = _power_error_db(error_db, below_peak_db, trust)
    mean_loss = (((1 - share) * in_db + share * in_power) / (_rms(fixed_db) + EVEN_DB)).mean()

    ours_db = error_db.detach()
    kriging_db = -batch["miss_db"]
    ours_power, kriging_power = (_power_error_db(e, below_peak_db) for e in (ours_db, kriging_db))
    figures = {
        "maps_rmse_db": _rms(ours_db).mean(),
        "maps_over_kriging": _rms(ours_db).sum() / _rms(kriging_db).sum(),
        "maps_power_over_kriging": ours_power.sum() / kriging_power.sum(),
        "maps_cover90": (ours_db.abs() < Z_90 * fixed_db).float().mean(),
    }
    return mean_loss + _spread_loss(error_db, std_db).mean() + noise_loss, figures


def _ask_source(network: nn.Module, batch: dict[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
    """The error of a source network's mean, its deviation, and the loss of the noise that it expects of readings."""
    features = batch["features"]
    scale_db = batch["scale_db"]
    heard = batch["noise_db"].isfinite()
    outputs = network(features)
    error_db = channels.correction(features, outputs)[:, None] * scale_db - batch["miss_db"]
    noise_db = scale_db * channels.log_noise(outputs[:, 2:3]).exp()
    surprise = _surprise(batch["noise_db"][heard] ** 2 + channels.NOISE_FLOOR_DB**2, noise_db[heard])
    noise_loss = NOISE_WEIGHT * surprise.sum() / (heard.sum() + 1)
    return error_db, scale_db * channels.log_spread(outputs[:, 1:2]).exp(), noise_loss


def _site_loss(error_db: Tensor, std_db: Tensor, room_db: Tensor, scored: Tensor) -> Tensor:
    """Of one transmitter's mean and spread. Most of an error is forgiven while answer and truth are under the floor."""
    fixed_db = std_db.detach()
    felt = (1 - DEPTH_SHARE) * _above_floor(error_db, room_db) ** 2 + DEPTH_SHARE * error_db**2
    in_db = _root_mean(scored * _relative(fixed_db + SHADOW_DB) * felt)
    return (in_db / (_rms(fixed_db) + SHADOW_DB / 2)).mean() + (scored * _spread_loss(error_db, std_db)).mean()


def _relative(spread_db: Tensor) -> Tensor:
    """Weights that count errors relative to the spread: else the unpredictable places drown what can be learnt.

    Dividing by kriging's error would depend on the truth, and teach a network to neglect surveys that missed a peak.
    """
    return 1 / spread_db / (1 / spread_db).mean((1, 2, 3), keepdim=True)


def _spread_loss(error_db: Tensor, std_db: Tensor) -> Tensor:
    return SPREAD_WEIGHT * _surprise(error_db.detach() ** 2 + channels.STD_FLOOR_DB**2, std_db)


def tails_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator) -> Learnt:
    """The mixture's likelihood of each cell's score. The figure is its gain over the standard normal distribution."""
    outputs = networks["tails"](batch["features"]).unflatten(1, (-1, 3))
    tails = outputs + outputs.new_tensor(channels.USUAL_TAILS)[..., None, None]
    nats = _mixture_nats(tails, batch)
    return nats, {"tails_gain_nats": _mixture_nats(torch.zeros_like(tails[:, :1]), batch) - nats}


def _mixture_nats(tails: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """A level under the floor counts as anywhere in a band below it: no reading could tell where."""
    log_weight, centre, log_width = tails.unbind(2)
    centre = centre.clamp(-5, 5).sinh()
    width = torch.hypot(log_width.clamp(-5, 4).exp(), channels.STD_FLOOR_DB / batch["std_db"])
    band = 2 * channels.BELOW_FLOOR_DB / batch["std_db"]
    under = batch["score"] < batch["floor"]
    miss = (torch.where(under, batch["floor"] - band / 2, batch["score"].clamp(-MAX_SCORE, MAX_SCORE)) - centre) / width
    half = band / 2 / width
    in_band = torch.special.ndtr(half - miss.abs()) - torch.special.ndtr(-half - miss.abs())
    at_score = -miss.square() / 2 - (width * math.sqrt(2 * math.pi)).log()
    each = torch.where(under, (in_band + 1e-12).log(), at_score)
    return -(log_weight.log_softmax(1) + each).logsumexp(1).mean()


def velocity_loss(networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator, name: str) -> Learnt:
    """v(z, t) learns cos(a) r - sin(a) e, at z = sin(a) r + cos(a) e with a = t pi / 2."""
    scored = batch["scored"]
    residual = batch["scored"] * batch["residual"]
    noise = torch.from_numpy(unit_noise(len(residual), np.zeros(1), tuple(residual.shape[2:]), rng)).to(residual)
    t = torch.from_numpy((rng.permutation(len(residual)) + rng.random()) / len(residual)).to(residual).view(-1, 1, 1, 1)
    sin = (t * math.pi / 2).sin()
    cos = (t * math.pi / 2).cos()
    answer = networks[name](torch.cat([sin * residual + cos * noise, t.expand_as(noise), batch["context"]], 1))
    loss = (scored * (answer - (cos * residual - sin * noise)).square()).mean()
    return loss, {name: loss}


def _above_floor(error_db: Tensor, room_db: Tensor) -> Tensor:
    """The error that is left where any answer below the floor is right for a level `room_db` below it."""
    return torch.where(room_db > 0, (error_db - room_db).relu(), error_db)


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
    return _root_mean(weight * values.square())


def _root_mean(squares: Tensor) -> Tensor:
    """Of each map, with a finite gradient at zero."""
    return (squares.mean((1, 2, 3)) + 1e-4).sqrt()


def _power_error_db(error_db: Tensor, below_peak_db: Tensor, weight: Tensor | float = 1.0) -> Tensor:
    """The square root of NMSE, in the unit that makes it equal the RMSE in dB for small, even errors."""
    truth = (below_peak_db / DB_PER_NEPER).exp()
    estimate = ((below_peak_db + error_db).clamp(max=6) / DB_PER_NEPER).exp()
    return DB_PER_NEPER * _rms((estimate - truth) / _rms(truth).view(-1, 1, 1, 1), weight)


def _surprise(squared: Tensor, std: Tensor) -> Tensor:
    """Gaussian negative log-likelihood, softened beyond six deviations so that one outlier cannot wreck a step."""
    return std.log() + 18 * torch.log1p(squared / std**2 / 36)
