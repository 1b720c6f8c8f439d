"""Settings of the long offline jobs: tracing, training and the benchmark."""

from typing import Literal

from pydantic import Field

from radiomap_core.records import Record


class TraceSettings(Record):
    scene: list[str] = Field(["etoile"], min_length=1, description="Sionna scene name or XML file; repeat for several")
    maps: int = Field(10, ge=1, le=100_000, description="number of maps")
    transmitters: int = Field(7, ge=1, le=64, description="transmitters per map")
    cells: int = Field(128, ge=16, le=1024, description="cells along each side")
    resolution: float = Field(4.0, gt=0, description="cell size in metres")
    altitude: float = Field(50.0, gt=0, description="flight altitude in metres")
    frequency_ghz: float = Field(3.5, gt=0, description="carrier frequency")
    rays: int = Field(5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    varied: bool = Field(False, description="vary window, cell size, altitude, band and antenna, for training")
    seed: int = Field(0, ge=0, description="random seed")


class TrainSettings(Record):
    method: Literal["flow", "paper", "drue"] = Field("flow", description="whose networks to train")
    steps: int = Field(10_000, ge=1, description="optimiser steps")
    batch: int = Field(6, ge=1, le=256, description="maps of 128 x 128 cells per step and process")
    learning_rate: float = Field(1e-3, gt=0, le=0.1, description="peak learning rate")
    validate_every: int = Field(500, ge=1, description="steps between validations and checkpoints")
    validation_batches: int = Field(24, ge=1, le=1000, description="batches of held-out maps")
    threads: int = Field(0, ge=0, le=256, description="CPU threads; 0 for every core")
    seed: int = Field(0, ge=0, description="random seed")


class BenchmarkSettings(Record):
    speed: bool = Field(False, description="measure speed beside peers, instead of accuracy")
    quick: bool = Field(False, description="a short run on a shipped map, which needs no Sionna")
    maps: int = Field(30, ge=1, le=1000, description="test maps to trace")
    rays: int = Field(5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    threads: int = Field(0, ge=0, le=256, description="CPU threads; 0 for every core")
