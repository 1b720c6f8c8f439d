"""The power in each band from a HackRF, uncalibrated."""

import math
import time
from collections.abc import Iterator

import numpy as np

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.receivers import spectrum
from uav_sim_bridge.receivers.observations import Observation
from uav_sim_bridge.receivers.program import Program, ProgramError
from uav_sim_bridge.settings.radio import RadioSettings

BINS = 32  # across the narrowest band
BIN_HZ = (2500, 1_000_000)
LNA_DB = 16
STEP_MHZ = 20  # hackrf_sweep lengthens each range to a multiple of this
MAX_RANGES = 10


def followed(settings: RadioSettings) -> str:
    """The one band's name, or "" for several."""
    bands = spectrum.bands_hz(settings)
    if len(_ranges_mhz(bands)) > MAX_RANGES:
        raise RadiomapError(f"hackrf_sweep takes {MAX_RANGES} separate ranges at most; give fewer radio_bands_mhz")
    return spectrum.only_band(bands)


def observe(settings: RadioSettings, program: Program) -> Iterator[Observation]:
    """The mean of each period's sweeps, of which there are hundreds a second, with their rows out of order."""
    bands = spectrum.bands_hz(settings)
    arguments = [word for low, high in _ranges_mhz(bands) for word in ("-f", f"{low}:{high}")]
    arguments += ["-w", f"{np.clip(np.diff(bands).min() / BINS, *BIN_HZ):.0f}", "-l", str(LNA_DB)]
    arguments += ["-g", str(int(settings.radio_gain_db) // 2 * 2), *spectrum.device(settings)]
    rows: list[spectrum.Row] = []
    first_s = last_s = 0.0
    for row in spectrum.rows(program.lines(*arguments), bands):
        now_s = time.monotonic()
        if rows and now_s - first_s >= settings.radio_period_s:
            yield from spectrum.band_levels(rows, bands, (first_s + last_s) / 2)
            rows = []
        first_s = first_s if rows else now_s
        last_s = now_s
        rows.append(row)
    raise ProgramError("hackrf_sweep stopped")


def _ranges_mhz(bands: np.ndarray) -> list[list[int]]:
    """Ranges that hold the bands, and do not overlap once they are lengthened: a bin would be counted twice."""
    ranges: list[list[int]] = []
    swept_to = -1
    for low_hz, high_hz in bands:
        low = math.floor(low_hz / 1e6)
        high = math.ceil(high_hz / 1e6)
        if low > swept_to:
            ranges.append([low, high])
        start, end = ranges[-1] = [ranges[-1][0], max(ranges[-1][1], high)]
        swept_to = start + STEP_MHZ * math.ceil((end - start) / STEP_MHZ)
    return ranges
