"""GPX tracks and NMEA logs, as people have them."""

import re
from datetime import UTC, datetime, timedelta

import gpxpy.gpx
import pytest

from sdr_pws.errors import InputError
from sdr_pws.field import Track, read_track
from sdr_pws.field import track as track_module
from tests.field.drives import at, gpx, nmea, sentence

POINTS = [(at(t), 45.42 + t * 1e-4, -75.7 - t * 2e-4) for t in range(6)]
GPX = gpx(POINTS)
NMEA = "".join(nmea(*point) for point in POINTS)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "track").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_track(tmp_path / "track", **options)

    return read


def place(track, seconds):
    position = track.position_at(0.0, at(seconds))
    return position and (position.latitude, position.longitude)


def expected(seconds):
    return pytest.approx((45.42 + seconds * 1e-4, -75.7 - seconds * 2e-4), abs=2e-7)


def by_gpxpy(version):
    document = gpxpy.gpx.GPX()
    document.tracks.append(gpxpy.gpx.GPXTrack())
    points = [gpxpy.gpx.GPXTrackPoint(latitude, longitude, time=time) for time, latitude, longitude in POINTS]
    document.tracks[0].segments.append(gpxpy.gpx.GPXTrackSegment(points))
    return document.to_xml(version=version)


def in_any_encoding(name, text):
    return {
        name: text,
        f"{name} with a mark": text.encode("utf-8-sig"),
        f"{name} in UTF-16": text.encode("utf-16"),
        f"{name} in unmarked UTF-16": text.encode("utf-16-be"),
        f"{name} in Windows-1252": text.encode("cp1252"),
        f"{name} with CRLF": re.sub("\r?\n", "\r\n", text),
        f"{name} with CR": re.sub("\r?\n", "\r", text),
        f"{name} after blank lines": "\n \n" + text,
        f"{name} padded by a memory card": text + "\0" * 600,
    }


FORMS = {
    **in_any_encoding("GPX", GPX),
    **in_any_encoding("NMEA", NMEA),
    "gpxpy's 1.0": by_gpxpy("1.0"),
    "gpxpy's 1.1": by_gpxpy("1.1"),
    "one line": GPX.replace("\n", ""),
    "no namespace": re.sub(' xmlns=".*?"', "", GPX),
    "a prefix": re.sub(r"<(/?)(?=\w)", r"<\1g:", GPX).replace("xmlns=", "xmlns:g="),
    "local times": GPX.replace("T17:", "T13:").replace("Z<", "-04:00<"),
    "no zone": GPX.replace("Z<", "<"),
    "milliseconds and spaces": GPX.replace("<time>", "<time>\n ").replace("Z<", ".000Z <"),
    "decimal commas": re.sub(r"(?<=\d\d)\.(?=\d)", ",", GPX),
    "extensions": GPX.replace("</trkpt>", "<sat/><extensions><time>0</time></extensions></trkpt>"),
    "waypoints": GPX.replace("<trk>", '<wpt lat="1" lon="1"><time>2026-05-06T17:55:02.5Z</time></wpt><trk>'),
    "newest first": gpx(POINTS[::-1]),
    "points twice": gpx(sorted(POINTS * 2)),
    "RMC alone": "".join(nmea(*point, kinds=["RMC"]) for point in POINTS),
    "GLL and ZDA": "".join(nmea(*point, kinds=["GLL", "ZDA"]) for point in POINTS),
    "GNS and ZDA": "".join(nmea(*point, kinds=["ZDA", "GNS"], talker="GN") for point in POINTS),
    "NMEA 4.1": re.sub(r"\$(GPRMC.*)\*..", lambda found: sentence(found[1] + ",V"), NMEA),
    "no checksums": re.sub(r"\*..", "", NMEA),
    "small checksums": re.sub(r"\*..", lambda found: found[0].lower(), NMEA),
    "stamped by a phone": NMEA.replace("$", "NMEA,$").replace("\r", ",1778090100000\r"),
    "quoted by a spreadsheet": NMEA.replace("$", '"$').replace("\r", '"\r'),
    "among binary messages": NMEA.encode().replace(b"\n", b"\n\xb5b\x01\x07\0\0\xff$"),
    "among other sentences": NMEA.replace("\n", "\n$GPGSV,1,1,00*79\r\n$PGRMC,1*00\r\n"),
    "after a cold start": sentence("GPRMC,,V,,,,,,,,,,N") + sentence("GPRMC,000001.0,V,,,,,,,060180,,,N") + NMEA,
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    track = read(FORMS[form])
    for seconds in (0, 0.5, 2, 2.75, 5):
        assert place(track, seconds) == expected(seconds)
    assert (place(track, -1), place(track, 9), track.notes) == (None, None, [])


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (GPX[: GPX.rindex("<time>") + 12], "cut short"),
        (GPX.replace("2026-05-06T17:55:02Z", "06/05/2026"), "left out: 1"),
        (NMEA.replace("4525.21200", "4625.21200"), "left out: 2"),
        (NMEA[20:-30], "left out: 1"),
        ("".join(nmea(*point, kinds=["GGA"]) for point in POINTS), "time of day"),
    ],
)
def test_damage_costs_only_its_own_points_and_is_told(read, content, note):
    track = read(content)
    assert [place(track, seconds) for seconds in (0, 2, 4)] == [expected(0), expected(2), expected(4)]
    assert note in track.notes[0]


