"""The benchmarks' flags, and the folder that a run is resumed from."""

import json
from pathlib import Path

from pydantic import Field

from radiomap import RadiomapError
from radiomap_core.files.atomic import write_text
from radiomap_core.settings import Record

TEST_SEED = 2509  # of the test maps and sites; no shipped weights were trained on transmitters drawn with it


class RunSettings(Record):
    quick: bool = Field(default=False, description="a short run, which needs no Sionna")


class SpeedSettings(RunSettings):
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads; 0 for every core")


class TracingSettings(SpeedSettings):
    rays: int = Field(default=5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")


class PaperSettings(TracingSettings):
    maps: int = Field(default=30, ge=1, le=1000, description="test maps to trace")


class FieldSettings(TracingSettings):
    sites: int = Field(default=6, ge=1, le=1000, description="test sites to trace")


class PlanningSettings(FieldSettings):
    rays: int = Field(default=10_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    sites: int = Field(default=24, ge=1, le=1000, description="test sites to trace")


class SafetySettings(RunSettings):
    flights: int = Field(default=2100, ge=1, le=1_000_000, description="missions to fly; from 2,000 on, over hills")


def claim_folder(settings: TracingSettings, out: Path) -> None:
    """Refuses a folder whose results came from other maps."""
    record = out / "benchmark.json"
    wanted = json.dumps({"quick": settings.quick, "rays": settings.rays})
    if record.exists() and record.read_text() != wanted:
        raise RadiomapError(f"{out} was started with {record.read_text()}; resume with that, or choose another --out")
    (out / "runs").mkdir(parents=True, exist_ok=True)
    write_text(record, wanted)
