"""Formats that carry a track, points with levels, or levels alone."""

import bz2
import gzip
import io
import json
import lzma
import sqlite3
import struct
import tarfile
import zipfile
from contextlib import closing
from datetime import timedelta
from functools import reduce

import numpy as np
import pytest
from support.logs import START, START_S, assert_flight, degrees, levels, mown, read, rows, rows_by_name, text

from radiomap.logs import read_track
from radiomap.logs.formats import archive
from radiomap_core.errors import RadiomapError

HALFWAY = (mown()[:-1] + mown()[1:]) / 2
POINTS = [
    (START + timedelta(seconds=second), *place, level)
    for second, (place, level) in enumerate(zip(degrees(mown()).tolist(), levels(mown()).tolist(), strict=True))
]
SIGNAL = text([[START_S + second + 0.5, level] for second, level in enumerate(levels(HALFWAY))], ["time", "rssi"])
CLEAN = text(rows()).encode()


def each(form, joint=""):
    return joint.join(form.format(t=f"{t:%Y-%m-%dT%H:%M:%SZ}", n=n, e=e, db=db) for t, n, e, db in POINTS)


def gpx(body):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<gpx xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def kml(body):
    spaces = 'xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2"'
    return f"<kml {spaces}><Document>{body}</Document></kml>"


def nmea(kinds):
    lines = []
    for t, north, east, _ in POINTS:
        place = f"{int(north)}{north % 1 * 60:09.6f},N,{int(east):03d}{east % 1 * 60:09.6f},E"
        bodies = {
            "GGA": f"GNGGA,{t:%H%M%S}.00,{place},1,09,0.9,530.0,M,47.0,M,,",
            "RMC": f"GNRMC,{t:%H%M%S}.00,A,{place},9.7,90.0,{t:%d%m%y},,,A",
            "RMC 4.10": f"GNRMC,{t:%H%M%S}.00,A,{place},9.7,90.0,{t:%d%m%y},,,A,V",
            "ZDA": f"GNZDA,{t:%H%M%S}.00,{t:%d,%m,%Y},00,00",
        }
        lines += [f"${bodies[kind]}*{reduce(int.__xor__, bodies[kind].encode()):02X}\r\n" for kind in kinds]
    return "".join(lines)


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return file.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as packed:
        entry = tarfile.TarInfo("day1/walk.csv")
        entry.size = len(content)
        packed.addfile(entry, io.BytesIO(content))
    return file.getvalue()


GPX_TRACK = gpx(
    "<trk><trkseg>" + each('<trkpt lat="{n}" lon="{e}"><ele>530</ele><time>{t}</time></trkpt>\n') + "</trkseg></trk>"
)
LINE = {"type": "LineString", "coordinates": [[e, n, 530] for _, n, e, _ in POINTS]}
TRACKS = {
    "gpx": GPX_TRACK,
    "gpx, cut off": GPX_TRACK.replace("</trkseg></trk></gpx>", '<trkpt lat="47.'),
    "csv": "time,lat,lon,alt\n" + each("{t},{n},{e},530\n"),
    "nmea": "6.000,N*11\n" + nmea(["GGA", "RMC"]) + "$GNGGA,143100.00,4700.0,N,00800.0,E,1,09,0.9,1,M,47.0,M,,*00\n",
    "nmea without dates": nmea(["GGA"]),
    "kml": kml(
        "<Placemark><gx:Track><altitudeMode>absolute</altitudeMode>"
        + each("<when>{t}</when>")
        + each("<gx:coord>{e} {n} 530</gx:coord>")
        + "</gx:Track></Placemark>"
    ),
    "geojson": json.dumps(
        {"type": "Feature", "geometry": LINE, "properties": {"coordTimes": each("{t}", " ").split()}}
    ),
}


@pytest.mark.parametrize("form", TRACKS)
def test_a_track_places_a_signal_log(save, form):
    if "nmea" in form:
        pytest.importorskip("pynmea2")
    measured = read(save(SIGNAL), save(TRACKS[form], "track"))
    assert_flight(measured, HALFWAY)
    assert (measured.levels.altitudes_m, measured.above_home) == ((530,), False)


@pytest.mark.parametrize("kinds", [["RMC 4.10"], ["GGA", "RMC 4.10"], ["GGA", "ZDA"]])
def test_nmea_keeps_its_date(save, kinds):
    pytest.importorskip("pynmea2")
    assert read_track(save(nmea(kinds))).time_s.tolist() == [START_S + second for second in range(60)]