def test_a_published_sentence_gives_its_published_place(read):
    track = read("$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A")
    position = track.position_at(0.0, datetime(1994, 3, 23, 12, 35, 19, tzinfo=UTC))
    assert (position.latitude, position.longitude) == pytest.approx((48.1173, 11.5166667))


@pytest.mark.parametrize("kinds", [["GGA"], ["GGA", "RMC"], ["RMC", "GGA"]])
def test_a_log_may_cross_midnight_and_the_date_line(read, kinds):
    midnight = datetime(2026, 5, 7, tzinfo=UTC)
    ends = ((-1, 179.9999), (1, -179.9997))
    track = read("".join(nmea(midnight + timedelta(seconds=t), -16.8, east, kinds) for t, east in ends))
    position = track.position_at(0.0, midnight)
    assert (position.latitude, position.longitude) == pytest.approx((-16.8, -179.9999), abs=1e-6)


def test_a_stale_point_is_unknown(read):
    sparse = gpx([POINTS[0], (at(100), 45.43, -75.72), (at(200), 45.44, -75.74)])
    track = read(sparse)
    assert [place(track, t) for t in (3, 3.1, 99, 100)] == [expected(0), None, None, expected(100)]
    assert place(read(sparse, max_gap_s=100), 50) == expected(50)


@pytest.mark.parametrize(
    "content",
    [
        gpx(POINTS[::5]).replace("</trkpt>\n<trkpt", "</trkpt></trkseg><trkseg><trkpt"),
        gpx([POINTS[0], (at(1), 0, 0), POINTS[5]]),
        gpx([*POINTS[:2], POINTS[5]]).replace("01Z</time>", "01Z</time><fix>none</fix>"),
        nmea(*POINTS[0]) + sentence("GPRMC,175501.00,V,4525.2,N,07542.0,W,,,060526,,,N") + nmea(*POINTS[5]),
        nmea(*POINTS[0]) + sentence("GPGGA,175501.00,4525.2,N,07542.0,W,6,00,,,,,,,") + nmea(*POINTS[5]),
        nmea(*POINTS[0]) + sentence("GPGGA,,,,,,0,00,99.99,,,,,,") + nmea(*POINTS[5]),
    ],
)
def test_a_lost_fix_is_not_bridged(read, content):
    track = read(content)
    assert [place(track, t) for t in (0, 2, 5)] == [expected(0), None, expected(5)]


def test_the_offset_is_added_to_the_recordings_clock(read):
    assert place(read(GPX, offset_s=-3600), 3602) == expected(2)
    assert "17:55:00 to 2026-05-06 17:55:05 UTC, and the signal is at 2026-05-06 18:55" in read(GPX).why_unknown(
        at(3602)
    )


def test_accuracy_comes_from_the_dilution_of_precision(read):
    assert [read(content).position_at(0.0, at(1.5)).accuracy_m for content in (GPX, NMEA)] == [4.0, 4.0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("<kml/>", "neither GPX nor NMEA"),
        (bytes(range(256)), "binary"),
        (re.sub("<time>.*?</time>", "", GPX), "ISO 8601 time"),
        (GPX.replace("trkpt", "rtept"), "no track"),
        ("\n" + GPX.replace("Tournée", "A & B"), "line 4"),
        (sentence("GPRMC,175501.00,V,,,,,,,060526,,,N"), "no valid fix"),
        (GPX * 99, "limit"),
    ],
)
def test_a_file_that_is_no_track_is_explained(read, content, cause, monkeypatch):
    monkeypatch.setattr(track_module, "MAX_BYTES", 5000)
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_track_needs_points_and_the_recordings_time():
    with pytest.raises(InputError, match="no points"):
        Track([])
    with pytest.raises(InputError, match="--start-time"):
        Track(POINTS).position_at(0.0, None)
