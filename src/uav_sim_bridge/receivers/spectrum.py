"""The power in each band of an SDR, from the rows that `rtl_power` and `hackrf_sweep` print."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.sweeps import bin_powers
from uav_sim_bridge.receivers.observations import Fault, Level
from uav_sim_bridge.settings.radio import RadioSettings

COVERED = 0.97  # of a band; rows meet only to within a bin


@dataclass(frozen=True)
class Row:
    """Neighbouring bins of one tuning."""

    stamp: str
    low_hz: float
    high_hz: float
    power: np.ndarray  # linear, in bins that divide low_hz to high_hz evenly; as from `bin_powers`


def bands_hz(settings: RadioSettings) -> np.ndarray:
    """(n, 2) edges of the bands, rising."""
    if not (bands := settings.bands_hz) or bands[0][0] <= 0:
        raise RadiomapError(
            f"the radio {settings.radio} needs a band; set radio_frequency_mhz to its centre, or radio_bands_mhz"
        )
    return np.array(bands, float)


def band_name(low_hz: float, high_hz: float) -> str:
    """The transmitter that a band is logged as."""
    return f"{low_hz / 1e6:.7g}-{high_hz / 1e6:.7g} MHz"


def only_band(bands: np.ndarray) -> str:
    """The name of the one band, or "" where there are several."""
    return band_name(*bands[0]) if len(bands) == 1 else ""


def device(settings: RadioSettings) -> list[str]:
    """The arguments that choose the SDR."""
    return ["-d", settings.radio_device] if settings.radio_device else []


def rows(lines: Iterable[str], bands: np.ndarray, reach_hz: float = 0.0) -> Iterator[Row]:
    """Those of the lines "date, time, low Hz, high Hz, bin Hz, count, dB, dB, ..." that come within reach of a band."""
    edges = bands.tolist()
    for line in lines:
        try:
            date, clock, low, high, step, _, levels = line.split(",", 6)
            low_hz = float(low)
            high_hz = float(high)
            bins = round((high_hz - low_hz) / float(step))
        except (ValueError, ArithmeticError):
            continue
        if not any(start - reach_hz < high_hz and low_hz < end + reach_hz for start, end in edges):
            continue
        yield Row(date + clock, low_hz, high_hz, bin_powers(levels, bins))


def band_levels(sweeps: Iterable[Row], bands: np.ndarray, taken_s: float) -> Iterator[Level | Fault]:
    """Each band's level: the repeats of a row are averaged, and the bins inside the band added, in linear power."""
    repeats: dict[tuple[float, float, int], list[np.ndarray]] = {}
    for row in sweeps:
        if len(row.power):
            repeats.setdefault((row.low_hz, row.high_hz, len(row.power)), []).append(row.power)
    power = np.zeros(len(bands))
    covered_hz = np.zeros(len(bands))
    for (low_hz, high_hz, bins), powers in repeats.items():
        inside_hz = np.diff(np.clip(np.linspace(low_hz, high_hz, bins + 1), bands[:, :1], bands[:, 1:]))
        density = np.mean(powers, 0) * bins / (high_hz - low_hz)
        power += np.where(inside_hz > 0, inside_hz * density, 0).sum(1)  # a bad bin outside a band does not spoil it
        covered_hz += inside_hz.sum(1)
    for (low_hz, high_hz), total, width_hz in zip(bands, power, covered_hz, strict=True):
        name = band_name(low_hz, high_hz)
        if width_hz < COVERED * (high_hz - low_hz):
            yield Fault(f"a sweep left out part of {name}")
        elif total > 0:
            yield Level(10 * math.log10(total), name, taken_s)
        else:
            yield Fault(f"a sweep of {name} was empty or damaged")
