"""Settings of `radiomap train`."""

from typing import Literal

from pydantic import Field

from radiomap_core.settings.record import Record


class TrainSettings(Record):
    method: Literal["flow", "locating", "paper", "drue"] = Field(default="flow", description="whose networks to train")
    network: list[str] = Field(
        default=[], description="train only this one, and keep the others of --start-from; repeat for several"
    )
    start_from: str = Field(default="", description="weights to fine-tune, or 'shipped'; empty for random ones")
    steps: int = Field(default=10_000, ge=1, description="optimiser steps, of all stages together")
    batch: int = Field(default=10, ge=1, le=256, description="maps of 128 x 128 cells per step and process")
    learning_rate: float = Field(default=6e-4, gt=0, le=0.1, description="peak learning rate")
    validate_every: int = Field(default=500, ge=1, description="steps between validations and checkpoints")
    validation_batches: int = Field(default=24, ge=1, le=1000, description="batches of held-out maps")
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads; 0 for every core")
    seed: int = Field(default=0, ge=0, description="random seed")
