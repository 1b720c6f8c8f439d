"""Settings that say what a verdict is about."""

from typing import Annotated, ClassVar

from pydantic import Field

from radiomap_core.settings.record import Record

MinSinr = Annotated[
    float | None, Field(description="where readings have a SINR, coverage also needs this; unset, -6 for LTE and NR")
]


class VerdictSettings(Record):
    """For a map made from logs. A flight has its fence and its planner's settings instead."""

    panel: ClassVar[str] = "Report"

    area: str = Field(
        default="", description="the site to judge: a .plan, GeoJSON, KML, KMZ or fence file; unset, the ground flown"
    )
    min_sinr_db: MinSinr = None
