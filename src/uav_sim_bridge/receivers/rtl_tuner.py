"""Whether an RTL-SDR's tuner is where it was sent. rtl_power prints rows either way, and only stderr tells."""

import re

import numpy as np

# By the name that librtlsdr prints.
RANGES_MHZ: dict[str, list[tuple[float, float]]] = {
    "R820T": [(24, 1766)],
    "R828D": [(24, 1766)],
    "E4000": [(52, 1100), (1250, 2200)],
    "FC0012": [(22, 948.6)],
    "FC0013": [(22, 1100)],
    "FCI 2580": [(146, 308), (438, 924)],
    "No supported tuner": [(0, 28.8)],  # the converter then samples the antenna directly
}
HIGHEST_MHZ = max(high for ranges in RANGES_MHZ.values() for _, high in ranges)
_UNLOCKED = re.compile("PLL not locked|no valid PLL", re.IGNORECASE)


class Tuner:
    """Follows what one run of rtl_power says on standard error."""

    def __init__(self) -> None:
        self._name = ""
        self._takes_shortwave = False
        self._failures = 0
        self._harmless_failures = 0

    def hear(self, line: str) -> None:
        if " tuner" in line:
            self._name = next((name for name in RANGES_MHZ if name in line), self._name)
        if "Blog V4 Detected" in line or "Enabled direct sampling" in line:
            self._takes_shortwave = True
        if _UNLOCKED.search(line):
            self._failures += 1
        if line.startswith("Tuner gain set"):
            # Failures so far were the driver's calibration. Setting the rate next sends an R82xx to 0 Hz once.
            self._harmless_failures = self._failures + self._name.startswith("R82")

    def trouble(self, bands_hz: np.ndarray) -> str:
        """Why the rows are not of these (n, 2) bands, or ""."""
        ranges = list(RANGES_MHZ.get(self._name, [(0, HIGHEST_MHZ)]))
        if self._takes_shortwave:
            ranges[0] = (0, ranges[0][1])
        for low_mhz, high_mhz in bands_hz / 1e6:
            if not any(start <= low_mhz and high_mhz <= end for start, end in ranges):
                reach = " and ".join(f"{start:g}-{end:g}" for start, end in ranges)
                return f"the tuner reaches {reach} MHz, and not {low_mhz:g}-{high_mhz:g} MHz; choose another band"
        if self._failures > self._harmless_failures:
            near = f"{bands_hz.min() / 1e6:g}-{bands_hz.max() / 1e6:g} MHz"
            return f"the tuner did not lock within {near}; cool it, or choose another band"
        return ""
