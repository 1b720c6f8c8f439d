"""Settings of a radio on the companion computer."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from pydantic import Field, field_validator

from radiomap_core.settings.record import Record

HIGHEST_MHZ = 7250
BAND_WIDTH_MHZ = (0.01, 200)


@dataclass(frozen=True)
class Receiver:
    """A kind of radio. Its module in `receivers` has two functions.

    `followed(settings)` checks the settings, and gives the one transmitter to keep, or ANY, or "" for all.
    `observe(settings, program)` yields observations for ever, on the radio's own thread. It is started again after
    a ProgramError.
    """

    module: str
    program: str
    package: str  # Debian's
    signal_kind: str  # what it measures: a key of SIGNALS, or "uncalibrated"


RECEIVERS = {
    "wifi": Receiver("wifi_link", "iw", "iw", "wifi"),
    "wifi_scan": Receiver("wifi_scan", "iw", "iw", "wifi"),
    "lte": Receiver("modem", "mmcli", "modemmanager", "lte_rsrp"),
    "5g": Receiver("modem", "mmcli", "modemmanager", "nr_rsrp"),
    "rtl_power": Receiver("rtl_power", "rtl_power", "rtl-sdr", "uncalibrated"),
    "hackrf_sweep": Receiver("hackrf_sweep", "hackrf_sweep", "hackrf", "uncalibrated"),
}

if TYPE_CHECKING:
    RadioName = str
else:
    RadioName = Literal[tuple(RECEIVERS)]


class RadioSettings(Record):
    radio: RadioName = Field(
        "wifi", description="what measures the signal: iw's link or scan, mmcli's RSRP, or an SDR sweep"
    )
    radio_device: str = Field(
        "",
        pattern=r"^([\w/][\w/.:@-]*)?$",
        description="Wi-Fi interface, modem number, or SDR index or serial; empty for wlan0 or the first",
    )
    radio_transmitter: str = Field(
        "", description="the one BSSID, or cell ID in hexadecimal, to map; any for whichever serves; empty for all"
    )
    radio_ssid: str = Field("", description="wifi_scan: map only the access points of this network")
    radio_frequency_mhz: float = Field(
        0.0, ge=0, le=HIGHEST_MHZ, description="SDR: centre of a band; wifi_scan: the one channel to scan, 0 for all"
    )
    radio_bandwidth_mhz: float = Field(
        0.2, ge=BAND_WIDTH_MHZ[0], le=BAND_WIDTH_MHZ[1], description="SDR: width of that band, whose power is summed"
    )
    radio_bands_mhz: list[str] = Field(
        [], max_length=64, description="SDR: bands such as 868.0-868.2, each mapped as a transmitter"
    )
    radio_gain_db: float = Field(
        20.0, ge=0, le=62, description="SDR: fixed gain, of the tuner or the HackRF's baseband"
    )
    radio_period_s: float = Field(0.2, ge=0.02, le=5, description="time between readings, where the radio keeps up")

    @field_validator("radio_bands_mhz")
    @classmethod
    def _are_bands(cls, bands: list[str]) -> list[str]:
        for band in bands:
            _edges_hz(band)
        return bands

    @property
    def bands_hz(self) -> list[tuple[int, int]]:
        """The edges of `radio_bands_mhz` and of the band around `radio_frequency_mhz`, rising."""
        bands = set(map(_edges_hz, self.radio_bands_mhz))
        if centre_mhz := self.radio_frequency_mhz:
            half_mhz = self.radio_bandwidth_mhz / 2
            bands.add((round(1e6 * (centre_mhz - half_mhz)), round(1e6 * (centre_mhz + half_mhz))))
        return sorted(bands)


def _edges_hz(band: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,5}(?:\.\d*)?)\s*[-:]\s*(\d{1,5}(?:\.\d*)?)\s*(?:mhz)?\s*", band.lower())
    low_hz, high_hz = (round(1e6 * float(edge)) for edge in found.groups()) if found else (0, 0)
    if not (
        low_hz and high_hz <= 1e6 * HIGHEST_MHZ and BAND_WIDTH_MHZ[0] <= (high_hz - low_hz) / 1e6 <= BAND_WIDTH_MHZ[1]
    ):
        raise ValueError(
            f"{band!r} is no band; write LOW-HIGH in MHz, {BAND_WIDTH_MHZ[0]} to {BAND_WIDTH_MHZ[1]} wide and "
            f"below {HIGHEST_MHZ}, such as 868.0-868.2"
        )
    return low_hz, high_hz
