"""The two parameters that choose, also in flight, which layer the topics of one layer show."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from radiomap_core.errors import RadiomapError
from radiomap_core.layers import check_near_a_layer
from radiomap_core.ros.node import RadiomapNode
from uav_sim_bridge.settings.node import BridgeSettings


class LayerChoice:
    """The choice in force. An unheard transmitter and a height with no layer are refused, with what there is."""

    PARAMETERS = ("shown_transmitter", "shown_altitude_m")

    def __init__(self, node: RadiomapNode, settings: BridgeSettings, heard: Callable[[], Sequence[str]]) -> None:
        self.transmitter = settings.shown_transmitter
        self.altitude_m = settings.shown_altitude_m
        self.altitudes_m: Sequence[float] = settings.layer_m  # the site's, once there is one
        self._heard = heard
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        values = {parameter.name: parameter.value for parameter in parameters}
        transmitter = values.get("shown_transmitter", self.transmitter)
        transmitter = "" if transmitter is None else str(transmitter)  # `ros2 param set` makes a number of a cell's id
        altitude_m = values.get("shown_altitude_m", self.altitude_m)
        try:
            altitude_m = BridgeSettings.pick({"shown_altitude_m": altitude_m}).shown_altitude_m
            check_near_a_layer(altitude_m, self.altitudes_m)
        except RadiomapError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if transmitter not in ("", self.transmitter) and (heard := self._heard()) and transmitter not in heard:
            nearest = get_close_matches(transmitter, heard, n=1, cutoff=0)[0]
            return SetParametersResult(successful=False, reason=f"{transmitter} is unheard; the nearest is {nearest}")
        self.transmitter = transmitter
        self.altitude_m = altitude_m
        return SetParametersResult(successful=True)
