"""Settings of the live page."""

from pydantic import Field

from radiomap_core.settings.record import Record


class ViewSettings(Record):
    view_port: int = Field(default=0, ge=0, le=65535, description="serve the live page on this port; 0 is off")
    view_host: str = Field(
        default="127.0.0.1", min_length=1, description="the address to serve it on; 0.0.0.0 lets every network watch"
    )
