"""Settings that say what a verdict is about."""

from typing import ClassVar

from pydantic import Field

from radiomap_core.settings.record import Record
from radiomap_core.settings.report import MinSinr


class VerdictSettings(Record):
    """For a map made from logs. A flight has its fence and its planner's settings instead."""

    panel: ClassVar[str] = "Report"

    area: str = Field(
        default="", description="the site to judge: a .plan, GeoJSON, KML, KMZ or fence file; unset, the ground flown"
    )
    min_sinr_db: MinSinr = None
