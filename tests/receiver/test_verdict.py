"""Silence is never taken for safety, and each doubt names its cause and a cure that works."""

from dataclasses import replace

import numpy as np
import pytest

from sdr_pws.cbs import reassembly
from sdr_pws.errors import InputError
from sdr_pws.rrc.messages import SiEntry
from sdr_pws.simulate import Broadcast, Placement, RawBlock
from tests.receiver.scenes import ALERT, OTHER, Samples, cell_with, receive, with_sib1

LISTED_ONLY = [Broadcast(ALERT, sent="never")]


def outcome(events):
    return events.summary.verdict, events.summary.cause


def test_shorter_than_the_si_period():
    events = receive([cell_with(warning_period_frames=256, start_sfn=50)], 0.4)
    assert outcome(events) == ("inconclusive", "too_short")
    assert "every 2.56 s" in events.summary.advice


def test_too_short_for_every_segment_names_what_came():
    events = receive([cell_with(segment_octets=14)], 0.22)
    assert outcome(events) == ("inconclusive", "too_short")
    (partial,) = events.summary.cells[0].incomplete
    assert (partial.message_id, partial.received, partial.segment_count) == (4370, (0, 1, 2), None)


@pytest.mark.parametrize("duration_s", [0.001, 0.004, 0.012])
def test_a_scrap_of_a_recording_rules_nothing_out(duration_s):
    assert outcome(receive([cell_with()], duration_s)) in {("no_cell", "too_short"), ("inconclusive", "too_short")}


def test_too_narrow_gives_a_tuning_that_shows_the_warning():
    cell = cell_with(prb=50, ports=2, warning_placement=Placement(start=0, level=8), placement=Placement(start=22))
    events = receive([cell], 0.5, rate_hz=2.4e6)
    assert (outcome(events), events.warnings) == (("inconclusive", "too_narrow"), [])
    center_hz, advice = events.summary.cells[0].suggested_center_hz, events.summary.advice
    rate_hz = 1e6 * float(advice.split(" MS/s")[0].split()[-1])
    assert rate_hz < 6e6
    assert receive([cell], 0.3, rate_hz=rate_hz, center_hz=center_hz).warnings == [(188, ALERT.text)]


def test_empty_windows_too_weak_to_be_sure_of():
    assert outcome(receive([cell_with(prb=15, warnings=LISTED_ONLY)], 0.8, snr_db=-7)) == ("inconclusive", "too_weak")


def test_a_long_blind_time_rules_nothing_out():
    quiet = Samples.of([cell_with(warnings=[])], 1.5)
    assert outcome(quiet.without(0.3, 0.05, announced=True).receive()) == ("no_warnings", None)
    assert outcome(quiet.without(0.3, 0.9, announced=True).receive()) == ("inconclusive", "blind")
    assert outcome(receive([cell_with(warnings=[], off_s=0.4)], 1.5)) == ("inconclusive", "blind")


def test_a_warning_drowned_in_its_own_windows_is_not_taken_for_none():
    samples = Samples.of([cell_with(prb=15, start_ms=0.0)], 0.5, sample_format="cf32")
    subframes = samples.values.reshape(-1, 3840, 2)
    drowned = np.isin(np.arange(len(subframes)) % 80, range(20, 40)) & (np.arange(len(subframes)) % 5 != 0)
    # Interference in the control region alone, and between its pilots, leaves the noise estimate clean.
    subframes[drowned, 276:820] += np.random.default_rng(0).normal(0, 3, (drowned.sum(), 544, 2)).astype(np.float32)
    assert samples.receive().summary.verdict != "no_warnings"


def test_clipping_is_named():
    samples = Samples.of([cell_with(prb=6, gain_db=-35)], 0.3, sample_format="cf32")
    hum = 3 * np.exp(2j * np.pi * 0.41 * np.arange(len(samples.values))).view(float).reshape(-1, 2)
    events = replace(samples, values=(127 * (samples.values + hum).clip(-1, 1)).astype(np.int8)).receive()
    assert events.summary.cause == "clipped"
    assert "clipped" in [notice.code for notice in events.only("notice")]


@pytest.mark.parametrize("sample_format", ["cu8", "ci8", "ci16", "cf32"])
def test_a_clean_recording_gets_no_notice(sample_format):
    notices = receive([cell_with()], 0.2, sample_format=sample_format).only("notice")
    assert [notice.code for notice in notices if notice.code != "compiling"] == []


