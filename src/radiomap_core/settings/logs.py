"""Settings of `radiomap reconstruct`: what cannot be told from a log itself."""

from typing import Literal

from pydantic import Field, model_validator

from radiomap_core.settings.record import Record


class LogSettings(Record):
    value_column: str = Field("", description="the signal level's column, by name or number, or its topic in a bag")
    x_column: str = Field("", description="the column of metres east")
    y_column: str = Field("", description="the column of metres north")
    lat_column: str = Field("", description="the column of degrees latitude")
    lon_column: str = Field("", description="the column of degrees longitude")
    altitude_column: str = Field("", description="the column of altitudes in metres")
    time_column: str = Field("", description="the column of times")
    position_topic: str = Field("", description="the position's topic in a bag")
    sheet: str = Field("", description="the sheet of a workbook")
    encoding: str = Field("", description="the code page of a text log, such as cp1251, for names outside ASCII")
    decimal: Literal["auto", "point", "comma"] = Field("auto", description="the decimal mark of a text log")
    missing: list[str] = Field([], description="a level that stands for no reading; repeat for several")
    where: list[str] = Field([], description="keep the rows with COLUMN=VALUE or COLUMN=LOW..HIGH; repeat for several")
    altitude: float | None = Field(None, description="keep the readings near this altitude in metres")
    mix: bool = Field(False, description="map all cells, bands and altitudes together, not just the commonest")
    clock_offset: float = Field(0.0, description="seconds to add to a signal's times to get the flight log's")
    anchor: tuple[float, float] | None = Field(None, description="latitude and longitude of x = y = 0")

    @model_validator(mode="after")
    def _flags_agree(self) -> "LogSettings":
        if (self.x_column or self.y_column) and (self.lat_column or self.lon_column):
            raise ValueError(
                "a position is metres or degrees; give --x-column and --y-column, or --lat-column and --lon-column"
            )
        for condition in self.where:
            if not condition.partition("=")[0] or "=" not in condition:
                raise ValueError(f"--where {condition} is no condition; write it as COLUMN=VALUE")
        return self


class MapSettings(Record):
    resolution: float | None = Field(None, gt=0, description="cell size in metres; by default about 128 cells a side")
    bounds: tuple[float, float, float, float] | None = Field(
        None, description="XMIN YMIN XMAX YMAX of the map in metres; by default just around the readings"
    )
    threshold_db: float | None = Field(None, description="the level that counts as coverage")
    held_out: bool = Field(True, description="measure the error on legs that are left out, beside kriging's")
