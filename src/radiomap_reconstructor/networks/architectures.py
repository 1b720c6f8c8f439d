"""The networks' architectures, written once against operations that torch and ONNX Runtime each provide."""

from collections.abc import Callable, Container
from functools import partial
from typing import Any, Protocol

from radiomap_reconstructor.networks.channels import FLAT, LOCATOR_INPUTS, RAY_INPUTS, SITE, TAILS

Tensor = Any  # (batch, channels, rows, columns), in whatever form the operations use
STRIDE = 16  # every network takes sides that are multiples of this
MIN_SIDE = 48  # of the smallest training map


class Ops(Protocol):
    def conv(self, name: str, x: Tensor, width: int, size: int = 3, stride: int = 1, zero: bool = False) -> Tensor:
        """A convolution to `width` channels, padded by (size - stride) / 2. `zero` weights start at zero."""

    def relu(self, x: Tensor, leak: float = 0.0) -> Tensor: ...

    def add(self, a: Tensor, b: Tensor) -> Tensor: ...

    def gate(self, x: Tensor, by: Tensor) -> Tensor:
        """x times the sigmoid of `by`."""

    def mean(self, x: Tensor) -> Tensor:
        """Each channel's mean over the map."""

    def pool(self, x: Tensor) -> Tensor:
        """Halve the sides by averaging."""

    def enlarge(self, x: Tensor) -> Tensor:
        """Double the sides by repeating."""

    def shuffle(self, x: Tensor) -> Tensor:
        """Double the sides by spreading each four channels over 2 x 2 cells."""


def unet(
    ops: Ops, x: Tensor, widths: tuple[int, ...], depths: tuple[int, ...], outputs: int, gated: bool = False
) -> Tensor:
    """A residual U-Net that works at half resolution and below. Gates let it weigh a value by its confidence."""
    return _head(ops, _trunk(ops, x, widths, depths, gated), outputs)


def flow_net(ops: Ops, x: Tensor) -> Tensor:
    """A U-Net whose answer a perceptron refines in each cell, since a shadow's edge is sharper than the U-Net sees."""
    width = 32
    trunk = _trunk(ops, x, widths=(32, 48, 64, 96), depths=(1, 2, 3, 3), gated=True)
    coarse = _head(ops, trunk, TAILS.stop)
    cell = ops.add(ops.conv("cell_input", x, width, size=1), ops.conv("cell_coarse", coarse, width, size=1))
    cell = ops.relu(ops.add(cell, ops.enlarge(ops.conv("cell_trunk", trunk, width, size=1))))
    cell = ops.relu(ops.conv("cell_inner", cell, width, size=1))
    return ops.add(coarse, ops.conv("cell_head", cell, TAILS.stop, size=1, zero=True))


def _head(ops: Ops, trunk: Tensor, outputs: int) -> Tensor:
    return ops.shuffle(ops.conv("head", trunk, 4 * outputs, zero=True))


def _trunk(ops: Ops, x: Tensor, widths: tuple[int, ...], depths: tuple[int, ...], gated: bool) -> Tensor:
    def blocks(name: str, x: Tensor, level: int) -> Tensor:
        for index in range(depths[level]):
            inner = ops.relu(ops.conv(f"{name}{level}_{index}a", x, widths[level]))
            if gated and level:
                inner = ops.gate(inner, ops.conv(f"{name}{level}_{index}g", x, widths[level], size=1, zero=True))
            x = ops.add(x, ops.conv(f"{name}{level}_{index}b", inner, widths[level], zero=True))
        return x

    x = ops.conv("stem", x, widths[0], size=4, stride=2)
    skips = []
    for level in range(len(widths) - 1):
        skips.append(blocks("encode", x, level))
        x = ops.conv(f"down{level}", skips[-1], widths[level + 1], size=2, stride=2)
    site = ops.relu(ops.conv("site_a", ops.mean(ops.relu(x)), widths[-1], size=1))
    x = blocks("middle", ops.add(x, ops.conv("site_b", site, widths[-1], size=1, zero=True)), len(widths) - 1)
    for level in reversed(range(len(widths) - 1)):
        x = ops.add(skips[level], ops.enlarge(ops.conv(f"up{level}", x, widths[level], size=1)))
        x = blocks("decode", x, level)
    return x


