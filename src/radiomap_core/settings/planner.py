"""Settings of the planner."""

from typing import Literal

from pydantic import Field, model_validator

from radiomap_core.settings.record import Record
from radiomap_core.settings.verdict import MinSinr


class PlannerSettings(Record):
    planner: Literal["tour", "uaps", "paper", "lawnmower", "random", "drue"] = Field(
        default="tour", description="how the path is chosen; with one altitude and no clock, tour plans as uaps"
    )
    objective: Literal["db", "power", "coverage"] = Field(
        default="db", description="what to get right: the level in dB, linear power, or the side of threshold_db"
    )
    threshold_db: float | None = Field(default=None, description="the level that counts as coverage")
    min_sinr_db: MinSinr = None
    stop_error_db: float = Field(
        default=0.0, ge=0, description="stop once the expected error is below this; 0 never stops"
    )
    effort: float = Field(default=1.0, gt=0, le=10, description="tour: how long it searches; lower on a slow computer")
    candidates: int = Field(default=10, ge=1, le=14, description="uaps, paper: candidate cells N per plan")
    kappa: float = Field(default=0.001, ge=0, description="paper: how much distance counts against a candidate")
    beta: float = Field(
        default=0.9, ge=0, lt=1, description="uaps, paper: how much cheaper the most uncertain cell is to cross"
    )
    smooth_cells: int = Field(
        default=5, ge=1, le=99, description="uaps, paper: side of the variance's averaging window"
    )
    lookahead: bool = Field(default=True, description="off turns tour and uaps into the paper's planner")
    replan_steps: int = Field(default=80, ge=1, description="uaps: cells flown between plans")
    seed: int = Field(default=0, ge=0, description="random seed")

    @model_validator(mode="after")
    def _coverage_has_a_threshold(self) -> "PlannerSettings":
        if self.objective == "coverage" and self.threshold_db is None:
            raise ValueError("the objective coverage needs a level; set threshold_db (--threshold-db)")
        return self
