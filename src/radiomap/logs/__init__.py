"""Reading the logs that people have.

`formats` turns each file into a plain table, `fields` decides what its columns mean, and `filters` which of its
readings are mapped, and on which layers.
"""

from radiomap.logs.fields.altitude import names_a_height_above_home
from radiomap.logs.files import read_track
from radiomap.logs.measurements import Measurements, read_logs
from radiomap.logs.track import Track

__all__ = ["Measurements", "Track", "names_a_height_above_home", "read_logs", "read_track"]
