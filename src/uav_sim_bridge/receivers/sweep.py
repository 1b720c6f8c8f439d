"""The power in one band, from the rows that `rtl_power` and `hackrf_sweep` print. It is uncalibrated."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from radiomap_core.errors import RadiomapError
from radiomap_core.settings.radio import RadioSettings
from uav_sim_bridge.receivers.program import Program, ProgramError
from uav_sim_bridge.receivers.radio import Level, Missing, Observation

BINS = 32  # across the band
COVERED = 0.97  # of the band; rows meet only to within a bin
HACKRF_BIN_HZ = (2500, 1_000_000)
HACKRF_LNA_DB = 16


def band_name(settings: RadioSettings) -> str:
    low_hz, high_hz = _band_hz(settings)
    if low_hz <= 0:
        raise RadiomapError(f"the radio {settings.radio} needs a band; set radio_frequency_mhz to its centre")
    return f"{low_hz / 1e6:.7g}-{high_hz / 1e6:.7g} MHz"


def rtl_power(settings: RadioSettings, program: Program) -> Iterator[Observation]:
    """One level per integration interval. Its rows come together at its end, rising, under one timestamp."""
    low_hz, high_hz = _band_hz(settings)
    bin_hz = min((high_hz - low_hz) / BINS, 250e3)
    interval_s = max(round(settings.radio_period_s), 1)
    arguments = ["-f", f"{low_hz - bin_hz:.0f}:{high_hz + bin_hz:.0f}:{bin_hz:.0f}", "-i", str(interval_s)]
    arguments += ["-g", f"{settings.radio_gain_db:g}", *_device(settings), "-"]
    rows: list[_Row] = []
    for row in _rows(program.lines(*arguments), low_hz, high_hz):
        if rows and row.stamp != rows[0].stamp:
            yield Missing("a sweep left out part of the band")
            rows = []
        rows.append(row)
        if row.high_hz >= high_hz:
            yield _level(rows, settings, time.monotonic() - interval_s / 2)
            rows = []
    raise ProgramError("rtl_power stopped")


def hackrf_sweep(settings: RadioSettings, program: Program) -> Iterator[Observation]:
    """The mean of each period's sweeps, of which there are hundreds a second, with their rows out of order."""
    low_hz, high_hz = _band_hz(settings)
    bin_hz = np.clip((high_hz - low_hz) / BINS, *HACKRF_BIN_HZ)
    arguments = ["-f", f"{math.floor(low_hz / 1e6)}:{math.ceil(high_hz / 1e6)}", "-w", f"{bin_hz:.0f}"]
    arguments += ["-l", str(HACKRF_LNA_DB), "-g", str(int(settings.radio_gain_db) // 2 * 2), *_device(settings)]
    rows: list[_Row] = []
    first_s = last_s = 0.0
    for row in _rows(program.lines(*arguments), low_hz, high_hz):
        now_s = time.monotonic()
        if rows and now_s - first_s >= settings.radio_period_s:
            yield _level(rows, settings, (first_s + last_s) / 2)
            rows = []
        first_s, last_s = first_s if rows else now_s, now_s
        rows.append(row)
    raise ProgramError("hackrf_sweep stopped")


@dataclass(frozen=True)
class _Row:
    stamp: str
    high_hz: float
    width_hz: float  # of the part inside the band
    power: float  # of that part, linear


def _band_hz(settings: RadioSettings) -> tuple[float, float]:
    half_mhz = settings.radio_bandwidth_mhz / 2
    return round(1e6 * (settings.radio_frequency_mhz - half_mhz)), round(
        1e6 * (settings.radio_frequency_mhz + half_mhz)
    )


def _device(settings: RadioSettings) -> list[str]:
    return ["-d", settings.radio_device] if settings.radio_device else []


def _rows(lines: Iterator[str], band_low_hz: float, band_high_hz: float) -> Iterator[_Row]:
    """Rows are: date, time, low Hz, high Hz, bin Hz, count, one dB value a bin. A damaged one has NaN power."""
    for line in lines:
        try:
            date, clock, low, high, step, _, levels = line.split(",", 6)
            low_hz, high_hz = float(low), float(high)
            bins = round((high_hz - low_hz) / float(step))
        except (ValueError, ArithmeticError):
            continue
        width_hz = min(high_hz, band_high_hz) - max(low_hz, band_low_hz)
        if width_hz <= 0:
            continue
        try:
            levels_db = np.array(levels.split(",")[:bins], float)  # rtl_power prints its last bin twice
        except ValueError:
            levels_db = np.empty(0)
        power = math.nan
        if 0 < bins == len(levels_db) and (levels_db < 300).all():
            edges_hz = np.clip(low_hz + np.arange(bins + 1) * (high_hz - low_hz) / bins, band_low_hz, band_high_hz)
            power = float(10 ** (levels_db / 10) @ np.diff(edges_hz)) * bins / (high_hz - low_hz)
        yield _Row(date + clock, high_hz, width_hz, power)


def _level(rows: list[_Row], settings: RadioSettings, taken_s: float) -> Observation:
    """Average the repeats of each row, then add the rows up, all in linear power."""
    repeats: dict[float, list[_Row]] = {}
    for row in rows:
        if not math.isnan(row.power):
            repeats.setdefault(row.high_hz, []).append(row)
    power = sum(sum(row.power for row in same) / len(same) for same in repeats.values())
    if sum(same[0].width_hz for same in repeats.values()) < COVERED * 1e6 * settings.radio_bandwidth_mhz:
        return Missing("a sweep left out part of the band")
    return Level(10 * math.log10(power), band_name(settings), taken_s) if power > 0 else Missing("a sweep was empty")
