"""What is concluded from stored events."""

import shutil
from dataclasses import replace

import pytest

from sdr_pws.cbs.text import encode_text
from sdr_pws.cbs.warning import Circle
from sdr_pws.errors import InputError
from sdr_pws.field import evidence, read_coverage, store_events
from sdr_pws.handset import Settings
from tests.field.drives import (
    ALERT,
    CENTRE,
    at,
    cell,
    latitude_at,
    meridian_arc_m,
    northwards,
    past_a_silent_cell,
    stored,
    stream,
)

OTHER = replace(ALERT, message_id=4371, text="Another.")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "drive.db"


def states(path, **options):
    """A letter for each second of the first warning."""
    return "".join(point.state[0] for point in read_coverage(path, **options).warnings[0].points)


def outside_m(t):
    return max(0, abs(meridian_arc_m(CENTRE[0], latitude_at(t))) - 1000)


def test_a_silent_cell_is_a_hole(path):
    (warning,) = read_coverage(past_a_silent_cell(path)).warnings
    assert states(path) == "r" * 25 + "a" * 10 + "r" * 20 + "u" * 5
    assert [point.distance_outside_m for point in warning.points] == [
        pytest.approx(outside_m(t), abs=0.02) for t in range(1, 61)
    ]
    (hole,) = warning.holes
    assert [item.pci for item in hole.cells] == [2]
    assert hole.length_m == pytest.approx(meridian_arc_m(latitude_at(25), latitude_at(35)), abs=0.01)
    assert (warning.broadcast_outside_m, warning.shown_outside_m) == (pytest.approx(outside_m(1), abs=0.02), 0)
    assert [(item.state, item.time_to_get_s) for item in warning.deliveries] == [
        ("received", pytest.approx(0.4)),
        ("absent", None),
        ("received", pytest.approx(0.4)),
    ]
    outcomes = {point.t: (point.zone, point.handset, point.judgement) for point in warning.points}
    assert [outcomes[t] for t in (9, 10, 13, 30, 60)] == [
        ("beyond", "outside_area", "correct"),
        ("margin", "outside_area", "correct"),
        ("inside", "inside_area", "correct"),
        ("inside", "not_received", "missed"),
        ("beyond", None, None),
    ]
    assert warning.findings == ()


def test_a_handset_that_skips_the_area_overshoots(path):
    (warning,) = read_coverage(past_a_silent_cell(path, replace(ALERT, wait_time_s=0))).warnings
    beyond = [t for t in range(1, 56) if outside_m(t) > 1609.344 / 10]
    assert [point.t for point in warning.points if point.judgement == "overshoot"] == beyond
    assert warning.shown_outside_m == warning.broadcast_outside_m


def test_the_handsets_settings_count(path):
    past_a_silent_cell(path, OTHER)
    (warning,) = read_coverage(path, settings=Settings(opt_out=["extreme"])).warnings
    assert (warning.points[20].handset, warning.points[20].judgement) == ("opted_out", "filtered")


@pytest.mark.parametrize(
    ("middle", "expected"),
    [
        (cell(2, range(3, 6)), "aaa"),
        ([], "uuu"),
        (cell(2, range(3, 6), conclusive=False), "uuu"),
        (cell(2, range(3, 6), ALERT, whole=False), "uuu"),
        (cell(2, range(3, 6), OTHER), "uuu"),
        (cell(2, range(3, 13), OTHER), "a" * 10),
        (cell(2, range(3, 6), replace(ALERT, serial_number=0x7770), plmns=("310-998",)), "nnn"),
        (cell(2, range(3, 6), replace(ALERT, serial_number=0x4011, text="An update.")), "nnn"),
        (cell(1, range(3, 6)), "rrr"),
        (cell(1, range(3, 23)), "u" * 20),
        (cell(2, range(3, 6), conclusive=False) + cell(3, range(3, 6), rsrp_dbfs=-60.0), "uuu"),
        (cell(2, range(3, 6)) + cell(3, range(3, 6), conclusive=False, rsrp_dbfs=-60.0), "aaa"),
    ],
)
def test_a_hole_is_claimed_only_where_nothing_else_explains_it(path, middle, expected):
    end = 3 + len(expected)
    stored(path, cell(1, range(3), ALERT), middle, cell(1, range(end, end + 3), ALERT), location=CENTRE)
    assert states(path) == f"rrr{expected}rrr"


