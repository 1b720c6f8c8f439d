"""Settings of `radiomap benchmark`."""

from pydantic import Field, model_validator

from radiomap_core.settings.record import Record

TEST_SEED = 2509  # of the test maps and sites; no shipped weights were trained on transmitters drawn with it


class BenchmarkSettings(Record):
    field: bool = Field(
        default=False, description="count batteries in field conditions, instead of the paper's experiment"
    )
    speed: bool = Field(default=False, description="measure speed beside peers, instead")
    safety: bool = Field(default=False, description="fly random missions with faults and count the breaches, instead")
    quick: bool = Field(default=False, description="a short run on a shipped map or site, which needs no Sionna")
    maps: int = Field(default=30, ge=1, le=1000, description="test maps to trace")
    sites: int = Field(default=6, ge=1, le=1000, description="field: test sites to trace")
    flights: int = Field(default=2000, ge=1, le=1_000_000, description="safety: missions to fly")
    rays: int = Field(default=5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    threads: int = Field(default=0, ge=0, le=256, description="CPU threads; 0 for every core")

    @model_validator(mode="after")
    def _one_kind(self) -> "BenchmarkSettings":
        if self.field + self.speed + self.safety > 1:
            raise ValueError("give only one of --field, --speed and --safety")
        return self
