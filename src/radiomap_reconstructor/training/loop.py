"""The training loop: seeded, resumable, on a GPU where there is one, and across processes under torchrun."""

import json
import os
import pickle
import time
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor, distributed, nn

from radiomap_core.errors import RadiomapError
from radiomap_core.files.atomic import replacing
from radiomap_reconstructor.networks.architectures import NETWORKS
from radiomap_reconstructor.networks.runtime import build_networks, weights_path
from radiomap_reconstructor.networks.torch_network import TorchNetwork, cpu_has_bf16
from radiomap_reconstructor.networks.weights import Weights, by_network, load_weights, save_weights
from radiomap_reconstructor.training.batches import Batches
from radiomap_reconstructor.training.errors import Learnt
from radiomap_reconstructor.training.examples import Batch
from radiomap_reconstructor.training.library import Library
from radiomap_reconstructor.training.optimiser import Optimiser
from radiomap_reconstructor.training.settings import TrainSettings
from radiomap_reconstructor.training.stages import STAGES, schedule

VALIDATION_EVERY = 16  # one map file in this many is kept out of training
SHIPPED = "shipped"  # as `start_from`
WARM_UP_STEPS = 100
DECAY_SHARE = 0.8  # of a stage, over which the learning rate falls to nothing
# The gradients are mostly noise, which a block can escape by falling silent. Without this cost the deep ones do.
IDLENESS_COST = 0.1
FREE_ON_RESUME = {"steps", "threads", "validate_every", "validation_batches", "start_from"}


@dataclass(frozen=True)
class Report:
    step: int
    validation: dict[str, float]  # the latest figures; empty before the first


def train(data: Sequence[Path], out: Path, settings: TrainSettings) -> Iterator[Report]:
    """Train on these files and folders, reporting every step. Under torchrun only the first process reports."""
    rank = int(os.environ.get("RANK", 0))
    processes = int(os.environ.get("WORLD_SIZE", 1))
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
                    if run.step % settings.validate_every == 0 or run.step == run.steps.stop:
                        run.validate_and_save()
                    yield Report(run.step, run.validation)
    finally:
        if processes > 1:
            distributed.destroy_process_group()


