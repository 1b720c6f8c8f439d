"""Settings of the bridge's node."""

from pydantic import Field

from radiomap_core.settings import SurveySettings
from radiomap_core.settings.node import NodeSettings
from uav_sim_bridge.settings.flight import FlightSettings
from uav_sim_bridge.settings.radio import RadioSettings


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
