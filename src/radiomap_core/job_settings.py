"""Settings of the long offline jobs: tracing, training and the benchmark."""

from typing import Literal

from pydantic import Field

from radiomap_core.records import Record


class TraceSettings(Record):
    scene: list[str] = Field(
        default=["etoile"], min_length=1, description="Sionna scene name or XML file; repeat for several"
    )
    maps: int = Field(default=10, ge=1, le=100_000, description="number of maps")
    transmitters: int = Field(default=7, ge=1, le=64, description="transmitters per map")
    cells: int = Field(default=128, ge=16, le=1024, description="cells along each side")
    resolution: float = Field(default=4.0, gt=0, description="cell size in metres")
    altitude: float = Field(default=50.0, gt=0, description="flight altitude in metres")
    frequency_ghz: float = Field(default=3.5, gt=0, description="carrier frequency")
    rays: int = Field(default=5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    varied: bool = Field(default=False, description="vary window, cell size, altitude, band and antenna, for training")
    seed: int = Field(default=0, ge=0, description="random seed")


class TrainSettings(Record):
    method: Literal["flow", "paper", "drue"] = Field(default="flow", description="whose networks to train")
    start_from: str = Field(default="", description="weights to fine-tune, instead of random ones")
    steps: int = Field(default=10_000, ge=1, description="optimiser steps")
    batch: int = Field(default=10, ge=1, le=256, description="maps of 128 x 128 cells per step and process")
    learning_rate: float = Field(default=6e-4, gt=0, le=0.1, description="peak learning rate")
    validate_every: int = Field(default=500, ge=1, description="steps between validations and checkpoints")
    validation_batches: int = Field(default=24, ge=1, le=1000, description="batches of held-out maps")
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads; 0 for every core")
    seed: int = Field(default=0, ge=0, description="random seed")


class BenchmarkSettings(Record):
    speed: bool = Field(default=False, description="measure speed beside peers, instead of accuracy")
    quick: bool = Field(default=False, description="a short run on a shipped map, which needs no Sionna")
    maps: int = Field(default=30, ge=1, le=1000, description="test maps to trace")
    rays: int = Field(default=5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads; 0 for every core")
