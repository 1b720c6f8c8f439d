"""Muon for the inner convolutions and Adam for the rest."""

import torch
from torch import Tensor, nn

MOMENTUM = 0.95
WEIGHT_DECAY = 0.05
QUINTIC = (3.4445, -4.7750, 2.0315)  # of the Newton-Schulz iteration (Jordan and others, 2024)
ROUNDS = 5  # of that iteration
ADAM_RMS = 0.2  # the usual size of Adam's update, which Muon's is scaled to
ADAM_SHARE = 0.3  # of the learning rate
ADAM_LAYERS = ("head", "cell_head", "site_a", "site_b")  # the last, and those that see one value a map


class Muon(torch.optim.Optimizer):
    """torch's own works in bf16, which a CPU without it emulates more slowly than it trains the networks."""

    def __init__(self, kernels: list[nn.Parameter]) -> None:
        super().__init__(kernels, {})

    @torch.no_grad()
    def descend(self, learning_rate: float) -> None:
        for kernel in self.param_groups[0]["params"]:
            gradient = _matrix(kernel.grad.contiguous(memory_format=torch.channels_last))
            average = self.state[kernel].setdefault("momentum_buffer", torch.zeros_like(gradient))
            average += (1 - MOMENTUM) * (gradient - average)
            direction = _orthogonal(MOMENTUM * average + (1 - MOMENTUM) * gradient)
            size = ADAM_RMS * max(direction.shape) ** 0.5
            _matrix(kernel).sub_(WEIGHT_DECAY * _matrix(kernel) + size * direction, alpha=learning_rate)


class Optimiser:
    def __init__(self, networks: nn.Module) -> None:
        named = dict(networks.named_parameters())
        inner = [name for name, p in named.items() if p.dim() == 4 and name.split(".")[-2] not in ADAM_LAYERS]
        self._networks = networks
        self._muon = Muon([named[name] for name in inner])
        self._adam = torch.optim.Adam([p for name, p in named.items() if name not in inner], betas=(0.9, 0.99))
        self.parts: list[torch.optim.Optimizer] = [self._muon, self._adam]

    def step(self, learning_rate: float) -> None:
        for network in self._networks.children():
            nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        self._muon.descend(learning_rate)
        self._adam.param_groups[0]["lr"] = ADAM_SHARE * learning_rate
        self._adam.step()
        self._networks.zero_grad()


def _matrix(kernel: Tensor) -> Tensor:
    """A channels-last kernel's own memory, with a row for each output."""
    return kernel.permute(0, 2, 3, 1).view(len(kernel), -1)


def _orthogonal(matrix: Tensor) -> Tensor:
    """The matrix with each of its singular values brought near to one."""
    if len(matrix) > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(ROUNDS):
        square = matrix @ matrix.T
        matrix = QUINTIC[0] * matrix + (QUINTIC[1] * square + QUINTIC[2] * square @ square) @ matrix
    return matrix
