"""Scripted stand-ins for the radios' programs."""

import math
import time

import numpy as np
import pytest

HERE = np.zeros(3)
UNHEARD, FAULT = math.nan, math.inf

# Runs the next of the numbered answers for its kind of call, and hangs once there are no more.
STAND_IN = """#!/bin/sh
cd "$(dirname "$0")"
echo "$*" >> calls
case "$*" in *signal-get*) [ -s signal ] && { . ./signal; exit; };; esac
case "$*" in *setup*|*enable*) . ./set_up;; *location*) kind=cell;; *) kind=level;; esac
n=$(cat $kind.next); echo $((n + 1)) > $kind.next
[ -f $kind.$n ] && { . ./$kind.$n; exit; }
echo $$ > hanging; exec sleep 600
"""


def says(text):
    return f"cat <<'END'\n{text}\nEND\n"


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_levels(signal, expected):
    assert [reading.rss_dbm for reading in signal.read(HERE)] == pytest.approx(expected, nan_ok=True, abs=0.01)


def levels_by_name(signal):
    """Each transmitter's levels, with None where it was not heard. Faults are left out."""
    found = {}
    for reading in signal.read(HERE):
        if reading.rss_dbm != FAULT:
            found.setdefault(reading.transmitter, []).append(None if math.isnan(reading.rss_dbm) else reading.rss_dbm)
    return found


def link(dbm, packets, bssid="a4:2b:b0:c1:d2:e3"):
    return says(
        f"Connected to {bssid} (on wlan1)\n\tSSID: signal: -1 dBm\n\tfreq: 5180\n"
        f"\tRX: {packets}00 bytes ({packets} packets)\n\tTX: 90 bytes (1 packets)\n\tsignal: {dbm} dBm"
    )
