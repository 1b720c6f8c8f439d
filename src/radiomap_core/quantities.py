"""What a receiver can measure beside a level. Each is read from logs, carried by the topics and kept in samples.csv."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quantity:
    low: float  # beyond these two, a value is a placeholder such as 255 or -32768
    high: float
    spelled: str = ""  # a pattern for the word that names its column in other programs' logs
    decimals: int = 2


# In the order of their columns, so a new one goes last.
QUANTITIES = {
    "sinr_db": Quantity(-50, 90, "(rs|ss|nr|lte|rx|r)?(sinr|snr|cinr)"),
    "rsrq_db": Quantity(-45, 20, "(ss|nr|lte)?rsrq|qual"),
    "serving": Quantity(0, 1, decimals=0),  # 1 for a modem's serving cell, and 0 for a neighbour
}
