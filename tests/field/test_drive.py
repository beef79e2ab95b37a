"""Simulated samples of a drive past three cells, through the commands that a tester runs."""

import json
import os
import signal
import subprocess
from contextlib import closing

import numpy as np
import pytest

import sdr_pws
from sdr_pws.cbs.warning import Circle, PublicWarning
from sdr_pws.field import read_coverage, read_track, store_events
from sdr_pws.outputs.store import Store
from sdr_pws.simulate import Broadcast, Scene, SimulatedCell, sample_blocks, write_sigmf
from tests.command_line import COMMAND, json_lines, run
from tests.field.drives import CENTRE, at, gpx, meridian_arc_m, nmea
from tests.field.gpsfake import free_port, gpsfake
from tests.sources.radios import Server
from tests.support import CAPTURES

pytestmark = pytest.mark.xdist_group("drive")

CAPTURE = CAPTURES / "wpas-1m4.sigmf-meta"
DURATION_S = 15
# The centre and the radius are whole steps of the area's coding, so they are sent exactly.
AREA = Circle(center=(45.0, -67.5), radius_m=500.0)
WARNING = PublicWarning(message_id=4370, serial_number=0x4010, text="TEST ONLY. Flood.", area=(AREA,))


def latitude_at(t):
    """Northwards through the area's centre."""
    return 45 + (t - 7.5) * 0.001


def passed(pci, nearest_s, warnings):
    """Each is the strongest for 5 s, and is lost in the noise a second later."""
    gain_db = lambda t: -min(60, 30 * max(0, abs(t - nearest_s) - 2.2))  # noqa: E731
    return SimulatedCell(pci=pci, cell_id=25600 + pci, plmns=("310-999",), gain_db=gain_db, warnings=warnings)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drive")
    cells = [passed(10, 2.5, [WARNING]), passed(11, 7.5, []), passed(12, 12.5, [WARNING])]
    write_sigmf(Scene(cells, DURATION_S, sample_format="ci8", start_utc=at(0)), folder / "drive")
    # The logger's clock is an hour ahead.
    (folder / "drive.gpx").write_text(gpx((at(3600 + t), latitude_at(t), -67.5) for t in range(-3, 20, 2)))
    options = ("--gps", "drive.gpx", "--gps-offset", 3600, "--store", "drive.db", "--expect", 4370)
    result = run("decode", "drive.sigmf-meta", *options, cwd=folder)
    assert result.returncode == 0, result.stderr
    return folder


def test_the_report_shows_the_hole(folder):
    result = run("coverage", "drive.db", "--out", "report.html", "--out", "report.geojson", cwd=folder)
    assert "Received from 2 of 3 cells, with 1 hole." in result.stdout
    assert "Hole 1" in (folder / "report.html").read_text()
    records = [feature["properties"] for feature in json.loads((folder / "report.geojson").read_text())["features"]]
    points, (hole,), deliveries, findings = (
        [record for record in records if record["kind"] == kind] for kind in ("point", "hole", "delivery", "finding")
    )
    assert {item["pci"]: item["state"] for item in deliveries} == {10: "received", 11: "absent", 12: "received"}
    assert (len(points), findings) == (DURATION_S, [])
    for point in points:
        t = point["t"]
        outside_m = max(0, abs(meridian_arc_m(45, latitude_at(t))) - 500)
        assert point["distance_outside_m"] == pytest.approx(outside_m, abs=0.05)
        if 7 <= t <= 9:
            assert (point["state"], point["pci"], point["judgement"]) == ("absent", 11, "missed")
        elif t <= 5 or t >= 12:
            assert (point["state"], point["shown"]) == ("received", outside_m == 0)
    absent = [point["t"] for point in points if point["state"] == "absent"]
    assert (hole["pci"], hole["seconds"]) == (11, len(absent))
    before_t = max(point["t"] for point in points if point["t"] < absent[0])
    assert hole["length_m"] == pytest.approx(meridian_arc_m(latitude_at(before_t), latitude_at(absent[-1])), abs=0.1)
    assert records[0]["broadcast_outside_m"] == pytest.approx(meridian_arc_m(45, latitude_at(15)) - 500, abs=0.05)
    assert records[0]["shown_outside_m"] == 0
    assert 0 < records[0]["time_to_get_s"] < 2


def test_each_second_of_each_cell_is_stored(folder):
    with Store(folder / "drive.db", read_only=True) as store:
        rows = store.connection.execute("SELECT * FROM measurements WHERE pci = 10 AND t < 4.5").fetchall()
    assert [round(row["t"]) for row in rows] == [1, 2, 3, 4]
    for row in rows:
        assert (row["latitude"], row["longitude"]) == pytest.approx((latitude_at(row["t"]), -67.5), abs=1e-6)
        assert (row["plmns"], row["cell_id"], json.loads(row["on_air"])) == ("310-999", 25610, [[12, 4370, 0x4010]])
        assert row["sinr_db"] > 10 and row["blocks_read"] > 10 and row["blocks_failed"] == 0


