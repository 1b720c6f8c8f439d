"""The quantities that are measured: each one's unit and colour scale, and the threshold that is usual for it."""

from dataclasses import dataclass

USUAL_MIN_SINR_DB = -6.0  # about where an LTE or NR control channel is lost


@dataclass(frozen=True)
class Signal:
    name: str
    range_db: tuple[float, float]  # the ends of the colour scale
    usual_threshold_db: float | None = None
    why_usual: str = ""
    unit: str = "dBm"
    usual_sinr_db: float | None = None

    def min_sinr_db(self, user_db: float | None) -> float | None:
        """The SINR that coverage needs: the user's, else the usual one for what is or may be LTE or NR."""
        return self.usual_sinr_db if user_db is None else user_db


SIGNALS = {
    "lte_rsrp": Signal("LTE RSRP", (-120, -50), -110, "a usual cell-edge level for LTE", "dBm", USUAL_MIN_SINR_DB),
    "nr_rsrp": Signal("5G NR RSRP", (-120, -50), -110, "a usual cell-edge level for 5G NR", "dBm", USUAL_MIN_SINR_DB),
    "wifi": Signal("Wi-Fi RSSI", (-95, -30), -75, "a usual level for a reliable Wi-Fi data link"),
    "lora": Signal("LoRa RSSI", (-140, -50), -120, "a usual level for a reliable LoRa link"),
    "dbm": Signal(
        "Received power",
        (-110, -30),
        -90,
        "a mere default, as the kind of signal is not known",
        "dBm",
        USUAL_MIN_SINR_DB,
    ),
}