def test_a_track_without_a_header_is_read_where_its_order_is_certain_or_given(save):
    signal, track = save(SIGNAL), save(each("{t},{n:.8f},{e:.8f}\n"), "track.csv")
    with pytest.raises(RadiomapError, match=r"track.csv has no header.*--position-order"):
        read(signal, track)
    assert_flight(read(signal, track, position_order="lat-lon"), HALFWAY)
    assert_flight(read(signal, track, lat_column="2", lon_column="3"), HALFWAY)
    assert_flight(read(save(SIGNAL.partition("\n")[2], "bare.csv"), track, position_order="lat-lon"), HALFWAY)
    east = save("".join(f"{e + 138:.7f};{n:.7f};{t.timestamp():.0f}\n" for t, n, e, _ in POINTS))
    np.testing.assert_allclose(read_track(east).position, degrees(mown()) + np.array([0, 138]), rtol=0, atol=1e-7)


@pytest.mark.parametrize(("name", "form"), [("measured_at", "{:.0f}"), ("capturedAt", "{:.0f}"), ("fecha", None)])
def test_a_time_is_found_by_its_name_or_its_values(save, name, form):
    body = [[form.format(1000 * (START_S + at)) if form else row[0], *row[1:]] for at, row in enumerate(rows())]
    assert read(save(text(body, [name, "lat", "lon", "signal"]))).samples.time_s.tolist() == list(range(60))


def test_a_column_flag_applies_to_the_file_that_has_the_column(save):
    track = save("when,a,b\n" + each("{t},{n},{e}\n"), "track.csv")
    signal = save(SIGNAL.replace("time,rssi", "clock,foo"))
    assert_flight(read(signal, track, lat_column="a", lon_column="b", time_column="clock", value_column="foo"), HALFWAY)


def test_a_route_needs_no_times_but_cannot_place_a_log(save):
    line = "<LineString><altitudeMode>relativeToGround</altitudeMode><coordinates>" + each("{e},{n},40 ")
    label = "<Placemark><name>Start</name><Point><coordinates>8,47</coordinates></Point></Placemark>"
    path = save(kml(f"{label}<Placemark>{line}</coordinates></LineString></Placemark>"), "route.kml")
    track = read_track(path)
    np.testing.assert_allclose(track.position, degrees(mown()))
    assert (track.above_home, set(track.altitude_m)) == (True, {40})
    with pytest.raises(RadiomapError, match=r"route.kml has positions but no times"):
        read(save(SIGNAL), path)


RECORD = '{{"time": "{t}", "gps": {{"lat": {n}, "lon": {e}}}, "rssi": {db}}}'
FEATURE = (
    '{{"type": "Feature", "geometry": {{"type": "Point", "coordinates": [{e}, {n}]}}, "properties": {{"rssi": {db}}}}}'
)
POINT = "<Point><coordinates>{e},{n},0</coordinates></Point></Placemark>"
COLUMNS = dict(zip(("lat", "lon", "rssi"), np.array([point[1:] for point in POINTS]).T.tolist(), strict=True))
LOGS = {
    "json": f"[{each(RECORD, ',')}]",
    "json in a wrapper, utf-16": f'{{"site": "A", "tags": [{{"a": 1}}], "data": [{each(RECORD, ",")}]}}'.encode(
        "utf-16"
    ),
    "json lines, cut off": each(RECORD + "\n") + '{"time": "20',
    "json lines, with a last comma": each(RECORD + "\n").replace("}\n", ",}\n"),
    "json lines, begun mid-line": 'n": 8.5}, "rssi": -60}\n' + each(RECORD + "\n"),
    "json, one after another": "\n".join(json.dumps(json.loads(one), indent=1) for one in each(RECORD, "|").split("|")),
    "json by key": json.dumps({f"k{i}": json.loads(one) for i, one in enumerate(each(RECORD, "|").split("|"))}),
    "json columns": json.dumps(COLUMNS),
    "json of pandas": json.dumps({name: dict(enumerate(cells)) for name, cells in COLUMNS.items()}),
    "geojson": f'{{"type": "FeatureCollection", "features": [{each(FEATURE, ",")}]}}',
    "geojson, one type misspelt": f'{{"features": [{each(FEATURE, ",").replace("Feature", "feature", 1)}]}}',
    "geojson lines": each("\x1e" + FEATURE + "\n"),
    "kml data": kml(
        each('<Placemark><ExtendedData><Data name="RSSI"><value>{db}</value></Data></ExtendedData>' + POINT)
    ),
    "kml names": kml(each("<Placemark><name>{db} dBm</name>" + POINT)),
    "kml names with words": kml(each("<Placemark><name>Barn-2 {db} dBm</name>" + POINT)),
    "kml names with brackets": kml(each("<Placemark><name>Barn ({db})</name>" + POINT)),
    "kml prose": kml(each("<Placemark><name>P</name><description>heard at {db}dBm today</description>" + POINT)),
    "gpx names": gpx(each('<wpt lat="{n}" lon="{e}"><name>Barn: {db} dBm</name></wpt>')),
    "kml text": kml(
        each("<Placemark><description><![CDATA[Time: {t}<br/>Signal: <b>{db}</b>]]></description>" + POINT)
    ),
    "kmz": zipped({"doc.kml": kml(each("<Placemark><name>{db}</name>" + POINT)), "files/pin.png": b"\x89PNG"}),
    "gpx extensions": gpx(each('<wpt lat="{n}" lon="{e}"><extensions><rssi>{db}</rssi></extensions></wpt>')),
    "gzip": gzip.compress(CLEAN),
    "bzip2": bz2.compress(CLEAN),
    "xz": lzma.compress(CLEAN),
    "tar.gz": tarred(CLEAN),
    "zip of a Mac": zipped({"../a/walk.csv": CLEAN, "__MACOSX/._walk.csv": b"\0\5", "notes.txt": "Windy."}),
    "zip of gzip": zipped({"walk.csv.gz": gzip.compress(CLEAN)}),
}