def test_the_api_gives_what_the_commands_do(folder):
    track = read_track(folder / "drive.gpx", offset_s=3600)
    store_events(sdr_pws.decode(folder / "drive.sigmf-meta", location=track, detail=True), folder / "api.db")
    assert read_coverage(folder / "api.db").warnings == read_coverage(folder / "drive.db").warnings


def test_findings_come_from_the_air(tmp_path):
    odd = PublicWarning(message_id=4360, serial_number=1, dcs=15, data=b"\1" + bytes(82) + b"\x60")
    warnings = [Broadcast(odd, start_s=1.3), Broadcast(WARNING, start_s=1.3, lost_segments=[0])]
    path = write_sigmf(Scene([SimulatedCell(paging=False, warnings=warnings)], 2.5), tmp_path / "odd")
    store_events(sdr_pws.decode(path, detail=True), tmp_path / "odd.db")
    assert {w.message_id: {item.code for item in w.findings} for w in read_coverage(tmp_path / "odd.db").warnings} == {
        4360: {"no_paging", "reserved_identifier", "bad_pages"},
        4370: {"no_paging", "incomplete"},
    }


@pytest.mark.parametrize(
    ("options", "status", "told"),
    [
        ("--expect 0x1112", 0, ""),
        ("--expect 4370,4371", 3, "sdr-pws: expected warning 4371 did not come\n"),
        ("--expect 4370 --pci 18", 3, "4370 did not come, but reception was too poor to rule it out\n"),
    ],
)
def test_expect_gives_a_status(options, status, told):
    result = run("decode", CAPTURE, "--json", *options.split())
    assert (result.returncode, json_lines(result.stdout)[-1]["event"]) == (status, "summary")
    assert result.stderr.endswith(told)


def test_a_closed_pipe_does_not_pass_for_the_expected_warning():
    reader, writer = os.pipe()
    os.close(reader)
    with closing(os.fdopen(writer)) as pipe:
        assert subprocess.run([*COMMAND, "decode", CAPTURE, "--json", "--expect", "4371"], stdout=pipe).returncode == 3


def test_a_recording_with_no_time_is_aligned_by_start_time(tmp_path):
    (tmp_path / "log").write_text(nmea(at(0), *CENTRE) + nmea(at(2), 45.002, -75))
    raw = ("decode", "-", "--rate", "1.92M", "--gps", tmp_path / "log", "--json", "--detail")
    with CAPTURE.with_suffix(".sigmf-data").open("rb") as samples:
        refused = run(*raw, stdin=samples)
    assert refused.returncode == 2 and "--start-time" in refused.stderr
    with CAPTURE.with_suffix(".sigmf-data").open("rb") as samples:
        printed = json_lines(run(*raw, "--start-time", "2026-05-06T13:55:01-04:00", stdin=samples).stdout)
    first = next(event for event in printed if event["event"] == "position")
    assert (first["utc"], first["latitude"]) == ("2026-05-06T17:55:01.000Z", pytest.approx(45.001))


def test_listen_takes_its_position_from_a_real_gpsd(tmp_path):
    scene = Scene([SimulatedCell(warnings=[WARNING])], 10.24, sample_format="cu8")  # One cycle of frame numbers.
    radio = Server(np.concatenate([block.samples for block in sample_blocks(scene)]))
    with closing(radio), gpsfake("".join(nmea(at(t), *CENTRE) for t in range(200)), free_port()) as url:
        options = ("--gps", url, "--store", tmp_path / "live.db", "--expect", "4371", "--json", "--detail")
        command = [
            *COMMAND,
            "listen",
            "--device",
            radio.url,
            "--freq",
            "739M",
            "--rate",
            "1.92M",
            "--duration",
            "120",
            *options,
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as listener:
            placed = warned = False
            for event in map(json.loads, listener.stdout):
                placed = event["latitude"] is not None if event["event"] == "position" else placed
                warned |= event["event"] == "warning"
                if placed and warned and event["event"] == "measurement" and event["on_air"]:
                    break
            listener.send_signal(signal.SIGINT)
            listener.communicate()
    assert listener.returncode == 3
    (warning,) = read_coverage(tmp_path / "live.db").warnings
    assert ("received", *CENTRE) in {(point.state, point.latitude, point.longitude) for point in warning.points}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--expect flood", "identifier"),
        ("--expect 65536", "identifier"),
        ("--gps missing.gpx", "does not exist"),
        ("--gps .", "folder"),
        ("--gps pipe", "where you are now"),
        ("--gps a.gpx --location 1,1", "not both"),
        ("--gps-offset 5", "for a track"),
        ("--gps a.gpx --gps-offset nan", "offset"),
        ("--gps a.gpx --gps-max-gap 0", "gap"),
        ("--start-time 9999-12-31T23:59:59", "year"),
    ],
)
def test_a_wrong_option_is_one_line_and_stores_nothing(tmp_path, options, cause):
    (tmp_path / "a.gpx").write_text(gpx([(at(0), *CENTRE)]))
    os.mkfifo(tmp_path / "pipe")
    result = run("decode", CAPTURE, "--store", "a.db", *options.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr and not (tmp_path / "a.db").exists()
