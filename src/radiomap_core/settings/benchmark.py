"""Settings of `radiomap benchmark`."""

from pydantic import Field

from radiomap_core.settings.record import Record


class BenchmarkSettings(Record):
    speed: bool = Field(default=False, description="measure speed beside peers, instead of accuracy")
    quick: bool = Field(default=False, description="a short run on a shipped map, which needs no Sionna")
    maps: int = Field(default=30, ge=1, le=1000, description="test maps to trace")
    rays: int = Field(default=5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads; 0 for every core")
