"""What a conditional flow learns: at t = 0 each cell's distribution, and after that how the cells go together.

Tensors are [map, 1, iy, ix], and those of a mixture [map, component, iy, ix].
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.special import ndtr, ndtri

from radiomap_core.scoring import Z_90
from radiomap_reconstructor.methods.kriging.fit import DB_PER_NEPER
from radiomap_reconstructor.methods.noise import unit_noise
from radiomap_reconstructor.networks import channels
from radiomap_reconstructor.training.errors import Learnt, above_floor, relative, rms, site_loss, spread_loss, surprise

POWER_SHARE = 0.35  # of the map's loss that is taken in linear power, on maps without fading
OUTLIER = 3.0  # deviations beyond which an error pulls no harder
EVEN_DB = 0.3  # on maps, smaller spreads count nearly alike
MAX_SCORE = 30.0  # deviations
THRESHOLD_DB = 10.0  # the deviation of the thresholds at which the chances are judged, around the mean
MOVED_EVERY = 2  # one map in this many is also learnt at a time after 0
# Beside the mean's loss:
NOISE_WEIGHT = 0.01
TAILS_WEIGHT = 0.15
CHANCE_WEIGHT = 1.0
VELOCITY_WEIGHT = 0.5


@dataclass(frozen=True)
class _Mixture:
    """Of each cell's level, counted from the map's mean."""

    log_weight: Tensor
    centre_db: Tensor
    width_db: Tensor

    @classmethod
    def of(cls, outputs: Tensor, std_db: Tensor) -> "_Mixture":
        usual = outputs.new_tensor(channels.USUAL_TAILS)[..., None, None]
        log_weight, centre, log_width = (outputs[:, channels.TAILS].unflatten(1, (-1, 3)) + usual).unbind(2)
        width_db = ((std_db * log_width.clamp(-5, 4).exp()) ** 2 + channels.STD_FLOOR_DB**2).sqrt()
        return cls(log_weight.log_softmax(1), std_db * centre.clamp(-5, 5).sinh(), width_db)

    def below(self, limit_db: Tensor) -> Tensor:
        """The chance of a level under the limit. It is never quite 0 or 1."""
        chance = (self.log_weight.exp() * ndtr((limit_db - self.centre_db) / self.width_db)).sum(1, keepdim=True)
        return 1e-6 + (1 - 4e-6) * chance

    def nats(self, level_db: Tensor, floor_db: Tensor) -> Tensor:
        """A level under the floor counts as anywhere in a band below it: no reading could tell where."""
        under = level_db < floor_db
        miss = (torch.where(under, floor_db - channels.BELOW_FLOOR_DB, level_db) - self.centre_db) / self.width_db
        half = channels.BELOW_FLOOR_DB / self.width_db
        in_band = (ndtr(half - miss.abs()) - ndtr(-half - miss.abs()) + 1e-12).log()
        at_level = -miss.square() / 2 - (self.width_db * math.sqrt(2 * math.pi)).log()
        return -(self.log_weight + torch.where(under, in_band, at_level)).logsumexp(1, keepdim=True)


def flow_loss(
    networks: nn.ModuleDict, batch: dict[str, Tensor], rng: np.random.Generator, prior: channels.Prior
) -> Learnt:
    """The sum of the losses of the mean and the spread, the readings' noise, the tails and the velocity."""
    network = networks[prior.network]
    known = batch["features"]
    scored = batch["scored"]
    outputs = network(functional.pad(known, (0, 0, 0, 0, 0, len(channels.STATE_INPUTS))))
    error_db = prior.correction(known, outputs)[:, None] * batch["scale_db"] - batch["miss_db"]
    std_db = batch["scale_db"] * channels.log_spread(outputs)[:, None].exp()
    map_loss, figures = (_site_map_loss if prior is channels.SITE else _flat_map_loss)(error_db, std_db, batch)

    fixed_db = std_db.detach()
    mixture = _Mixture.of(outputs, fixed_db)
    level_db = (-error_db.detach() / fixed_db).clamp(-MAX_SCORE, MAX_SCORE) * fixed_db
    floor_db = batch["floor_db"] - batch["miss_db"] - error_db.detach()
    tails_nats = (scored * mixture.nats(level_db, floor_db)).mean()
    threshold_db = torch.maximum(THRESHOLD_DB * _noise(level_db, rng), floor_db)
    below = mixture.below(threshold_db)
    chance_nats = -(scored * torch.where(level_db < threshold_db, below, 1 - below).log()).mean()

    with torch.no_grad():  # a level that no reading could tell gets a random rank among those that it may have
        untold = torch.where(scored > 0, mixture.below(floor_db), 1) * ndtr(_noise(level_db, rng))
        ranks = torch.where((scored > 0) & (level_db >= floor_db), mixture.below(level_db), untold)
        scores = ndtri(ranks.clamp(1e-6, 1 - 1e-6))
    moved = slice(None, None, MOVED_EVERY)
    recalled = outputs.detach()[moved, channels.RECALLED]
    velocity = _velocity_loss(network, known[moved], recalled, scores[moved], (scored * fixed_db)[moved], rng)

    loss = map_loss + NOISE_WEIGHT * _noise_loss(outputs, batch) + TAILS_WEIGHT * tails_nats
    loss += CHANCE_WEIGHT * chance_nats + VELOCITY_WEIGHT * velocity
    figures |= {"tails_nats": tails_nats, "chance_nats": chance_nats, "velocity": velocity}
    kind = "sites" if prior is channels.SITE else "maps"
    return loss, {f"{kind}_{name}": figure for name, figure in figures.items()}


