"""The power in each band from an RTL-SDR, uncalibrated.

Two things in rtl_power shape the command. It decimates a range under 1 MHz by summing samples in 16 bits, which
overflows for a strong signal, so every tuning here is at the full rate. And it overwrites the bin at the centre of
each tuning, so the tunings are placed with their centres away from the bands.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from radiomap_core.errors import RadiomapError
from uav_sim_bridge.receivers import spectrum
from uav_sim_bridge.receivers.observations import Fault, Notice, Observation
from uav_sim_bridge.receivers.program import Program, ProgramError
from uav_sim_bridge.receivers.rtl_tuner import HIGHEST_MHZ, Tuner
from uav_sim_bridge.settings.radio import RadioSettings

RATE_HZ = 2_800_000
HOP_HZ = 2_100_000  # of each tuning; the outer quarter, where the receiver's filter falls off, is cropped
MAX_SHARED_HZ = 30e6  # bands further apart take turns, since every hop between them would cost time
BINS = 16  # across the narrowest band, at least
COARSEST_BIN_HZ = RATE_HZ / 512
# Blackman's window keeps a strong band out of its neighbours. It passes this share of the power, and spreads the
# receiver's DC offset over this many bins on each side of the centre.
WINDOW_GAIN = 0.309
DC_BINS = 2
CLEAR_HZ = 100e3  # a tuning's centre that is this far from every band cannot be bettered
FULL_SCALE = (127 * 256) ** 2 / RATE_HZ * WINDOW_GAIN  # the bins of a carrier that fills the converter add up to this


def followed(settings: RadioSettings) -> str:
    """The one band's name, or "" for several."""
    bands = spectrum.bands_hz(settings)
    if bands.max() > 1e6 * HIGHEST_MHZ:
        raise RadiomapError(
            f"no RTL-SDR reaches {bands.max() / 1e6:g} MHz; choose a band below {HIGHEST_MHZ:g} MHz, or hackrf_sweep"
        )
    return spectrum.only_band(bands)


def observe(settings: RadioSettings, program: Program) -> Iterator[Observation]:
    """A level of each band per integration interval, or per turn where the bands lie far apart."""
    groups = _groups(spectrum.bands_hz(settings))
    if len(groups) == 1:
        yield from _sweep(settings, program, groups[0], once=False)
        raise ProgramError("rtl_power stopped")
    while True:
        for bands in groups:
            yield from _sweep(settings, program, bands, once=True)


def _sweep(settings: RadioSettings, program: Program, bands: np.ndarray, once: bool) -> Iterator[Observation]:
    """The rows of an interval come together at its end, rising, under one timestamp."""
    low_hz, high_hz = _range_hz(bands)
    bin_hz = RATE_HZ / 2 ** math.ceil(math.log2(RATE_HZ / min(np.diff(bands).min() / BINS, COARSEST_BIN_HZ)))
    interval_s = max(round(settings.radio_period_s), 1)
    arguments = ["-f", f"{low_hz}:{high_hz}:{math.ceil(bin_hz)}", "-c", "0.25", "-w", "blackman", "-i", str(interval_s)]
    arguments += ["-g", f"{settings.radio_gain_db:g}", *spectrum.device(settings)]
    arguments += ["-1", "-"] if once else ["-"]
    # The first interval, which is all of a single shot, ends with the clock's second: half a second early on average.
    lasted_s = interval_s - 0.5 if once else interval_s
    gain = RATE_HZ / _reference_hz(settings) / WINDOW_GAIN
    rows: list[spectrum.Row] = []
    tuner = Tuner()
    for row in spectrum.rows(program.lines(*arguments, on_stderr=tuner.hear), bands, reach_hz=bin_hz):
        if trouble := tuner.trouble(bands):
            if not once:
                raise ProgramError(trouble)
            yield Fault(trouble)
            yield Notice(trouble)  # the other bands' levels would clear the fault from the diagnostics
            return
        if rows and row.stamp != rows[0].stamp:
            yield from spectrum.band_levels(rows, bands, time.monotonic() - 1.5 * lasted_s)
            rows = []
        if np.nansum(row.power) > FULL_SCALE / 2:
            yield Notice("the receiver has been close to overload; lower radio_gain_db")
        rows.append(_corrected(row, bin_hz, gain))
        if row.high_hz >= bands.max() + bin_hz:
            yield from spectrum.band_levels(rows, bands, time.monotonic() - lasted_s / 2)
            rows = []


def _corrected(row: spectrum.Row, bin_hz: float, gain: float) -> spectrum.Row:
    """Scaled, with the centre bridged from beside it. rtl_power's edges are the centres of bins."""
    power = row.power * gain
    centre = len(row.power) // 2
    if centre > DC_BINS + 1:
        power[centre - DC_BINS : centre + DC_BINS + 1] = power[[centre - DC_BINS - 1, centre + DC_BINS + 1]].mean()
    return replace(row, low_hz=row.low_hz - bin_hz / 2, high_hz=row.high_hz - bin_hz / 2, power=power)


def _reference_hz(settings: RadioSettings) -> float:
    """rtl_power divides by the width of a tuning. Levels are scaled to one that is fitted to radio_bandwidth_mhz.

    That is the scale that users' `offset_db` is calibrated against, so it must not change.
    """
    width_hz = 1e6 * settings.radio_bandwidth_mhz
    span_hz = width_hz + 2 * min(width_hz / 32, 250e3)
    return span_hz / math.ceil(span_hz / RATE_HZ)


def _groups(bands: np.ndarray) -> list[np.ndarray]:
    """The bands that share one run of the program."""
    groups = [[bands[0]]]
    for band in bands[1:]:
        if band[1] - groups[-1][0][0] > MAX_SHARED_HZ:
            groups.append([])
        groups[-1].append(band)
    return [np.array(group) for group in groups]


def _range_hz(bands: np.ndarray) -> tuple[int, int]:
    """Whole hops over the bands, with their centres outside every band, or failing that off every band's middle."""

    def merit(range_hz: tuple[int, int]) -> tuple[float, ...]:
        centres_hz = np.arange(range_hz[0] + HOP_HZ / 2, range_hz[1], HOP_HZ)
        from_middle_hz = np.abs(centres_hz - bands.mean(1, keepdims=True))
        outside_hz = np.clip(from_middle_hz - np.diff(bands) / 2, 0, CLEAR_HZ).min(1)
        off_middle_hz = min(from_middle_hz.min(), CLEAR_HZ)
        return (outside_hz > 4 * COARSEST_BIN_HZ).sum(), off_middle_hz, -len(centres_hz), outside_hz.min()

    margin_hz = 50_000
    starts_hz = range(int(bands.min()) - margin_hz, max(int(bands.min()) - HOP_HZ, -margin_hz - 1), -25_000)
    ranges = [(start, start + HOP_HZ * math.ceil((bands.max() + margin_hz - start) / HOP_HZ)) for start in starts_hz]
    return max(ranges, key=merit)
