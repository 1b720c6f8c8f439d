"""A stand-in for rtl_power with its arithmetic: hops, decimation in 16 bits, the window, the centre bin, the crop.

It reports one interval of the carriers in CARRIERS, a JSON list of [MHz, amplitude in steps of the converter].
OFFSET is the converter's DC offset, in the same steps.
"""

import getopt
import json
import math
import os
import sys

import numpy as np

options = dict(getopt.getopt(sys.argv[1:], "f:i:d:g:w:c:1")[0])
lower, upper, widest_bin = map(int, options["-f"].split(":"))
crop = float(options.get("-c", 0))
hops = next(n for n in range(1, 1500) if int((upper - lower) // n / (1 - crop)) <= 2_800_000)
hop = (upper - lower) // hops
rate = int(hop / (1 - crop))
decimation = 2_800_000 // rate if rate < 1_000_000 else 1
rate *= decimation
bins = 2 ** max(math.ceil(math.log2(rate / decimation / widest_bin)), 1)
phase = np.linspace(0, 2 * np.pi, bins)
window = {"rectangle": 1, "blackman": (7938 - 9240 * np.cos(phase) + 1430 * np.cos(2 * phase)) / 18608}
weights = np.trunc(256 * window[options.get("-w", "rectangle")])
rng, time_s = np.random.default_rng(0), np.arange(8 * bins * decimation) / rate

for centre in range(lower + hop // 2, lower + hops * hop, hop):
    wave = float(os.environ.get("OFFSET", 0.4)) * (1 + 1j) + rng.normal(0, 0.5, (len(time_s), 2)) @ [
        1,
        1j,
    ]  # the converter's offset and noise
    for mhz, amplitude in json.loads(os.environ["CARRIERS"]):
        if abs(1e6 * mhz - centre) < rate / 2:
            wave += amplitude * np.exp(2j * np.pi * (1e6 * mhz - centre) * time_s)
    parts = np.clip(np.round([wave.real, wave.imag]), -127, 128).reshape(2, -1, bins, decimation).sum(3)
    parts -= np.trunc(parts.mean((1, 2), keepdims=True) / 2)
    real, imaginary = (parts * weights).astype(np.int64).astype(np.int16)
    power = np.square(np.abs(np.fft.fft(real + 1j * imaginary) / bins)).mean(0) / rate / decimation
    power[0] = power[1]
    cropped = int(bins * crop / 2)
    levels = [f"{db:.2f}" for db in 10 * np.log10(np.fft.fftshift(power)[cropped : bins - cropped])]
    half = int(rate * int(bins * (1 - crop)) / (2 * bins * decimation))
    head = f"2025-03-01, 10:00:01, {centre - half}, {centre + half}, {rate / bins / decimation:.2f}, 64"
    print(head, *levels, levels[-1], sep=", ")
