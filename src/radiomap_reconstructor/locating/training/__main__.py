"""Train the likelihood of a place: python -m radiomap_reconstructor.locating.training OUT SITES..."""

from pathlib import Path

import numpy as np
import torch
import typer
from safetensors.numpy import load_file, save
from torch import Tensor, nn

from radiomap_core.files.atomic import replacing
from radiomap_core.resources import shipped
from radiomap_reconstructor.locating.network import DESIGN, read_nats
from radiomap_reconstructor.locating.picture import FAR
from radiomap_reconstructor.locating.training.examples import Example, invented_example, read_traced, traced_example
from radiomap_reconstructor.networks.torch_network import TorchNetwork, cpu_has_bf16
from radiomap_reconstructor.networks.weights import load_weights
from radiomap_reconstructor.training.optimiser import Optimiser

BATCH = 16
WARM_STEPS = 30
SAVE_STEPS = 100


def train(
    out: Path,
    sites: list[Path],
    steps: int = 2200,
    learning_rate: float = 1e-4,
    traced_share: float = 0.55,
    start_from: Path | None = None,
    seed: int = 0,
) -> None:
    """Write the weights OUT, from invented transmitters and the folders of traced SITES.

    It starts from the locator of the shipped flow, or from an earlier OUT. The locator learnt from far more sites, so
    the learning rate is low, and what is written lies half-way between the start and the end. That hunts better.
    """
    rng = np.random.default_rng(seed)
    if not (traced := read_traced(sites)):
        raise typer.BadParameter("the folders hold no site from `radiomap trace --layer-m`")
    network = TorchNetwork(*DESIGN)
    flow = shipped("models/flow.safetensors")
    start = load_file(start_from) if start_from else load_weights(flow, "flow")["locator"]
    network.load(start)
    optimiser = Optimiser(nn.ModuleDict({"locating": network}))
    losses = []
    for step in range(1, steps + 1):
        chosen = rng.integers(len(traced), size=rng.binomial(BATCH, traced_share))
        examples = [traced_example(traced[index], rng) for index in chosen]
        examples += [invented_example(rng) for _ in range(BATCH - len(examples))]
        loss = _loss(network, examples)
        loss.backward()
        optimiser.step(learning_rate * min(step / WARM_STEPS, 1, 1.5 * (1.01 - step / steps)))
        losses.append(loss.item())
        if step % SAVE_STEPS == 0 or step == steps:
            print(f"step {step}: the levels tell {-np.mean(losses[-SAVE_STEPS:]):.3f} nats", flush=True)
            halfway = {name: (start[name] + now) / 2 for name, now in network.weights().items()}
            with replacing(out) as file:
                file.write(save({name: np.ascontiguousarray(array, np.float16) for name, array in halfway.items()}))


def _loss(network: TorchNetwork, examples: list[Example]) -> Tensor:
    """The cross-entropy of the true place, less that by the odds alone."""
    channels, spot, log_odds = (torch.from_numpy(np.array(part)) for part in zip(*examples, strict=True))
    with torch.autocast("cpu", torch.bfloat16, enabled=cpu_has_bf16()):
        outputs = network(channels)
    nats = read_nats(outputs, torch.from_numpy(FAR))
    gained = (nats + log_odds).flatten(1).log_softmax(1) - log_odds.flatten(1).log_softmax(1)
    return -(spot.flatten(1) * gained).sum(1).mean()


if __name__ == "__main__":
    typer.run(train)