class _Run:
    def __init__(self, data: Sequence[Path], out: Path, settings: TrainSettings, rank: int) -> None:
        paths = _files(data)
        held_out = paths[::VALIDATION_EVERY] if len(paths) > 1 else []
        self.library = Library([path for path in paths if path not in held_out])
        self.held_out = Library(held_out)
        self.schedule = schedule(settings.method, settings.network, self.library, settings.steps)
        self.settings = settings
        self.rank = rank
        self.identity = {**settings.model_dump(exclude=FREE_ON_RESUME), "maps": len(paths)}

        self.device = "cuda" if torch.cuda.is_available() else "cpu"
        self.bf16 = torch.cuda.is_bf16_supported() if self.device == "cuda" else cpu_has_bf16()
        self.step = 0
        self.started_s = time.monotonic()
        self.validation: dict[str, float] = {}
        self.checkpoint, self.weights = (out / f"{settings.method}.{end}" for end in ("checkpoint", "safetensors"))
        self.parts: dict[str, TorchNetwork] = {}
        self.optimisers: dict[frozenset[str], list[dict[str, Any]]] = {}  # a checkpoint's, by the networks it serves
        if self.checkpoint.exists():
            self._resume()
        elif self.weights.exists():
            raise RadiomapError(f"{self.weights} exists, with no checkpoint to resume from; choose another --out")
        elif settings.start_from:
            own = "" if settings.start_from == SHIPPED else settings.start_from
            self._start_from(load_weights(weights_path(settings.method, own), settings.method))
        for stage, _ in self.schedule:
            self.parts |= {name: self._untrained(name) for name in stage.networks if name not in self.parts}
        self.steps = range(0)  # of the present stage
        out.mkdir(parents=True, exist_ok=True)

    def learn(self) -> None:
        if self.step not in self.steps:
            self._begin_stage()
        done = self.step - self.steps.start
        loss = self._loss(self.batches.at(done), np.random.default_rng([self.settings.seed, self.rank, done, 2]))[0]
        (loss + IDLENESS_COST * sum(self.parts[name].idleness for name in self.stage.networks)).backward()
        if distributed.is_initialized():
            _average([parameter.grad for parameter in self.networks.parameters() if parameter.grad is not None])
        self.step += 1
        share = min((done + 1) / WARM_UP_STEPS, 1, (1 - done / len(self.steps)) / DECAY_SHARE)
        self.optimiser.step(self.settings.learning_rate * self.stage.pace * share)

    def validate_and_save(self) -> None:
        self.validation |= self._validate()
        seconds = round(time.monotonic() - self.started_s)
        state = {
            "identity": self.identity,
            "step": self.step,
            "seconds": seconds,
            "validation": self.validation,
            "networks": nn.ModuleDict(self.parts).state_dict(),
            "stage": self.stage.networks,
            "optimisers": [part.state_dict() for part in self.optimiser.parts],
        }
        with replacing(self.checkpoint) as file:
            torch.save(state, file)
        with self.checkpoint.with_suffix(".jsonl").open("a") as log:
            print(self._export(seconds), file=log)

    def _export(self, seconds: int) -> str:
        """Write the weights, and give the summary that they carry."""
        summary = json.dumps({**self.identity, "step": self.step, "seconds": seconds, **self.validation})
        arrays = {f"{name}.{key}": array for name, part in self.parts.items() for key, array in part.weights().items()}
        save_weights(self.weights, self.settings.method, arrays, {"training": summary})
        return summary

    def _start_from(self, networks: dict[str, Weights]) -> None:
        for name, weights in networks.items():
            self.parts[name] = self._untrained(name)
            self.parts[name].start_from(weights)

    def _untrained(self, name: str) -> TorchNetwork:
        torch.manual_seed(self.settings.seed + zlib.crc32(name.encode()))
        return TorchNetwork(*NETWORKS[self.settings.method][name]).to(self.device)

    def _begin_stage(self) -> None:
        settings = self.settings
        self.stage, self.steps = next((stage, steps) for stage, steps in self.schedule if self.step in steps)
        self.networks = nn.ModuleDict({name: self.parts[name] for name in self.stage.networks})
        self.optimiser = Optimiser(self.networks)
        saved = self.optimisers.pop(frozenset(self.stage.networks), [])
        for part, state in zip(self.optimiser.parts, saved, strict=False):
            part.load_state_dict(state)
        fixed = {name: part.weights() for name, part in self.parts.items() if name not in self.networks}
        networks = build_networks(settings.method, fixed)
        number = STAGES[settings.method].index(self.stage)
        self.batches = Batches(self.stage, self.library, networks, settings.batch, (settings.seed, self.rank, number))
        held_out = Batches(self.stage, self.held_out, networks, settings.batch, (0, 0, 0, 0))
        self.held_out_batches = cache(lambda: [held_out.fresh(i) for i in range(settings.validation_batches)])

    def _validate(self) -> dict[str, float]:
        if not self.stage.turns_in(self.held_out):
            return {}
        rng = np.random.default_rng(0)
        with torch.no_grad():
            rows = [self._loss(batch, rng)[1] for batch in self.held_out_batches()]
        figures = {key: [row[key].item() for row in rows if key in row] for key in sorted(set().union(*rows))}
        return {key: round(float(np.mean(values)), 4) for key, values in figures.items()}

    def _loss(self, batch: Batch, rng: np.random.Generator) -> Learnt:
        tensors = {key: torch.from_numpy(array).to(self.device) for key, array in batch.items()}
        with torch.autocast(self.device, torch.bfloat16, enabled=self.bf16):
            return self.stage.loss(self.networks, tensors, rng)

    def _resume(self) -> None:
        out = self.checkpoint.parent
        try:
            state = torch.load(self.checkpoint, self.device, weights_only=True)
            changed = [f"{key} {value}" for key, value in state["identity"].items() if self.identity[key] != value]
            stored = {key: tensor.cpu().numpy() for key, tensor in state["networks"].items()}
            self._start_from(by_network(self.settings.method, stored))
        except (RuntimeError, pickle.UnpicklingError, EOFError, KeyError, OSError) as error:
            raise RadiomapError(f"{self.checkpoint} is damaged; choose another --out") from error
        if changed:
            raise RadiomapError(f"{out} was started with {', '.join(changed)}; use those, or another --out")
        # The first release names no stage. An optimiser suits only the networks that it served, as they were shaped.
        if stored.keys() == nn.ModuleDict(self.parts).state_dict().keys():
            self.optimisers = {frozenset(state.get("stage", self.parts)): state["optimisers"]}
        self.step = state["step"]
        self.started_s = time.monotonic() - state["seconds"]
        self.validation = state.get("validation", {})
        if self.rank == 0:  # a kill can fall between the checkpoint and the weights
            self._export(state["seconds"])


def _files(data: Sequence[Path]) -> list[Path]:
    found = {path: {path} if path.is_file() else set(path.rglob("*.npz")) for path in data}
    if empty := [folder for folder in data if not found[folder]]:
        raise RadiomapError(f"{empty[0]} holds 0 maps; run `radiomap trace`")
    return sorted(set().union(*found.values()))


def _average(gradients: list[Tensor]) -> None:
    """Over the processes, in one message."""
    total = torch.cat([gradient.flatten() for gradient in gradients])
    distributed.all_reduce(total)
    for gradient, own in zip(gradients, total.split([gradient.numel() for gradient in gradients]), strict=True):
        gradient.copy_(own.view(gradient.shape) / distributed.get_world_size())
