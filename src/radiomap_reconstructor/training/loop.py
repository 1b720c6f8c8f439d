"""The training loop: seeded, resumable, on a GPU where there is one, and across processes under torchrun."""

import json
import os
import pickle
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor, distributed, nn

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import replacing
from radiomap_core.settings.train import TrainSettings
from radiomap_reconstructor.networks.architectures import NETWORKS
from radiomap_reconstructor.networks.torch_network import TorchNetwork, cpu_has_bf16
from radiomap_reconstructor.networks.weights import load_weights, save_weights
from radiomap_reconstructor.training.batches import Batches
from radiomap_reconstructor.training.examples import Batch
from radiomap_reconstructor.training.library import Library
from radiomap_reconstructor.training.losses import LOSSES
from radiomap_reconstructor.training.optimiser import Optimiser

VALIDATION_EVERY = 16  # one map file in this many is kept out of training
WARM_UP_STEPS = 100
DECAY_SHARE = 0.8  # of the run, over which the learning rate falls to nothing
# The gradients are mostly noise, which a block can escape by falling silent. Without this cost the deep ones do.
IDLENESS_COST = 0.1
FREE_ON_RESUME = {"steps", "threads", "validate_every", "validation_batches", "start_from"}


@dataclass(frozen=True)
class Report:
    step: int
    validation: dict[str, float]  # the latest figures; empty before the first


def train(data: Path, out: Path, settings: TrainSettings) -> Iterator[Report]:
    """Train until `settings.steps`, reporting every step. Under torchrun only the first process reports."""
    rank, processes = int(os.environ.get("RANK", 0)), int(os.environ.get("WORLD_SIZE", 1))
    if torch.cuda.is_available():
        torch.cuda.set_device(int(os.environ.get("LOCAL_RANK", 0)))
    if settings.threads:
        torch.set_num_threads(settings.threads)
    run = _Run(data, out, settings, rank)
    if processes > 1:
        distributed.init_process_group("nccl" if torch.cuda.is_available() else "gloo")
    try:
        with threadpool_limits(1, "blas"):
            while run.step < settings.steps:
                run.learn()
                if rank == 0:
                    if run.step % settings.validate_every == 0 or run.step == settings.steps:
                        run.validate_and_save()
                    yield Report(run.step, run.validation)
    finally:
        if processes > 1:
            distributed.destroy_process_group()


class _Run:
    def __init__(self, data: Path, out: Path, settings: TrainSettings, rank: int) -> None:
        paths = sorted(data.rglob("*.npz"))
        if len(paths) < 2:
            raise RadiomapError(f"{data} holds {len(paths)} maps, and training needs 2 or more; run `radiomap trace`")
        held_out = paths[::VALIDATION_EVERY]
        library = Library([path for path in paths if path not in held_out])
        self.batches = Batches(settings.method, library, settings.batch, (settings.seed, rank))
        self.held_out = Batches(settings.method, Library(held_out), settings.batch, (0, 0, 0))
        self.held_out_batches: list[Batch] = []
        self.settings, self.out, self.rank = settings, out, rank
        self.identity = {**settings.model_dump(exclude=FREE_ON_RESUME), "maps": len(paths)}

        self.device = "cuda" if torch.cuda.is_available() else "cpu"
        self.bf16 = torch.cuda.is_bf16_supported() if self.device == "cuda" else cpu_has_bf16()
        torch.manual_seed(settings.seed)
        self.parts = {name: TorchNetwork(*design) for name, design in NETWORKS[settings.method].items()}
        self.networks = nn.ModuleDict(self.parts).to(self.device)
        self.optimiser = Optimiser(self.networks)
        self.step, self.started_s = 0, time.monotonic()
        self.validation: dict[str, float] = {}
        self.checkpoint, self.weights = (out / f"{settings.method}.{end}" for end in ("checkpoint", "safetensors"))
        if self.checkpoint.exists():
            self._resume()
        elif self.weights.exists():
            raise RadiomapError(f"{self.weights} exists, with no checkpoint to resume from; choose another --out")
        elif settings.start_from:
            for name, weights in load_weights(Path(settings.start_from).expanduser(), settings.method)[1].items():
                self.parts[name].start_from(weights)
        out.mkdir(parents=True, exist_ok=True)

    def learn(self) -> None:
        rng = np.random.default_rng([self.settings.seed, self.rank, self.step, 2])
        loss = self._loss(self.batches.at(self.step), rng)[0]
        (loss + IDLENESS_COST * sum(part.idleness for part in self.parts.values())).backward()
        if distributed.is_initialized():
            for parameter in self.networks.parameters():
                assert parameter.grad is not None
                distributed.all_reduce(parameter.grad)
                parameter.grad /= distributed.get_world_size()
        self.step += 1
        left = (self.settings.steps - self.step + 1) / self.settings.steps
        self.optimiser.step(self.settings.learning_rate * min(self.step / WARM_UP_STEPS, 1, left / DECAY_SHARE))

    def validate_and_save(self) -> None:
        if not self.held_out_batches:
            self.held_out_batches = [self.held_out.fresh(i) for i in range(self.settings.validation_batches)]
        rng = np.random.default_rng(0)
        with torch.no_grad():
            rows = [self._loss(batch, rng)[1] for batch in self.held_out_batches]
        figures = {key: [row[key].item() for row in rows if key in row] for key in sorted(set().union(*rows))}
        self.validation = {key: round(float(np.mean(values)), 4) for key, values in figures.items()}
        seconds = round(time.monotonic() - self.started_s)
        state = {
            "identity": self.identity,
            "step": self.step,
            "seconds": seconds,
            "networks": self.networks.state_dict(),
            "optimisers": [part.state_dict() for part in self.optimiser.parts],
        }
        with replacing(self.checkpoint) as file:
            torch.save(state, file)
        summary = json.dumps({**self.identity, "step": self.step, "seconds": seconds, **self.validation})
        arrays = {name: tensor.cpu().numpy() for name, tensor in self.networks.state_dict().items()}
        save_weights(self.weights, self.settings.method, arrays, {"training": summary})
        with self.checkpoint.with_suffix(".jsonl").open("a") as log:
            print(summary, file=log)

    def _loss(self, batch: Batch, rng: np.random.Generator) -> tuple[Tensor, dict[str, Tensor]]:
        tensors = {key: torch.from_numpy(array).to(self.device) for key, array in batch.items()}
        with torch.autocast(self.device, torch.bfloat16, enabled=self.bf16):
            return LOSSES[self.settings.method](self.networks, tensors, rng)

    def _resume(self) -> None:
        try:
            state = torch.load(self.checkpoint, self.device, weights_only=True)
            changed = [f"{key} {value}" for key, value in state["identity"].items() if self.identity[key] != value]
        except (RuntimeError, pickle.UnpicklingError, EOFError, KeyError, OSError) as error:
            raise RadiomapError(f"{self.checkpoint} is damaged; choose another --out") from error
        if changed:
            raise RadiomapError(f"{self.out} was started with {', '.join(changed)}; use those, or another --out")
        try:
            self.networks.load_state_dict(state["networks"])
        except RuntimeError as error:
            raise RadiomapError(
                f"{self.checkpoint} is of older networks; go on with --start-from {self.weights} and another --out"
            ) from error
        for part, saved in zip(self.optimiser.parts, state["optimisers"], strict=True):
            part.load_state_dict(saved)
        self.step, self.started_s = state["step"], time.monotonic() - state["seconds"]