def _velocity_loss(
    network: Callable[[Tensor], Tensor], known: Tensor, recalled: Tensor, scores: Tensor, weight: Tensor,
    rng: np.random.Generator,
) -> Tensor:  # fmt: skip
    """v(z, t) learns cos(a) r - sin(a) e, at z = sin(a) r + cos(a) e with a = t pi / 2. With v = 0 the loss is 1."""
    noise = _noise(scores, rng)
    t = torch.from_numpy((rng.permutation(len(scores)) + rng.random()) / len(scores)).to(scores).view(-1, 1, 1, 1)
    sin = (t * math.pi / 2).sin()
    cos = (t * math.pi / 2).cos()
    outputs = network(torch.cat([known, t.expand_as(noise), sin * scores + cos * noise, recalled], 1))
    missed = (outputs[:, [channels.VELOCITY]] - (cos * scores - sin * noise)).square()
    return (weight * missed / (weight.mean((1, 2, 3), keepdim=True) + 1e-6)).mean()


def _noise(like: Tensor, rng: np.random.Generator) -> Tensor:
    return torch.from_numpy(unit_noise(len(like), np.zeros(1), tuple(like.shape[2:]), rng)).to(like)


def _noise_loss(outputs: Tensor, batch: dict[str, Tensor]) -> Tensor:
    heard = batch["noise_db"].isfinite()
    noise_db = batch["scale_db"] * channels.log_noise(outputs)[:, None].exp()
    nats = surprise(batch["noise_db"][heard] ** 2 + channels.NOISE_FLOOR_DB**2, noise_db[heard])
    return nats.sum() / (heard.sum() + 1)


def _site_map_loss(error_db: Tensor, std_db: Tensor, batch: dict[str, Tensor]) -> Learnt:
    """Where a drone can fly."""
    room_db = (batch["floor_db"] - batch["miss_db"]).relu()
    scored = batch["scored"]
    ours_db, kriging_db = (rms(above_floor(e, room_db), scored) for e in (error_db.detach(), -batch["miss_db"]))
    figures = {
        "rmse_db": ours_db.mean(),
        "over_kriging": ours_db.sum() / kriging_db.sum(),
        "cover90": (scored * (error_db.abs() < Z_90 * std_db)).sum() / scored.sum(),
    }
    return site_loss(error_db, std_db, room_db, scored), figures


def _flat_map_loss(error_db: Tensor, std_db: Tensor, batch: dict[str, Tensor]) -> Learnt:
    """A summed map's outliers are narrow nulls, and are clipped; a site's are shadows, and are not."""
    fixed_db = std_db.detach()
    below_peak_db = batch["below_peak_db"]
    trust = ((OUTLIER * fixed_db + EVEN_DB) / error_db.detach().abs()).clamp(max=1)
    in_db = rms(error_db, trust * relative(fixed_db + EVEN_DB))
    share = POWER_SHARE * batch["smooth"].flatten()
    in_power = _power_error_db(error_db, below_peak_db, trust)
    mean_loss = (((1 - share) * in_db + share * in_power) / (rms(fixed_db) + EVEN_DB)).mean()

    ours_db = error_db.detach()
    kriging_db = -batch["miss_db"]
    ours_power, kriging_power = (_power_error_db(e, below_peak_db) for e in (ours_db, kriging_db))
    figures = {
        "rmse_db": rms(ours_db).mean(),
        "over_kriging": rms(ours_db).sum() / rms(kriging_db).sum(),
        "power_over_kriging": ours_power.sum() / kriging_power.sum(),
        "cover90": (ours_db.abs() < Z_90 * fixed_db).float().mean(),
    }
    return mean_loss + spread_loss(error_db, std_db).mean(), figures


def _power_error_db(error_db: Tensor, below_peak_db: Tensor, weight: Tensor | float = 1.0) -> Tensor:
    """The square root of NMSE, in the unit that makes it equal the RMSE in dB for small, even errors."""
    truth = (below_peak_db / DB_PER_NEPER).exp()
    estimate = ((below_peak_db + error_db).clamp(max=6) / DB_PER_NEPER).exp()
    return DB_PER_NEPER * rms((estimate - truth) / rms(truth).view(-1, 1, 1, 1), weight)
