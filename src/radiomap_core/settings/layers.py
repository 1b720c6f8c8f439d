"""Settings that say which layers to map, and what is known about their transmitters and the receiver."""

from pydantic import Field

from radiomap_core.settings.record import Record


class LayerSettings(Record):
    layer_m: list[float] = Field(
        default=[],
        description="an altitude to map; repeat for several. Unset, the levels that a log flew, or a truth's",
    )
    transmitters: str = Field(
        default="", description="CSV of known positions: transmitter with x_m, y_m, z_m, or latitude, longitude, height"
    )
    floor_db: float | None = Field(
        default=None, gt=-1000, lt=1000, description="the receiver's sensitivity: a reading with no level is below it"
    )
