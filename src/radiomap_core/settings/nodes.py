"""Settings of the three nodes. Each is a ROS parameter, and a key under that node in the YAML file."""

from pydantic import Field

from radiomap_core.settings import PlannerSettings, ReconstructorSettings, SurveySettings
from radiomap_core.settings.flight import FlightSettings
from radiomap_core.settings.radio import RadioSettings
from radiomap_core.settings.record import Record
from radiomap_core.settings.report import ReportSettings
from radiomap_core.settings.view import ViewSettings

BRIDGE, RECONSTRUCTOR, PLANNER = "uav_sim_bridge", "radiomap_reconstructor", "uncertainty_planner"
MAX_RESTARTS = 5  # of a reconstructor or planner that keeps dying
SIM_TIME = "use_sim_time"
ROS_PARAMETERS = ("start_type_description_service", "qos_overrides")  # ROS declares these on every node


class NodeSettings(Record):
    """What every node takes."""

    binding: str = Field("", description="a key that ties three nodes to each other; launch and `bringup` make one")


class BridgeSettings(RadioSettings, FlightSettings, SurveySettings, NodeSettings):
    """Everything that uav_sim_bridge takes."""

    frame_prefix: str = Field(
        "", pattern=r"^([A-Za-z][\w/-]*)?$", description="put before every frame's name, such as uav1/"
    )
    shown_transmitter: str = Field(
        "", description="the transmitter in RViz and on the topics of one layer. Can change in flight"
    )
    shown_altitude_m: float | None = Field(
        None, description="their altitude: the layer within 10 m of it. Can change in flight"
    )


class ReconstructorNodeSettings(ReconstructorSettings, ReportSettings, ViewSettings, NodeSettings):
    """Everything that radiomap_reconstructor takes."""

    out: str = Field("survey", min_length=1, description="folder for the map and the report")
    threads: int = Field(1, ge=0, le=256, description="CPU threads; leave a core to the flight loop. 0 for every core")
    update_s: float = Field(5.0, gt=0, description="time between maps while no plan is waiting for one")


class PlannerNodeSettings(PlannerSettings, NodeSettings):
    """Everything that uncertainty_planner takes."""

    straighten_cells: float = Field(1.0, ge=0, description="how far a straight leg may stray from the planned cells")


NODE_SETTINGS: dict[str, type[Record]] = {
    BRIDGE: BridgeSettings,
    RECONSTRUCTOR: ReconstructorNodeSettings,
    PLANNER: PlannerNodeSettings,
}
