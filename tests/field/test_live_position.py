"""Positions as they come, and the stage that hands them on."""

import json
import os
import socket
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from sdr_pws.errors import InputError
from sdr_pws.events import NoticeEvent, PositionEvent, ProgressEvent
from sdr_pws.field import Track, live
from sdr_pws.field.live import LivePosition, is_live, parse_address
from sdr_pws.field.position import with_position
from sdr_pws.pipeline import position_of_recording
from sdr_pws.sources.recording import open_recording
from tests.field.drives import ALERT, at, cell, latitude_at, nmea, northwards, sentence, stream
from tests.field.gpsfake import free_port, gpsfake
from tests.sample_events import wait_until


def place(source, utc=None):
    position = source.position_at(0.0, utc)
    return position and (round(position.latitude, 5), round(position.longitude, 5))


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=0.0, sleep=time.sleep)
    clock.monotonic, clock.time = lambda: clock.now_s, lambda: at(clock.now_s).timestamp()
    monkeypatch.setattr(live, "time", clock)
    return clock


def test_a_real_gpsd_is_followed_lost_and_found_again():
    port = free_port()
    drive = [(-41.3 + t * 1e-4, 174.8) for t in range(200)]
    seen = set()
    with gpsfake("".join(nmea(at(t), *point) for t, point in enumerate(drive)), port) as url:
        source = LivePosition(url)
        wait_until(lambda: seen.add(place(source)) or len(seen - {None}) >= 4)
    with closing(source):
        assert seen - {None} <= {(round(latitude, 5), longitude) for latitude, longitude in drive}
        wait_until(lambda: place(source) is None)
        assert "is away" in source.why_unknown(None)
        with gpsfake("".join(nmea(at(t), 45.42, -75.7) for t in range(300, 500)), port):
            wait_until(lambda: place(source) == (45.42, -75.7))
            assert 0 < source.position_at(0.0, None).accuracy_m < 50


def test_a_real_gpsd_that_loses_its_fix_gives_no_position(clock):
    lost = "".join(
        sentence(body) + "\r\n"
        for t in range(20)
        for body in (f"GPGGA,1756{t:02}.00,,,,,0,00,99.99,,,,,,", f"GPRMC,1756{t:02}.00,V,,,,,,,060526,,,N")
    )
    fixes = "".join(nmea(at(t), 45.42, -75.7) for t in range(15))
    with gpsfake(fixes + lost, free_port()) as url, closing(LivePosition(url)) as source:
        wait_until(lambda: place(source) == (45.42, -75.7))
        wait_until(lambda: place(source) is None)  # With the clock stopped, so not for its age.


@pytest.fixture(params=["tcp", "serial port", "pipe"])
def nmea_stream(request, tmp_path, clock):
    """A source, and a function that sends to it."""
    if request.param == "tcp":
        with socket.create_server(("127.0.0.1", 0)) as server:
            name = f"tcp://127.0.0.1:{server.getsockname()[1]}"
            source, descriptor = LivePosition(name), server.accept()[0].detach()
    elif request.param == "serial port":
        descriptor, port = os.openpty()
        request.addfinalizer(lambda: os.close(port))
        source = LivePosition(name := os.ttyname(port))
    else:
        os.mkfifo(name := str(tmp_path / "pipe"))
        source, descriptor = LivePosition(name), os.open(name, os.O_WRONLY)
    assert is_live(name)
    yield source, lambda text: os.write(descriptor, text.encode("latin-1"))
    source.close()
    os.close(descriptor)


def test_a_stream_gives_fresh_fixes_only(nmea_stream, clock):
    source, send = nmea_stream
    assert place(source) is None
    for piece in ("\xb5\0$GPRMC,17", *nmea(at(0), 45.0, -75.0)):
        send(piece)
    wait_until(lambda: place(source) == (45.0, -75.0))
    clock.now_s = 3.0
    assert place(source) == (45.0, -75.0)
    clock.now_s = 4.0
    assert place(source) is None
    send(nmea(at(0), 45.0, -75.0))  # The old fix again.
    wait_until(lambda: source._nmea._last_s and not time.sleep(0.3))
    assert place(source) is None
    clock.now_s = 5.0
    send(nmea(at(5), 45.1, -75.0))
    wait_until(lambda: place(source) == (45.1, -75.0))
    assert [place(source, at(seconds)) for seconds in (1, 4.5)] == [(45.0, -75.0), None]  # Signal from a while ago.


