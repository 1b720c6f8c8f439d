"""Settings of the long offline jobs: tracing, training and the benchmark."""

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