@pytest.mark.parametrize("form", LOGS)
def test_points_give_the_same_readings_in_any_format(save, form):
    assert_flight(read(save(LOGS[form], "log")))


def test_a_level_on_a_line_segment_lies_at_its_middle(save):
    ends = [[[e, n] for _, n, e, _ in POINTS[at : at + 2]] for at in range(59)]
    marks, features = "", []
    for (start, end), level in zip(ends, levels(HALFWAY), strict=True):
        line = "<LineString><coordinates>{},{} {},{}</coordinates></LineString>".format(*start, *end)
        marks += f"<Placemark><description>rsrp = {level} dBm</description>{line}</Placemark>"
        geometry = {"type": "LineString", "coordinates": [start, end]}
        features.append({"type": "Feature", "geometry": geometry, "properties": {"rsrp": level}})
    assert_flight(read(save(kml(marks))), HALFWAY)
    assert_flight(read(save(json.dumps({"features": features}))), HALFWAY)


@pytest.mark.parametrize("form", ["json", "csv"])
@pytest.mark.parametrize("packing", ["folder", "zip", "files"])
def test_a_file_for_each_scan_is_one_flight_with_its_silences(save, tmp_path, form, packing):
    scans = {}
    for number, (t, north, east, level) in enumerate(POINTS):
        cells = [] if number == 30 else [{"pci": 41, "rsrp": level}]
        record = {"time": t.isoformat(), "location": {"latitude": north, "longitude": east}, "cell_info": cells}
        table = text([[t.isoformat(), north, east, level if cells else ""]])
        scans[f"scan{number}.{form}"] = json.dumps(record) if form == "json" else table
    extras = {"empty.csv": "", "header.csv": text([]), "site.json": '{"pilot": "A", "drone": "B", "lat": 1.5}'}
    (tmp_path / "walk").mkdir()
    files = [save(content, f"walk/{name}") for name, content in (scans | extras).items()]
    given = {"folder": [tmp_path / "walk"], "zip": [save(zipped(scans | extras), "walk.zip")], "files": files[:60]}
    measured = read(*given[packing])
    assert_flight(measured, level_db=np.where(np.arange(60) == 30, np.nan, levels(mown())))
    assert not measured.samples.flight.any()


def test_a_folder_is_read_without_the_map_that_was_made_of_it(save, tmp_path):
    (tmp_path / "map").mkdir()
    save(CLEAN)
    save(CLEAN, "map/samples.csv")
    assert_flight(read(tmp_path))


