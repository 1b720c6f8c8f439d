"""Settings of the three nodes. Each is a ROS parameter, and a key under that node in the YAML file."""

from pydantic import Field

from radiomap_core.settings import PlannerSettings, ReconstructorSettings, SurveySettings
from radiomap_core.settings.flight import FlightSettings
from radiomap_core.settings.radio import RadioSettings
from radiomap_core.settings.record import Record

BRIDGE, RECONSTRUCTOR, PLANNER = "uav_sim_bridge", "radiomap_reconstructor", "uncertainty_planner"
MAX_RESTARTS = 5  # of a reconstructor or planner that keeps dying


class BridgeSettings(RadioSettings, FlightSettings, SurveySettings):
    """Everything that uav_sim_bridge takes."""


class ReconstructorNodeSettings(ReconstructorSettings):
    out: str = Field("survey", min_length=1, description="folder for the map and the report")
    threads: int = Field(1, ge=0, le=256, description="CPU threads; leave a core to the flight loop. 0 for every core")
    update_s: float = Field(5.0, gt=0, description="time between maps while no plan is waiting for one")


class PlannerNodeSettings(PlannerSettings):
    straighten_cells: float = Field(1.0, ge=0, description="how far a straight leg may stray from the planned cells")


NODE_SETTINGS: dict[str, type[Record]] = {
    BRIDGE: BridgeSettings,
    RECONSTRUCTOR: ReconstructorNodeSettings,
    PLANNER: PlannerNodeSettings,
}
