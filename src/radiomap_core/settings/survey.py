"""Settings of a simulated survey, which the bridge shares."""

from pydantic import Field

from radiomap_core.settings.layers import LayerSettings
from radiomap_core.settings.motion import MotionSettings


class SurveySettings(LayerSettings, MotionSettings):
    steps: int = Field(default=2000, ge=0, le=1_000_000, description="flight length in cells")
    initial: float = Field(default=0.02, ge=0, le=1, description="simulation: share of cells known before take-off")
    noise_db: float = Field(default=0.0, ge=0, le=30, description="simulation: standard deviation of a reading")
    sample_rate_hz: float | None = Field(
        default=None, gt=0, le=1000, description="simulation: readings a second; unset, one per cell of flight"
    )
    clearance_m: float = Field(
        default=0.0, ge=0, description="room that `survey` keeps above buildings; the bridge has its own default"
    )
    seed: int = Field(default=0, ge=0, description="random seed")
