"""Settings of the planner."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field, model_validator

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.node import NodeSettings
from radiomap_core.settings.record import Record
from radiomap_core.settings.report import MinSinr

# Classes are named in text, since `--help` must import nothing heavy.
PLANNERS = {
    "tour": "uncertainty_planner.planners.tour:TourPlanner",
    "greedy": "uncertainty_planner.planners.greedy:GreedyPlanner",
    "uaps": "uncertainty_planner.planners.uaps.lookahead:LookaheadPlanner",
    "paper": "uncertainty_planner.planners.uaps:PaperPlanner",
    "lawnmower": "uncertainty_planner.planners.lawnmower:LawnmowerPlanner",
    "random": "uncertainty_planner.planners.random_waypoints:RandomPlanner",
    "drue": "uncertainty_planner.planners.drue:DruePlanner",
}
OBJECTIVES = {
    "db": "uncertainty_planner.objectives.db:DbObjective",
    "power": "uncertainty_planner.objectives.power:PowerObjective",
    "coverage": "uncertainty_planner.objectives.coverage:CoverageObjective",
    "source": "uncertainty_planner.objectives.source:SourceObjective",
}
USUAL_PLANNERS = {"source": "greedy"}  # what `auto` means for an objective, where that is not the tour
MOST_LISTED = 10

if TYPE_CHECKING:
    PlannerName = str
    ObjectiveName = str
else:
    PlannerName = Literal[("auto", *PLANNERS)]
    ObjectiveName = Literal[tuple(OBJECTIVES)]


class _Retired(Record):
    lookahead: bool = True


class PlannerSettings(Record):
    retired: ClassVar[tuple[str, ...]] = tuple(_Retired.model_fields)

    planner: PlannerName = Field(default="auto", description="how the path is chosen; auto goes by the objective")
    objective: ObjectiveName = Field(
        default="db",
        description="what to get right: the level in dB, linear power, the side of threshold_db, or the source's place",
    )
    threshold_db: float | None = Field(default=None, description="the level that counts as coverage")
    min_sinr_db: MinSinr = None
    stop_error_db: float = Field(
        default=0.0, ge=0, description="stop once the expected error is below this; 0 never stops"
    )
    hunt: str = Field(default="", description="source: the transmitter to find; empty for all in turn")
    stop_radius_m: float = Field(
        default=0.0, ge=0, description="source: stop once each 90 % radius is within this; 0 never stops"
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
    replan_steps: int = Field(default=80, ge=1, description="uaps: cells flown between plans")
    seed: int = Field(default=0, ge=0, description="random seed")

    @classmethod
    def upgraded(cls, stored: Mapping[str, Any]) -> dict[str, Any]:
        values = super().upgraded(stored)
        if not _Retired.pick(stored).lookahead and values.get("planner", "tour") in ("tour", "uaps"):
            values["planner"] = "paper"
        return values

    @model_validator(mode="after")
    def _coverage_has_a_threshold(self) -> "PlannerSettings":
        if self.objective == "coverage" and self.threshold_db is None:
            raise ValueError("the objective coverage needs a level; set threshold_db (--threshold-db)")
        return self

    @model_validator(mode="after")
    def _a_hunt_is_for_the_source(self) -> "PlannerSettings":
        if (self.hunt or self.stop_radius_m) and self.objective != "source":
            raise ValueError(
                "hunt and stop_radius_m are for finding a transmitter; set objective (--objective) to source"
            )
        return self

    @property
    def planner_name(self) -> str:
        """One of PLANNERS."""
        return USUAL_PLANNERS.get(self.objective, "tour") if self.planner == "auto" else self.planner

    def check_hunt(self, names: Sequence[str]) -> None:
        """Refuse to hunt a transmitter that is not among these, where no other can turn up."""
        if self.hunt and self.hunt not in names:
            listed = ", ".join(names[:MOST_LISTED]) + (" and others" if len(names) > MOST_LISTED else "")
            raise RadiomapError(f"there is no transmitter {self.hunt} to hunt; give --hunt one of {listed}")


class PlannerNodeSettings(PlannerSettings, NodeSettings):
    """Everything that uncertainty_planner takes."""

    straighten_cells: float = Field(1.0, ge=0, description="how far a straight leg may stray from the planned cells")