def autoencoder(ops: Ops, x: Tensor, widths: tuple[int, ...]) -> Tensor:
    """DRUE's shape: three pooling stages, leaky ReLUs and no skip connections."""

    def layer(name: str, x: Tensor, width: int) -> Tensor:
        return ops.relu(ops.conv(name, x, width), leak=0.2)

    x = layer("stem", x, widths[0])
    for level, width in enumerate(widths[1:]):
        x = layer(f"encode{level}b", layer(f"encode{level}a", ops.pool(x), width), width)
    for index in range(4):
        x = layer(f"middle{index}", x, widths[-1])
    for level in (2, 1):
        x = layer(f"decode{level}", ops.enlarge(layer(f"narrow{level}", x, widths[level])), widths[level])
    return ops.shuffle(ops.conv("head", x, 4, zero=True))


Architecture = Callable[[Ops, Tensor], Tensor]

# Per method and network: the number of input channels, and the architecture.
Designs = dict[str, tuple[int, Architecture]]
_GATED = partial(unet, gated=True)
_LOCATOR = (len(LOCATOR_INPUTS), partial(_GATED, widths=(24, 32, 48, 64), depths=(1, 1, 2, 2), outputs=3))
NETWORKS: dict[str, Designs] = {
    "flow": {
        "locator": _LOCATOR,
        "rays": (len(RAY_INPUTS), partial(_GATED, widths=(32, 48, 64, 64), depths=(1, 2, 2, 2), outputs=4)),
        SITE.network: (len(SITE.inputs), flow_net),
        FLAT.network: (len(FLAT.inputs), flow_net),
    },
    "locating": {"picture": _LOCATOR},
    "paper": {"velocity": (2, partial(unet, widths=(32, 48, 64, 96), depths=(1, 1, 1, 2), outputs=1))},
    "drue": {
        "map": (2, partial(autoencoder, widths=(16, 32, 48, 96))),
        "error": (3, partial(autoencoder, widths=(8, 16, 32, 48))),
    },
}


def lacking(method: str, held: Container[str]) -> list[str]:
    """The networks that weights lack, or none if they can map as they are: either prior is enough for the flow."""
    if method == "flow" and (FLAT.network in held or SITE.network in held):
        return []
    return [name for name in NETWORKS[method] if name not in held]


class Census:
    """Operations on (channels, cells) that record an architecture's weight shapes and its arithmetic per cell."""

    def __init__(self, inputs: int, architecture: Architecture) -> None:
        self.shapes: dict[str, tuple[int, ...]] = {}
        self.flops_per_cell = 0.0
        architecture(self, (inputs, 1.0))

    def conv(self, name: str, x: Tensor, width: int, size: int = 3, stride: int = 1, zero: bool = False) -> Tensor:
        channels = x[0]
        cells = x[1] / stride**2
        self.shapes |= {f"{name}.weight": (width, channels, size, size), f"{name}.bias": (width,)}
        self.flops_per_cell += 2 * width * channels * size**2 * cells
        return width, cells

    def relu(self, x: Tensor, leak: float = 0.0) -> Tensor:
        return x

    def add(self, a: Tensor, b: Tensor) -> Tensor:
        return a

    def gate(self, x: Tensor, by: Tensor) -> Tensor:
        return x

    def mean(self, x: Tensor) -> Tensor:
        return x[0], 0.0

    def pool(self, x: Tensor) -> Tensor:
        return x[0], x[1] / 4

    def enlarge(self, x: Tensor) -> Tensor:
        return x[0], x[1] * 4

    def shuffle(self, x: Tensor) -> Tensor:
        return x[0] // 4, x[1] * 4
