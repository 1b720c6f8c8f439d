"""Settings of `radiomap reconstruct`: what cannot be told from a log itself."""

import re
from typing import ClassVar, Literal

from pydantic import Field, model_validator

from radiomap_core.settings.record import Record


class LogSettings(Record):
    panel: ClassVar[str] = "Reading logs"

    value_column: str = Field(
        default="",
        description="the level's column, by name or number, or its topic in a bag; gw_* maps several",
    )
    transmitter_column: str = Field(default="", description="the column that names each row's transmitter")
    x_column: str = Field(default="", description="the column of metres east")
    y_column: str = Field(default="", description="the column of metres north")
    lat_column: str = Field(default="", description="the column of degrees latitude")
    lon_column: str = Field(default="", description="the column of degrees longitude")
    position_column: str = Field(default="", description="the column that holds both, or a WKT point")
    position_order: Literal["auto", "lat-lon", "lon-lat"] = Field(
        default="auto", description="which comes first in that column"
    )
    degrees: Literal["auto", "decimal", "e5", "e6", "e7", "ddmm", "semicircles"] = Field(
        default="auto", description="how degrees are written: e7 is times 10,000,000, and ddmm is NMEA's 4618.600"
    )
    altitude_column: str = Field(default="", description="the column of altitudes")
    altitude_unit: Literal["auto", "m", "ft", "cm", "mm"] = Field(default="auto", description="the unit of that column")
    altitude_reference: Literal["auto", "home", "ground", "sea"] = Field(
        default="auto",
        description="what it counts from: take-off (home), the ground beneath, or the sea",
    )
    home: tuple[float, float] | None = Field(
        default=None, description="with terrain: latitude and longitude of take-off, for a log that begins in the air"
    )
    heading_column: str = Field(default="", description="the column of degrees clockwise from north")
    time_column: str = Field(default="", description="the column of times")
    position_topic: str = Field(default="", description="the position's topic in a bag")
    sheet: str = Field(default="", description="the sheet of a workbook")
    encoding: str = Field(
        default="", description="the code page of a text log, such as cp1251, for names outside ASCII"
    )
    decimal: Literal["auto", "point", "comma"] = Field(default="auto", description="the decimal mark of a text log")
    missing: list[str] = Field(default=[], description="a level that stands for no reading; repeat for several")
    not_heard: list[str] = Field(
        default=[], description="a level that stands for listening and hearing nothing; repeat for several"
    )
    band_mhz: list[str] = Field(
        default=[], description="LOW..HIGH of an rtl_power sweep to map; repeat for several bands"
    )
    where: list[str] = Field(
        default=[], description="keep the rows with COLUMN=VALUE or COLUMN=LOW..HIGH; repeat for several"
    )
    altitude_m: float | None = Field(default=None, description="keep the readings near this altitude in metres")
    mix: bool = Field(default=False, description="map all transmitters, bands and altitudes together as one layer")
    clock_offset_s: float = Field(default=0.0, description="seconds to add to a signal's times to get the flight log's")
    anchor: tuple[float, float] | None = Field(default=None, description="latitude and longitude of x = y = 0")

    @model_validator(mode="after")
    def _flags_agree(self) -> "LogSettings":
        if (self.x_column or self.y_column) and (self.lat_column or self.lon_column or self.position_column):
            raise ValueError(
                "a position is metres or degrees; give --x-column and --y-column, or --lat-column and --lon-column"
            )
        for condition in self.where:
            if not condition.partition("=")[0] or "=" not in condition:
                raise ValueError(f"--where {condition} is no condition; write it as COLUMN=VALUE")
        for band in self.band_mhz:
            if not re.fullmatch(r"\d+(\.\d+)?\.\.\d+(\.\d+)?", band):
                raise ValueError(f"--band-mhz {band} is no band; write it as LOW..HIGH, such as 433.8..434.1")
        return self

    @property
    def bands_mhz(self) -> list[tuple[float, float]]:
        """The lowest and highest frequency of each band."""
        return [(float(low), float(high)) for low, high in (band.split("..") for band in self.band_mhz)]


class MapSettings(Record):
    resolution_m: float | None = Field(
        default=None, gt=0, description="cell size in metres; by default about 128 cells a side"
    )
    bounds_m: tuple[float, float, float, float] | None = Field(
        default=None, description="XMIN YMIN XMAX YMAX of the map in metres; by default just around the readings"
    )
    threshold_db: float | None = Field(default=None, description="the level that counts as coverage")
    held_out: bool = Field(
        default=True, description="measure the error on readings that are left out, and calibrate by it"
    )
