"""Settings of a radio on the companion computer."""

from typing import Literal

from pydantic import Field

from radiomap_core.settings.record import Record


class RadioSettings(Record):
    radio: Literal["wifi", "wifi_scan", "lte", "5g", "rtl_power", "hackrf_sweep"] = Field(
        "wifi", description="what measures the signal: iw's link or scan, mmcli's RSRP, or an SDR sweep"
    )
    radio_device: str = Field(
        "",
        pattern=r"^([\w/][\w/.:@-]*)?$",
        description="Wi-Fi interface, modem number, or SDR index or serial; empty for wlan0 or the first",
    )
    radio_transmitter: str = Field(
        "", description="the BSSID, or the cell ID in hexadecimal, that the map follows; any for whichever serves"
    )
    radio_frequency_mhz: float = Field(
        0.0, ge=0, le=7250, description="SDR: centre of the band; wifi_scan: the one channel to scan, 0 for all"
    )
    radio_bandwidth_mhz: float = Field(0.2, ge=0.01, le=200, description="SDR: width of the band whose power is summed")
    radio_gain_db: float = Field(
        20.0, ge=0, le=62, description="SDR: fixed gain, of the tuner or the HackRF's baseband"
    )
    radio_period_s: float = Field(0.2, ge=0.02, le=5, description="time between readings, where the radio keeps up")