@pytest.mark.parametrize(("true_hz", "stated_hz"), [(2.4e6, 2.048e6), (1.92e6, 3.84e6), (8e6, 7.68e6)])
def test_a_wrong_rate_is_named_with_the_right_one(true_hz, stated_hz):
    events = replace(Samples.of([cell_with()], 0.15, rate_hz=true_hz), rate_hz=stated_hz).receive()
    assert outcome(events) == ("no_cell", "wrong_rate")
    assert f"--rate {true_hz / 1e6:g}M" in events.summary.advice


@pytest.mark.parametrize(("prb", "rate_hz"), [(6, 2e6), (50, 2.4e6), (6, 10e6), (25, 6.25e6), (15, 20e6)])
def test_a_missing_rate_is_found_and_said(prb, rate_hz):
    samples = Samples.of([cell_with(prb=prb)], 0.12, rate_hz=rate_hz, snr_db=8, ppm=30, dc=0.03)
    events = replace(samples, rate_hz=None, center_hz=None).receive()
    assert events.pcis == [188]
    assert any(f"{rate_hz / 1e6:g} MS/s" in notice.message for notice in events.only("notice"))


def test_a_missing_rate_with_no_cell_asks_for_it():
    with pytest.raises(InputError, match="give --rate"):
        replace(Samples.of([], 0.05), rate_hz=None).receive()


def test_a_malformed_block_costs_only_itself():
    junk = RawBlock(b"\xff" * 20, entry=1, stop_s=0.2)
    assert receive([cell_with(raw_blocks=[junk])], 0.6).warnings == [(188, ALERT.text)]
    events = receive([cell_with(raw_blocks=[junk], warnings=LISTED_ONLY)], 0.6)
    assert outcome(events) == ("inconclusive", "malformed")
    assert not any(measurement.conclusive for measurement in events.only("measurement"))


def test_a_block_of_zeros_is_no_message():
    events = receive([cell_with(raw_blocks=[RawBlock(bytes(20), entry=1)])], 0.4)
    assert (events.warnings, events.summary.verdict) == ([], "inconclusive")


def test_paging_that_announces_a_warning_forbids_ruling_it_out():
    events = receive([cell_with(warnings=[Broadcast(ALERT, listed=False)])], 0.5)
    assert outcome(events) == ("inconclusive", "too_short")
    assert "Paging" in events.summary.advice
    assert [measurement.conclusive for measurement in events.only("measurement")] == [False]


def test_a_warning_whose_segments_were_discarded_still_began(monkeypatch):
    monkeypatch.setattr(reassembly, "DISCARD_AFTER_S", 0.4)
    cell = cell_with(warnings=[Broadcast(ALERT, lost_segments=[1], stop_s=0.2)], paging=False)
    assert outcome(receive([cell], 0.8)) == ("inconclusive", "incomplete")


def test_windows_read_before_a_message_gained_a_warning_say_nothing_of_it():
    cell = cell_with(warnings=[], extra_messages=1, si_period_frames=128)
    events = receive([with_sib1(cell, 0.3, schedule=(SiEntry((2, 3), 128), SiEntry((4, 12), 128)))], 0.6)
    assert outcome(events) == ("inconclusive", "too_short")


def test_empty_windows_of_one_sib_say_nothing_of_another_that_came_and_went():
    cell = cell_with(warnings=LISTED_ONLY)
    both = with_sib1(cell, 0.2, schedule=(SiEntry((2, 3), 16), SiEntry((12,), 8), SiEntry((11,), 512)))
    events = receive([replace(cell, raw_blocks=[replace(both.raw_blocks[0], stop_s=0.4)])], 0.7)
    assert outcome(events) == ("inconclusive", "too_short")


def late_alert(**options):
    """SIB12 is always listed, and its windows are empty until the alert begins."""
    warnings = [Broadcast(OTHER, sent="never"), Broadcast(ALERT, start_s=0.2)]
    return cell_with(warnings=warnings, segment_octets=84, paging=False, start_ms=0.0, **options)


def test_a_window_that_fell_in_lost_samples_counts_as_unread():
    events = Samples.of([late_alert(warning_period_frames=64)], 1.1).without(0.64, 0.0512).receive()
    assert outcome(events) == ("inconclusive", "blind")
    assert (events.summary.cells[0].windows_read, events.summary.cells[0].windows_scheduled) == (1, 2)


def test_an_unread_grant_counts_though_the_recording_ends_in_its_window():
    samples = Samples.of([late_alert(warning_period_frames=32, copies_at=[2])], 0.35)
    samples.values.reshape(-1, 1920, 2)[342, 450:] = 0
    assert samples.receive().summary.verdict == "inconclusive"
