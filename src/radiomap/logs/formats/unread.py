"""Formats that are known and not read, each with the way to convert it."""

import re
import sqlite3
from contextlib import closing
from typing import NoReturn

from radiomap.logs.formats.log import Source
from radiomap_core.errors import RadiomapError

_TO_CSV = "convert it with `ogr2ogr -f CSV log.csv {name} -t_srs EPSG:4326 -lco GEOMETRY=AS_WKT`"
_CAPTURE = "a packet capture; export its times and levels as CSV with `tshark -T fields`, and give a track beside it"
_SHAPEFILE = f"a shapefile; {_TO_CSV}"
# By how a file begins.
MARKS = {
    rb"#ROSBAG": "a ROS 1 bag; convert it with `rosbags-convert --src {name} --dst bag2`",
    rb"\xd0\xcf\x11\xe0": "an old or password-protected workbook; save it as a plain .xlsx or as CSV",
    rb"\x00\x00\x27\x0a": _SHAPEFILE,
    rb"fgb\x03": f"a FlatGeobuf file; {_TO_CSV}",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\x0a\x0d\x0d\x0a": _CAPTURE,
    rb"PAR1": "a Parquet file; convert it with pandas: `read_parquet(...).to_csv(...)`",
    rb"MATLAB \d": "a MATLAB file; save the table as CSV with `writetable`",
    rb"\x89HDF": "an HDF5 file; export the table as CSV",
    rb"\x93NUMPY": "a NumPy array; save it as CSV with `numpy.savetxt`",
    rb".{8}\.FIT": "a Garmin FIT file; convert it with `gpsbabel -i garmin_fit -f {name} -o gpx -F track.gpx`",
    rb"H Product:Blackbox": "a Betaflight or INAV blackbox log; convert it with `blackbox_decode --merge-gps {name}`",
    rb"\xb5\x62.{2,}?\xb5\x62": "a u-blox UBX log; convert it to GPX or NMEA, as u-center does",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "a 7-Zip, RAR or Zstandard archive; unpack it first",
    rb"%PDF|\x89PNG|\xff\xd8\xff|II\*\x00|MM\x00\*": "a document or a picture; give the log that it was made from",
}
# By a file's name.
NAMES = {
    r".*\.(dbf|shx|prj)": "part of " + _SHAPEFILE.replace("{name}", "NAME.shp"),
    r".*\.(ods|xlsb|numbers)": "a workbook of another kind; save it as .xlsx or CSV",
    r".*\.npz": "a NumPy archive, such as a finished map; give the survey's folder or its samples.csv",
    r"(DJI)?FlightRecord.*\.txt|FLY\d+\.DAT": "a DJI flight record; export it as CSV with Airdata or DatCon",
}
# By the tables of an SQLite database. A ROS 2 bag is the one that is read.
DATABASES = {
    "kismet": "a Kismet database; convert it with `kismetdb_to_wiglecsv --in {name} --out log.csv`",
    "gpkg_contents": f"a GeoPackage; {_TO_CSV}",
    "": "an SQLite database; export its table with `sqlite3 -header -csv {name} 'select * from TABLE' > log.csv`",
}
# By how a text begins.
TEXTS = {
    r"<.*<TrainingCenterDatabase": "a TCX track; convert it with `gpsbabel -i gtrnctr -f {name} -o gpx -F track.gpx`",
    r"<.*<(detection-run|gps-run)": "an old Kismet log; convert it to CSV, as giskismet or WiGLE does",
    r"<[?!]?\w.*>": "XML or HTML, but neither GPX nor KML; export it as CSV",
    r'QGC WPL|\{.*"fileType":\s*"Plan"': "a mission, which has no readings; give the log of its flight",
}


def is_binary(source: Source) -> bool:
    return bool(_binary_kind(source))


def refuse_binary(source: Source) -> NoReturn:
    _refuse(source, _binary_kind(source))


def is_text(source: Source) -> bool:
    return bool(_text_kind(source))


def refuse_text(source: Source) -> NoReturn:
    _refuse(source, _text_kind(source))


def _refuse(source: Source, kind: str) -> NoReturn:
    raise RadiomapError(f"{source.path} is {kind.replace('{name}', source.path.name)}")


def _binary_kind(source: Source) -> str:
    if source.head.startswith(b"SQLite format"):
        return _database_kind(source)
    kinds = [kind for mark, kind in MARKS.items() if re.match(mark, source.head, re.DOTALL)]
    if b"\x00" in source.head or source.path.suffix.lower() == ".prj":
        kinds += [kind for name, kind in NAMES.items() if re.fullmatch(name, source.path.name, re.IGNORECASE)]
    return kinds[0] if kinds else ""


def _database_kind(source: Source) -> str:
    try:
        with closing(sqlite3.connect(f"{source.path.resolve().as_uri()}?immutable=1", uri=True)) as database:
            tables = {name.lower() for (name,) in database.execute("select name from sqlite_master")}
    except sqlite3.Error:
        tables = set()
    suffix = source.path.suffix.lower()
    if {"topics", "messages"} <= tables or (not tables and suffix == ".db3"):
        return ""
    if suffix == ".kismet" or {"packets", "devices"} <= tables:
        return DATABASES["kismet"]
    return next(kind for table, kind in DATABASES.items() if table in tables or not table)


def _text_kind(source: Source) -> str:
    return next((kind for start, kind in TEXTS.items() if re.match(start, source.opening, re.DOTALL)), "")
