"""The architectures as torch modules."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from radiomap_reconstructor.networks.architectures import STRIDE, Architecture
from radiomap_reconstructor.networks.weights import Weights


class TorchNetwork(nn.Module):
    """One architecture with its weights, which a first pass over an empty map creates."""

    def __init__(self, inputs: int, architecture: Architecture) -> None:
        super().__init__()
        self.architecture = architecture
        with torch.no_grad():
            self(torch.zeros(1, inputs, STRIDE, STRIDE))

    def forward(self, x: Tensor) -> Tensor:
        self.idleness: Tensor | float = 0.0  # of the last pass with gradients: how near its ReLUs are to dying
        return self.architecture(self, x.contiguous(memory_format=torch.channels_last)).float()

    def load(self, weights: Weights) -> None:
        self.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})

    def start_from(self, weights: Weights) -> None:
        """Load them into a new network. A layer that is all zeros keeps its random start, or it could never learn."""
        self.load({name: weights[name] if weights[name].any() else own for name, own in self.weights().items()})

    def weights(self) -> Weights:
        return {name: tensor.cpu().numpy().copy() for name, tensor in self.state_dict().items()}

    def for_inference(self, weights: Weights, backend: str, threads: int) -> Callable[[np.ndarray], np.ndarray]:
        device = "cuda" if backend == "cuda" else "cpu"
        precision = torch.bfloat16 if backend == "torch-bf16" else torch.float32
        self.load(weights)
        self.to(device, precision)

        def run(x: np.ndarray) -> np.ndarray:
            torch.set_num_threads(threads)
            with torch.inference_mode():
                return self(torch.from_numpy(x).to(device, precision)).cpu().numpy()

        return run

    def conv(self, name: str, x: Tensor, width: int, size: int = 3, stride: int = 1, zero: bool = False) -> Tensor:
        if not hasattr(self, name):
            layer = nn.Conv2d(x.shape[1], width, size, stride, padding=(size - stride) // 2)
            nn.init.normal_(layer.weight, std=0 if zero else (1.5 / layer.weight[0].numel()) ** 0.5)
            nn.init.zeros_(layer.get_parameter("bias"))
            layer.weight.data = layer.weight.data.contiguous(memory_format=torch.channels_last)
            self.add_module(name, layer)
        return getattr(self, name)(x)

    def relu(self, x: Tensor, leak: float = 0.0) -> Tensor:
        if leak:
            return functional.leaky_relu(x, leak)
        if x.requires_grad and x.shape[2] > 1:
            cells = x[:, :, ::2, ::2].permute(0, 2, 3, 1).flatten(0, 2).float()
            mean = cells.mean(0)
            deviation = ((cells - mean).square().mean(0) + 0.01).sqrt()
            self.idleness = self.idleness + functional.relu(-mean / deviation - 1).square().mean()
        return functional.relu(x)

    def add(self, a: Tensor, b: Tensor) -> Tensor:
        return a + b

    def gate(self, x: Tensor, by: Tensor) -> Tensor:
        return x * by.sigmoid()

    def mean(self, x: Tensor) -> Tensor:
        return x.mean((2, 3), keepdim=True)

    def pool(self, x: Tensor) -> Tensor:
        return functional.avg_pool2d(x, 2)

    def enlarge(self, x: Tensor) -> Tensor:
        return functional.interpolate(x, scale_factor=2.0)

    def shuffle(self, x: Tensor) -> Tensor:
        return functional.pixel_shuffle(x, 2)


def cpu_has_bf16() -> bool:
    """Without these instructions torch emulates bf16, more slowly than it runs fp32."""
    return any(getattr(torch.cpu, probe, bool)() for probe in ("_is_avx512_bf16_supported", "_is_amx_tile_supported"))
