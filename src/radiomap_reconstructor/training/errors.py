"""Measures of a map's error that several losses share. Tensors are [map, 1, iy, ix]."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from radiomap_reconstructor.networks.channels import STD_FLOOR_DB

Learnt = tuple[Tensor, dict[str, Tensor]]  # the loss, and figures to report
Loss = Callable[[nn.ModuleDict, dict[str, Tensor], np.random.Generator], Learnt]

SHADOW_DB = 5.0  # on sites, smaller spreads count nearly alike
SPREAD_WEIGHT = 0.04  # beside the mean's loss
DEPTH_SHARE = 0.15  # how much it matters how far below the floor a level lies


def site_loss(error_db: Tensor, std_db: Tensor, room_db: Tensor, scored: Tensor) -> Tensor:
    """Of one transmitter's mean and spread. Most of an error is forgiven while answer and truth are under the floor."""
    fixed_db = std_db.detach()
    felt = (1 - DEPTH_SHARE) * above_floor(error_db, room_db) ** 2 + DEPTH_SHARE * error_db**2
    in_db = _root_mean(scored * relative(fixed_db + SHADOW_DB) * felt)
    return (in_db / (rms(fixed_db) + SHADOW_DB / 2)).mean() + (scored * spread_loss(error_db, std_db)).mean()


def relative(spread_db: Tensor) -> Tensor:
    """Weights that count errors relative to the spread: else the unpredictable places drown what can be learnt.

    Dividing by kriging's error would depend on the truth, and teach a network to neglect surveys that missed a peak.
    """
    return 1 / spread_db / (1 / spread_db).mean((1, 2, 3), keepdim=True)


def spread_loss(error_db: Tensor, std_db: Tensor) -> Tensor:
    return SPREAD_WEIGHT * surprise(error_db.detach() ** 2 + STD_FLOOR_DB**2, std_db)


def above_floor(error_db: Tensor, room_db: Tensor) -> Tensor:
    """The error that is left where any answer below the floor is right for a level `room_db` below it."""
    return torch.where(room_db > 0, (error_db - room_db).relu(), error_db)


def rms(values: Tensor, weight: Tensor | float = 1.0) -> Tensor:
    return _root_mean(weight * values.square())


def _root_mean(squares: Tensor) -> Tensor:
    """Of each map, with a finite gradient at zero."""
    return (squares.mean((1, 2, 3)) + 1e-4).sqrt()


def surprise(squared: Tensor, std: Tensor) -> Tensor:
    """Gaussian negative log-likelihood, softened beyond six deviations so that one outlier cannot wreck a step."""
    return std.log() + 18 * torch.log1p(squared / std**2 / 36)