def test_absence_counts_only_while_the_warning_is_known_or_expected_to_be_on_the_air(path):
    stored(path, cell(1, range(3)), cell(2, range(3, 6), ALERT), cell(3, range(6, 9)), location=CENTRE)
    assert (states(path), states(path, expect=[4370])) == ("nnnrrrnnn", "aaarrraaa")
    stored(path, cell(4, range(9), ALERT), start_s=7 * 86400, location=CENTRE)
    assert states(path)[:9] == "nnnrrrnnn"
    stored(path, cell(4, range(9), ALERT), sensor="roof", location=CENTRE)
    assert states(path)[:9] == "aaarrraaa"


def test_an_expected_warning_that_never_came_is_reported(path):
    stored(path, cell(1, range(3)), location=CENTRE)
    assert read_coverage(path).warnings == ()
    (warning,) = read_coverage(path, expect=[4370]).warnings
    assert (warning.message_id, warning.serial_number, len(warning.holes[0].points)) == (4370, None, 3)


def test_a_handset_on_a_stronger_silent_cell_misses_what_the_receiver_gets(path):
    silent = cell(2, range(3), rsrp_dbfs=-20.0) + cell(3, range(3, 6), rsrp_dbfs=-20.0, plmns=("310-998",))
    (warning,) = read_coverage(stored(path, cell(1, range(6), ALERT), silent, location=CENTRE)).warnings
    assert [(point.state, point.judgement) for point in warning.points[::3]] == [
        ("received", "missed"),
        ("received", "correct"),
    ]
    assert {item.cell.pci: item.state for item in warning.deliveries} == {1: "received", 2: "absent", 3: "absent"}


def test_an_earlier_warnings_paging_is_not_counted_in_the_time_to_get_a_later_one(path):
    *heard, timing = cell(1, range(20, 23), ALERT)
    stored(path, cell(1, range(20), OTHER), heard, [replace(timing, scheduled_t=0.1, paging_t=0.15)])
    assert [warning.time_to_get_s for warning in read_coverage(path).warnings] == pytest.approx([0.4, 0.3])


@pytest.mark.parametrize("period_s", [0.96, 1.06])
def test_readings_that_are_out_of_step_with_the_seconds_leave_no_false_hole(path, period_s):
    drifting = [replace(event, t=event.t * period_s) for event in cell(1, range(60), ALERT, duration_s=period_s)]
    stored(path, drifting, cell(2, range(55), rsrp_dbfs=-60.0), location=CENTRE)
    assert set(states(path)) == {"r"}
    assert {item.cell.pci: item.blocks_read for item in read_coverage(path).cells} == {1: 1200, 2: 1100}


def test_runs_with_no_utc_are_not_compared_in_time(path):
    stored(path, cell(1, range(5), ALERT), start_s=None)
    stored(path, cell(2, range(5)), start_s=None)
    assert states(path) == "rrrrrnnnnn"


def test_a_cell_is_named_from_its_first_second_and_a_reused_pci_is_another(path):
    unnamed = cell(1, range(2), plmns=(), tac=None, cell_id=None, conclusive=False)
    stored(path, unnamed, cell(1, range(2, 5)), cell(1, range(50, 54), cell_id=9))
    assert [(item.cell.cell_id, item.seconds) for item in read_coverage(path).cells] == [(25601, 5), (9, 4)]


def test_histories_merge_and_what_two_hold_counts_once(path, tmp_path):
    copy = shutil.copy(past_a_silent_cell(path), tmp_path / "copy.db")
    stored(copy, cell(1, range(10), ALERT), sensor="roof", location=CENTRE)
    merged = read_coverage(path, copy, path)
    assert ([run.sensor for run in merged.runs], len(merged.track), len(merged.cells)) == (["van", "roof"], 70, 3)
    assert len(read_coverage(path, copy, sensor="roof").track) == 10


def test_a_part_of_the_time_keeps_the_text_that_came_before_it(path):
    stored(path, cell(1, range(30), ALERT), cell(2, range(3), OTHER), location=northwards())
    (warning,) = read_coverage(path, since=at(10), before="2026-05-06T17:55:20").warnings
    assert (warning.text, len(warning.points)) == (ALERT.text, 10)
    assert [item.message_id for item in read_coverage(path, message_ids=[4371]).warnings] == [4371]