def test_an_archive_may_hold_both_the_signal_and_its_track(save):
    measured = read(save(zipped({"signal.csv": SIGNAL, "track.gpx": GPX_TRACK}), "day.zip"))
    assert_flight(measured, HALFWAY)
    assert [file.name for file in measured.report.files] == ["signal.csv in day.zip", "track.gpx in day.zip"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_the_size_limit_holds_once_unpacked(save, monkeypatch, pack):
    monkeypatch.setattr(archive, "MAX_TEXT_BYTES", 2**20)
    with pytest.raises(RadiomapError, match="unpacks to more than the limit of 1 MiB"):
        read(save(pack(CLEAN * 400), "log"))


def test_each_gateway_of_an_uplink_is_a_reading_at_the_devices_place(save):
    def uplink(t, north, east, level):
        gateways = [
            {
                "gateway_ids": {"gateway_id": name, "eui": f"AA0000000000000{number}"},
                "timestamp": 4_000_000 + t.second,
                "rssi": level - 20 * number,
                "channel_rssi": level - 20 * number,
                "location": {"latitude": 47 + number / 10, "longitude": 8.0, "altitude": 700},
            }
            for number, name in enumerate(["hut", "mast"])
        ]
        message = {"decoded_payload": {"latitude": north, "longitude": east}, "rx_metadata": gateways}
        message["settings"] = {"frequency": str(868_100_000 + t.second % 3 * 200_000)}
        return {"end_device_ids": {"device_id": "rover"}, "received_at": t.isoformat(), "uplink_message": message}

    path = save("".join(json.dumps({"result": uplink(*point)}) + "\n" for point in POINTS))
    measured = read(path)
    assert rows_by_name(measured) == {"hut": list(range(0, 120, 2)), "mast": list(range(1, 120, 2))}
    assert np.isnan(measured.samples.position_m[:, 2]).all()  # the only heights are the gateways'
    assert_flight(read(path, value_column="rssi", where=["gateway_id=hut"]))


def sweeps():
    """Two hops of four 250 kHz bins. The carrier is in the second bin, and rtl_power prints each last bin twice."""
    lines = []
    for second, level in enumerate(levels(mown())):
        when = f"{START + timedelta(seconds=second):%Y-%m-%d, %H:%M:%S}"
        lines.append(f"{when}, 433000000, 434000000, 250000.00, 8, -130.0, {level}, -130.0, -130.0, -130.0\n")
        lines.append(f"{when}, 434000000, 435000000, 250000.00, 8, -130.0, -130.0, -130.0, -70.0, -70.0\n")
    return "".join(lines)


def test_a_sweep_gives_the_power_in_each_band(save):
    log, track = save(sweeps() + sweeps().splitlines()[0]), save(GPX_TRACK, "track.gpx")
    assert_flight(read(log, track, band_mhz=["433.25..433.5"]), np.r_[mown(), [[0, 0]]], np.r_[levels(mown()), -60.25])
    whole = read(log, track)
    assert_flight(whole, level_db=np.round(10 * np.log10(10 ** (levels(mown()) / 10) + 1e-7 + 6e-13), 3))
    assert whole.report.dropped == {"sweep that left out part of the band": 1}
    both = read(log, track, band_mhz=["433..434", "434..435"])
    assert both.samples.transmitter_names == ("433-434 MHz", "434-435 MHz")
    with pytest.raises(RadiomapError, match=r"433-435 MHz.*--band-mhz"):
        read(log, track, band_mhz=["868..869"])


@pytest.mark.parametrize(
    "resave",
    [
        lambda log: log.replace(", ", ";").replace(".", ","),
        lambda log: log.replace(", ", "\t").replace("2024-03-05", "05/03/2024"),
        lambda log: "Field test\n" + "".join('"' + line.replace(", ", '","') + '"\n' for line in log.splitlines()),
    ],
)
def test_a_sweep_that_a_spreadsheet_saved_again_is_read(save, resave):
    assert_flight(read(save(resave(sweeps())), save(GPX_TRACK, "track.gpx"), band_mhz=["433.25..433.5"]))


@pytest.mark.parametrize("bad", ["nan", "-nan(ind)", "-1.#J", "inf"])
def test_a_bad_bin_costs_only_the_band_that_it_is_in(save, bad):
    log, track = save(sweeps().replace("8, -130.0, -6", f"8, {bad}, -6", 3)), save(GPX_TRACK, "track.gpx")
    assert_flight(read(log, track, band_mhz=["433.25..433.5"]))
    assert_flight(read(log, track, band_mhz=["433.249..433.5"]), mown()[3:])


DATAFLASH = {  # each message's number, ArduPilot's format letters, struct's, and its fields
    "GPS": (130, "QBBIHLLe", "QBBIHiii", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
    "POS": (131, "QLLff", "Qiiff", "TimeUS,Lat,Lng,Alt,RelHomeAlt"),
    "RAD": (132, "QBB", "QBB", "TimeUS,RSSI,RemRSSI"),
    "RSSI": (133, "Qf", "Qf", "TimeUS,RXRSSI"),
}


def dataflash(binary, kinds):
    """5 March 2024 is the Tuesday of GPS week 2304, and GPS time is 18 s ahead of UTC."""
    data = b""
    for name, (number, letters, packing, fields) in DATAFLASH.items():
        size = 3 + struct.calcsize("<" + packing)
        packed = b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", number, size, *map(str.encode, (name, letters, fields)))
        data += packed if binary else f"FMT, {number}, {size}, {name}, {letters}, {fields}\r\n".encode()
    for second, (_, north, east, _) in enumerate(POINTS):
        boot_us, week_ms = (90 + second) * 10**6, (2 * 86_400 + 14 * 3600 + 30 * 60 + 18 + second) * 1000
        place = [round(north * 1e7), round(east * 1e7)] if binary else [north, east]
        messages = {
            "GPS": [boot_us, 0, 3, week_ms, 2304, *place, 53_000 if binary else 530],
            "POS": [boot_us, *place, 530, 30],
            "RAD": [boot_us + 500_000, 60 + second, 99],
            "RSSI": [boot_us + 500_000, second / 64],
        }
        for name in kinds:
            number, _, packing, _ = DATAFLASH[name]
            line = (", ".join(map(str, [name, *messages[name]])) + "\r\n").encode()
            data += b"\xa3\x95" + struct.pack("<B" + packing, number, *messages[name]) if binary else line
    return data


@pytest.mark.parametrize("binary", [True, False])
def test_an_ardupilot_log_gives_its_own_levels_or_places_anothers(save, binary):
    pytest.importorskip("pymavlink")
    log = save(dataflash(binary, DATAFLASH), "flight")
    assert_flight(measured := read(log), HALFWAY, 60 + np.arange(59))
    assert (measured.above_home, measured.levels.altitudes_m) == (True, (30,))
    assert_flight(read(log, value_column="RSSI.RXRSSI"), HALFWAY, np.arange(59) / 64)
    log = save(dataflash(binary, ["GPS"]), "flight")
    assert_flight(measured := read(log, save(SIGNAL)), HALFWAY)
    assert (measured.above_home, measured.levels.altitudes_m) == (False, (530,))
    with pytest.raises(RadiomapError, match="positions but no signal level"):
        read(log)


@pytest.mark.parametrize(
    ("table", "remedy"), [("KISMET", "kismetdb_to_wiglecsv"), ("gpkg_contents", "ogr2ogr"), ("walk", "sqlite3 -header")]
)
def test_a_database_is_named_with_the_way_to_convert_it(tmp_path, table, remedy):
    with closing(sqlite3.connect(path := tmp_path / "a b#.db")) as database:
        database.execute(f"create table {table} (a)")
    with pytest.raises(RadiomapError, match=remedy):
        read(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.shp", b"\0\0\x27\x0a" + bytes(96), "shapefile.*ogr2ogr"),
        ("a.zip", zipped({"a.dbf": b"\3\0\0", "a.shp": b"\0\0\x27\x0a"}), r"a.zip/a.dbf is part of a shapefile"),
        ("a.pcap", b"\xd4\xc3\xb2\xa1\2\0", "packet capture.*tshark"),
        ("a.fit", b"\x0e\x10\0\0\0\0\0\0.FIT", "gpsbabel"),
        ("a.bag", b"#ROSBAG V2.0", "rosbags-convert"),
        ("a.zip", zipped({"photo.jpg": b"\xff\xd8"}), "holds no log"),
        ("a.gz", gzip.compress(CLEAN)[:-40], "damaged"),
        ("a.json", '[{"rssi": -60},', "not valid JSON"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.gpx", gpx("<trk><name>A & B</name></trk>"), "not valid XML"),
        ("a.gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
        ("a.kml", kml(""), "no points"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_cannot_be_read_is_named(save, name, content, message):
    with pytest.raises(RadiomapError, match=message):
        read(save(content, name))
