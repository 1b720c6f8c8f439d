"""Settings of the report and the live page, which the commands and the reconstructor's node share."""

import re
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field, field_validator

from radiomap_core.settings.record import Record
from radiomap_core.signals import SIGNALS

if TYPE_CHECKING:
    SignalKind = str
else:
    SignalKind = Literal[("auto", *SIGNALS, "uncalibrated")]

TILE_ADDRESS = re.compile(r"https?://[\w.:\[\]-]+/[^\s\"'<>]*")

MinSinr = Annotated[
    float | None, Field(description="where readings have a SINR, coverage also needs this; unset, -6 for LTE and NR")
]


class ReportSettings(Record):
    title: str = Field(default="", max_length=200, description="the site's name, as the report's heading")
    signal_kind: SignalKind = Field(
        default="auto", description="sets the colour scale and the usual threshold; auto asks the log or the receiver"
    )
    required_share: float | None = Field(
        default=None, description="the site passes if this share of it is covered, such as 0.95; unset, no verdict"
    )
    background: str = Field(default="", description="a GeoTIFF to show behind the map, such as an orthophoto")
    tiles: str = Field(default="", description="a tile server to offer behind the map: https://host/{z}/{x}/{y}.png")
    tiles_credit: str = Field(default="", max_length=500, description="the credit that its terms ask for")

    @field_validator("required_share")
    @classmethod
    def _is_a_share(cls, share: float | None) -> float | None:
        if share is not None and not 0 < share <= 1:
            raise ValueError("it should be above 0 and at most 1; 95 % is 0.95")
        return share

    @field_validator("tiles")
    @classmethod
    def _is_a_tile_address(cls, address: str) -> str:
        fields = {name.lstrip("-") for name in re.findall(r"\{(.*?)\}", address)}
        if address and not (TILE_ADDRESS.fullmatch(address) and fields == {"x", "y", "z"}):
            raise ValueError("it should be an address like https://host/{z}/{x}/{y}.png")
        return address


class ViewSettings(Record):
    view_port: int = Field(default=0, ge=0, le=65535, description="serve the live page on this port; 0 is off")
    view_host: str = Field(
        default="127.0.0.1", min_length=1, description="the address to serve it on; 0.0.0.0 lets every network watch"
    )
