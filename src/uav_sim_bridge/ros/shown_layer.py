"""The two parameters that choose, also in flight, which layer the topics of one layer show."""

from collections.abc import Callable, Sequence
from difflib import get_close_matches

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from radiomap_core.errors import RadiomapError
from radiomap_core.ros.node import RadiomapNode
from radiomap_core.settings.nodes import BridgeSettings


class ShownLayer:
    """The choice in force. A transmitter that has not been heard is refused, with the nearest name that has."""

    PARAMETERS = ("shown_transmitter", "shown_altitude_m")

    def __init__(self, node: RadiomapNode, settings: BridgeSettings, heard: Callable[[], Sequence[str]]) -> None:
        self.transmitter, self.altitude_m, self._heard = settings.shown_transmitter, settings.shown_altitude_m, heard
        node.add_on_set_parameters_callback(self._on_set)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        values = {parameter.name: parameter.value for parameter in parameters}
        transmitter = values.get("shown_transmitter", self.transmitter)
        transmitter = "" if transmitter is None else str(transmitter)  # `ros2 param set` makes a number of a cell's id
        altitude_m = values.get("shown_altitude_m", self.altitude_m)
        try:
            altitude_m = BridgeSettings.pick({"shown_altitude_m": altitude_m}).shown_altitude_m
        except RadiomapError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if transmitter not in ("", self.transmitter) and (heard := self._heard()) and transmitter not in heard:
            nearest = get_close_matches(transmitter, heard, n=1, cutoff=0)[0]
            return SetParametersResult(successful=False, reason=f"{transmitter} is unheard; the nearest is {nearest}")
        self.transmitter, self.altitude_m = transmitter, altitude_m
        return SetParametersResult(successful=True)