def test_nonsense_from_a_gpsd_is_passed_over(clock):
    def report(**fields):
        return json.dumps({"class": "TPV", "mode": 3, "lat": 1, "lon": 2, "device": "a", **fields}) + "\n"

    with socket.create_server(("127.0.0.1", 0)) as server:
        source = LivePosition(f"gpsd://127.0.0.1:{server.getsockname()[1]}")
        with closing(source), server.accept()[0] as connection:
            nonsense = "[]\n{\n" + "[" * 99_999 + "\n" + report(lat="north") + report(mode=None) + report(lat=91)
            connection.sendall((nonsense + report(epx=3, epy=7) + report(mode=1, device="b")).encode())
            wait_until(lambda: place(source) == (1, 2))
            assert source.position_at(0.0, None).accuracy_m == 7


def test_addresses():
    assert parse_address("gpsd") == ("gpsd", "127.0.0.1", 2947)
    assert parse_address("tcp://[::1]:10110") == ("tcp", "::1", 10110)
    for wrong in ("tcp://127.0.0.1", "udp://127.0.0.1:1", "gpsd://127.0.0.1:x", "gpsd://127.0.0.1:0"):
        with pytest.raises(InputError, match="cannot be read"):
            parse_address(wrong)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="refused"):
            LivePosition(f"gpsd://127.0.0.1:{closed.getsockname()[1]}")


def test_the_position_comes_each_second_and_feeds_the_geofence():
    for start, reason in ((0, "outside_area"), (20, "inside_area")):
        events = stream(cell(1, range(start, start + 3), ALERT), location=northwards())
        positions = [event for event in events if event.event == "position"]
        assert [event.t for event in positions] == sorted([*range(start + 4), start + 0.5])
        assert [event.latitude for event in positions] == [pytest.approx(latitude_at(event.t)) for event in positions]
        assert [event.reason for event in events if event.event == "alert"] == [reason]


def test_a_stale_position_withholds_no_alert_and_is_told():
    far_away = Track([(at(0), 10, 10), (at(100), 10, 10)])
    events = stream(cell(1, range(10, 90), ALERT), location=far_away, duration_s=101)
    assert [(event.presented, event.reason) for event in events if event.event == "alert"] == [
        (True, "position_unknown")
    ]
    assert [(e.t, e.code) for e in events if e.event == "notice"] == [(8, "position_unknown"), (100, "position_known")]


def test_a_short_recording_off_its_track_is_told():
    events = stream(location=northwards(), start_s=7200, duration_s=1)
    assert "--gps-offset" in events[-2].message


def test_a_notice_may_come_before_the_first_time():
    events = [NoticeEvent(t=0, code="a", message=""), ProgressEvent(t=0.1, utc=at(0.1))]
    assert list(with_position(events, northwards()))[1] == PositionEvent(t=0, utc=at(0), latitude=44.985, longitude=-75)


def test_each_sigmf_segment_has_its_own_place(tmp_path):
    def capture(start, *coordinates):
        return {"core:sample_start": start, "core:geolocation": {"type": "Point", "coordinates": coordinates}}

    top = {"core:datatype": "cu8", "core:sample_rate": 2e6}
    captures = [capture(0, -75, 45), {"core:sample_start": 10_000}, capture(20_000, -76, 46, 70)]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))
    (tmp_path / "a.sigmf-data").write_bytes(bytes(range(100, 160)) * 1000)
    with closing(open_recording(tmp_path / "a.sigmf-meta")) as recording:
        source = position_of_recording(recording)
        assert [source.position_at(block.t, None).latitude for block in recording.blocks(2e6)] == [45, 45, 46]