def test_too_little_and_too_much_are_refused(path, monkeypatch):
    past_a_silent_cell(path)
    with pytest.raises(InputError, match="nothing stored"):
        read_coverage(path, sensor="boat")
    with pytest.raises(InputError, match="detail=True"):
        cell_event = type("Cell", (), {"event": "cell", "detail": False})()
        store_events([cell_event, *(event for event in stream(duration_s=1) if not event.detail)], path)
    monkeypatch.setattr(evidence, "MAX_ROWS", 50)
    with pytest.raises(InputError, match="--since"):
        read_coverage(path)


def with_body(data, **fields):
    return cell(1, range(3), replace(ALERT, data=data, **fields))


PAGE = encode_text("Flood.", 0x0F)
NEIGHBOURS = [event for pci in (2, 3, 4) for event in cell(pci, range(3), tac=100 + pci)]
WIDER = replace(ALERT, area=(Circle(center=CENTRE, radius_m=5000),))


@pytest.mark.parametrize(
    ("events", "code", "words"),
    [
        (cell(1, range(3), ALERT) + cell(1, range(3, 6), replace(ALERT, text="Calm.")), "text_changed", "The text c"),
        (cell(1, range(3), ALERT) + cell(2, range(3), replace(ALERT, text="Calm.")), "cells_disagree", "text under"),
        (cell(1, range(3), ALERT) + cell(2, range(3), WIDER), "cells_disagree", "different area"),
        (
            cell(1, range(3), ALERT, tac=65000) + NEIGHBOURS,
            "odd_cell",
            "65000, and the operator's 3 other cells have 102",
        ),
        (cell(1, range(3), ALERT, cell_id=2**27) + NEIGHBOURS, "odd_cell", "eNodeB"),
        (cell(1, range(3)) + cell(1, range(3, 6), ALERT, paged=False), "no_paging", "began with no paging"),
        (cell(1, range(3), ALERT, paged=False), "no_paging", "may have ended"),
        (cell(1, range(3), replace(ALERT, message_id=4357)), "reserved_identifier", "reserved"),
        (cell(1, range(3), replace(ALERT, message_id=4423)), "reserved_identifier", "reserved"),
        (cell(1, range(3), replace(ALERT, message_id=919)), "reserved_identifier", "outside the range"),
        (with_body(PAGE[:-1] + b"\x53", text=None, error="x"), "bad_pages", "length of 83"),
        (with_body(PAGE[:-1] + b"\0"), "bad_pages", "length of 0"),
        (with_body(b"\2" + PAGE[1:], text=None, error="x"), "bad_pages", "page count of 2"),
        (with_body(PAGE + b"more"), "bad_pages", "4 octets follow"),
        (with_body(PAGE, text=None, error="it is compressed"), "unreadable", "compressed"),
        (with_body(PAGE, area=(), area_error="too short"), "bad_area", "too short"),
        (with_body(PAGE, off_schedule=True), "off_schedule", "window"),
        (cell(1, range(3), ALERT, whole=False), "incomplete", "missing: 1, 3"),
    ],
)
def test_each_finding(path, events, code, words):
    (finding,) = read_coverage(stored(path, events)).warnings[0].findings
    assert (finding.code, finding.cells[0].pci) == (code, 1)
    assert words in finding.message


@pytest.mark.parametrize(
    "events",
    [
        with_body(PAGE) + NEIGHBOURS,
        with_body(PAGE) + cell(2, range(3), replace(ALERT, data=encode_text("Flood.", 0x48))),
        cell(1, range(3), ALERT, tac=65000, plmns=("310-998",)) + NEIGHBOURS,
        cell(1, range(3), ALERT, tac=65000) + cell(2, range(3)),
        cell(1, range(3), ALERT, whole=False) + cell(1, range(9, 12), ALERT, paged=False),
        cell(1, range(3), replace(ALERT, sib=10, message_id=4352, text=None, data=b"\1\x80", etws_type="earthquake")),
    ],
)
def test_what_is_ordinary_is_no_finding(path, events):
    assert read_coverage(stored(path, events)).warnings[0].findings == ()
