"""Which way the vehicle, and so its antenna, pointed."""

import numpy as np

from radiomap.logs.fields.names import fit, says
from radiomap_core.files.table import Table


def read_headings(table: Table, wanted: str) -> tuple[str, np.ndarray] | None:
    """The column's name, and degrees clockwise from north. The course over the ground is no heading."""
    named = [column for column in table.columns if fit(column.name, "heading")]
    named.sort(key=lambda column: (says(column.name, "yaw"), -fit(column.name, "heading")))
    for column in [table.named(wanted, "--heading-column")] if wanted else named:
        values = np.where(np.isfinite(column.numbers()), column.numbers(), np.nan)
        largest = np.fmax.reduce(np.abs(values), initial=0)
        in_radians = says(column.name, "rad|radians")
        if not (wanted or says(column.name, "deg|degrees")):
            # A yaw in radians counts from east in ROS, and from north in PX4.
            if largest <= 2 * np.pi + 0.01 and (says(column.name, "yaw") or not in_radians):
                continue
            if largest > 720 and says(column.name, "hdg|cdeg"):  # MAVLink's hundredths
                values = values / 100
        values = np.degrees(values) if in_radians else values
        if (known := np.abs(values) <= 360).any():
            return column.name, np.where(known, values % 360, np.nan)
    return None
