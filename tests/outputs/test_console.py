import io
import json
import unicodedata
from dataclasses import replace

import numpy as np
import pytest

from sdr_pws import events
from sdr_pws.cbs.warning import Circle, GeofenceTrigger
from sdr_pws.handset import Handset, Position, with_alerts
from sdr_pws.outputs.console import ConsoleOutput
from sdr_pws.outputs.jsonl import JsonLines
from sdr_pws.outputs.progress import ProgressLine
from sdr_pws.outputs.wording import duration
from tests.sample_events import HOSTILE, QUALITY, TEXT, UTC_START, notice, sib1, wait_until, warning

CELL = events.CellEvent(
    t=0.01, pci=17, duplex="fdd", prb=6, ports=1, cp="normal", frequency_hz=739e6, offset_hz=0, **QUALITY
)
REPORT = events.CellReport(
    pci=17,
    cell_index=0,
    frequency_hz=739e6,
    prb=6,
    plmns=("302-990",),
    followed=True,
    sib1_read=True,
    sibs_scheduled=(2, 3, 12),
    sibs_read=(2, 12),
    windows_scheduled=12,
    windows_read=7,
    blocks_read=40,
    blocks_failed=9,
    warnings=0,
    incomplete=(
        events.PartialWarning(
            sib=12, message_id=4370, serial_number=1, received=(0, 3), missing=(1, 2), segment_count=None
        ),
    ),
    blind_s=0.25,
    verdict="inconclusive",
    cause="too_weak",
    advice="Move the antenna.",
    **QUALITY,
)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(sent, position=None, stream=io.StringIO, live=False):
    out, err = stream(), stream()
    console = ConsoleOutput(out, err, live=live)
    for event in with_alerts(sent, Handset(position=position)):
        console.handle(event)
    return out.getvalue(), err.getvalue()


def words(sent, **options):
    """Standard output without its frames and wrapping."""
    return " ".join("".join(c for c in shown(sent, **options)[0] if c not in "┃│").split())


def test_cell_operator_and_alert():
    text = words([CELL, sib1(), sib1(value_tag=2), warning(utc=UTC_START)])
    for part in (
        "Cell 17",
        "739 MHz",
        "1.4 MHz wide",
        "SINR 15 dB",
        "EMERGENCY ALERT / ALERTE D'URGENCE",
        TEXT,
        "Received",
    ):
        assert part in text
    assert text.count("302-990") == text.count("SIB12 every 80 ms") == 1


def test_a_withheld_alert_gives_its_reason():
    text = words([warning(area=(Circle(center=(45.0, -75.0), radius_m=1000.0),))], position=Position(46, -75))
    for part in ("Not presented", "outside its area", "1 km round 45.000, -75.000", TEXT):
        assert part in text


def test_a_duplicate_is_one_line_unless_its_text_differs():
    assert words([warning(), warning(pci=18, cell_index=1)]).count(TEXT) == 1
    assert "Changed." in words([warning(), warning(text="Changed.")])


def test_an_unreadable_warning_shows_its_bytes():
    text = words(
        [warning(text=None, data=b"\x01\xfe", error="the body is compressed", area_data=b"\x77", area_error="bad tag")]
    )
    for part in ("01 fe", "the body is compressed", "77", "bad tag"):
        assert part in text


def test_the_summary_says_what_is_missing_and_what_to_do():
    summary = events.SummaryEvent(
        t=1, verdict="inconclusive", cells=(REPORT,), warnings=0, blind_s=0, advice="Record longer."
    )
    text = words([summary])
    for part in ("SIB2, SIB3, SIB12", "7 of 12", "missing: 1, 2, all after 3", "Move the antenna.", "Record longer."):
        assert part in text
    assert "No warnings" not in text
    assert "No warnings" in words([replace(summary, verdict="no_warnings", cells=())])


def test_a_long_run():
    timing = {
        "paging_t": None,
        "scheduled_t": 0,
        "first_segment_t": 0,
        "complete_t": 1,
        "last_seen_t": 600,
        "repeats": 9,
    }
    sent = [
        events.PagingEvent(t=1, pci=17, etws=False, cmas=True, modification=False),
        warning(message_id=4400, text=None, trigger=GeofenceTrigger(shared_area=False, references=((4370, 1),))),
        events.BlindEvent(t=2, start_t=1, duration_s=0.5, reason="overflow"),
        events.CellLostEvent(t=3, pci=17, last_heard_t=2),
        events.WarningTimingEvent(t=4, pci=17, sib=12, message_id=4370, serial_number=1, stopped=True, **timing),
        events.StatusEvent(t=60, utc=UTC_START, cells=(REPORT,), warnings=1, blind_s=0.5),
    ]
    text = words(sent, live=True)
    for part in (
        "CMAS",
        "area of 1 alert",
        "0.50 s (overflow)",
        "is lost",
        "9 times in 10 min",
        "1 warning so far",
        "May 0",
    ):
        assert part in text


def test_notices_go_to_standard_error():
    out, err = shown([notice()])
    assert (out, err.split()[-2:]) == ("", ["Notice", "0."])


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
def test_air_text_is_neither_control_nor_markup(stream, monkeypatch):
    monkeypatch.setenv("TERM", "dumb")  # No styles of our own, so any escape would be the text's.
    for text in shown([warning(text=HOSTILE), replace(notice(), message=HOSTILE)], stream=stream):
        assert "[bold red]x[/] [/nothing] :fire:" in text
        assert {c for c in text if unicodedata.category(c) in ("Cc", "Cf", "Cs")} == {"\n"}


def test_json_lines_are_printable_ascii_and_strict():
    out = io.StringIO()
    odd = replace(CELL, sinr_db=float("nan"), rsrp_dbfs=np.float32("-inf"), pci=np.int64(17))
    for event in (warning(text=HOSTILE + "\x7f\n"), events.ProgressEvent(t=0), odd):
        JsonLines(out).handle(event)
    first, second = out.getvalue().splitlines()
    assert first.isascii() and first.isprintable()
    assert json.loads(first)["text"] == HOSTILE + "\x7f\n"
    assert json.loads(second).items() >= {"sinr_db": None, "rsrp_dbfs": None, "pci": 17}.items()


def test_the_progress_line_shows_the_share_read_and_gives_the_cursor_back(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    terminal = Terminal()
    line = ProgressLine(terminal)
    wait_until(lambda: line.handle(events.ProgressEvent(t=5, fraction=0.5)) or "50%" in terminal.getvalue())
    line.handle(CELL)
    assert terminal.getvalue().rindex("\x1b[?25h") > terminal.getvalue().rindex("\x1b[?25l")


def test_a_short_loss_is_not_rounded_to_nothing():
    assert [duration(seconds) for seconds in (0.0004, 0.0123, 0.5)] == ["0.4 ms", "12 ms", "0.50 s"]
