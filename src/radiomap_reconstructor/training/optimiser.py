"""Muon for the inner convolutions and Adam for the rest."""

import torch
from torch import nn

from radiomap_core.errors import RadiomapError


class Optimiser:
    def __init__(self, networks: nn.Module) -> None:
        if not hasattr(torch.optim, "Muon"):
            raise RadiomapError(f"training needs torch 2.9 or later, and this is {torch.__version__}; upgrade it")
        named = dict(networks.named_parameters())
        inner = [name for name, p in named.items() if p.dim() == 4 and "head" not in name and "site" not in name]
        # Muon takes matrices only. These share their memory with the channels-last kernels.
        self._pairs = [(named[name], nn.Parameter(_matrix(named[name].data))) for name in inner]
        self._networks = networks
        self.parts = [
            torch.optim.Muon([m for _, m in self._pairs], weight_decay=0.05, adjust_lr_fn="match_rms_adamw"),
            torch.optim.Adam([p for name, p in named.items() if name not in inner], betas=(0.9, 0.99)),
        ]

    def step(self, learning_rate: float) -> None:
        for network in self._networks.children():
            nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        for kernel, matrix in self._pairs:
            assert kernel.grad is not None
            matrix.grad = _matrix(kernel.grad.contiguous(memory_format=torch.channels_last))
        for part, share in zip(self.parts, (1.0, 0.3), strict=True):
            part.param_groups[0]["lr"] = learning_rate * share
            part.step()
        self._networks.zero_grad()


def _matrix(kernel: torch.Tensor) -> torch.Tensor:
    return kernel.permute(0, 2, 3, 1).view(len(kernel), -1)
