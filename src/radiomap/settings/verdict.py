"""Settings that say what a verdict is about."""

from typing import ClassVar

from radiomap_core.settings.area import GroundSettings, OutlineSettings
from radiomap_core.settings.report import MinSinr


class VerdictSettings(GroundSettings, OutlineSettings):
    """For a map made from logs. A flight has its fence and its planner's settings instead."""

    panel: ClassVar[str] = "Report"

    min_sinr_db: MinSinr = None
