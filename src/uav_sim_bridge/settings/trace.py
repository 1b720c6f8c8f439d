"""Settings of `radiomap trace`."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field, model_validator

from radiomap_core.settings.area import GroundSettings


class TraceSettings(GroundSettings):
    anchor: tuple[float, float] | None = Field(
        default=None, description="with terrain or buildings: latitude and longitude of the site's middle"
    )
    scene: list[str] = Field(
        default=["etoile"], min_length=1, description="Sionna scene name or XML file; repeat for several"
    )
    maps: int = Field(default=10, ge=1, le=100_000, description="number of maps")
    transmitters: int = Field(default=7, ge=1, le=64, description="transmitters per map")
    cells: int = Field(default=128, ge=16, le=1024, description="cells along each side")
    resolution_m: float = Field(default=4.0, gt=0, description="cell size in metres")
    altitude_m: float = Field(default=50.0, gt=0, description="flight altitude in metres")
    layer_m: list[float] = Field(
        default=[], max_length=32, description="an altitude of a site with each transmitter apart; repeat for several"
    )
    frequency_ghz: float = Field(default=3.5, gt=0, description="carrier frequency")
    rays: int = Field(default=5_000_000, ge=1000, le=200_000_000, description="rays per transmitter")
    varied: bool = Field(default=False, description="vary window, cell size, altitude, band and antenna, for training")
    seed: int = Field(default=0, ge=0, description="random seed")

    @classmethod
    def upgraded(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        """A trace.json from before 0.3.0 has two keys without their unit."""
        return {f"{key}_m" if key in ("altitude", "resolution") else key: value for key, value in stored.items()}

    @model_validator(mode="after")
    def _layers_are_aloft(self) -> "TraceSettings":
        if min(self.layer_m, default=1) <= 0:
            raise ValueError("every --layer-m must be above 0")
        return self

    @model_validator(mode="after")
    def _own_site_is_placed(self) -> "TraceSettings":
        if bool(self.terrain or self.buildings) != bool(self.anchor):
            raise ValueError("a site of your own takes --anchor, with --terrain or --buildings or both")
        if self.anchor and (self.varied or self.scene != ["etoile"]):
            raise ValueError("a site of your own is the scene, and is not varied; remove --scene and --varied")
        return self
