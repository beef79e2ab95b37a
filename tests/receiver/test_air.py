"""Several cells, cells that come and go, and lost samples."""

from dataclasses import replace

import numpy as np
import pytest

from sdr_pws.simulate import Broadcast, compose_warnings
from tests.receiver.scenes import ALERT, OTHER, Samples, cell_with, receive

QUIET = {"pci": 7, "warnings": [], "start_sfn": 300, "start_ms": 1.1}


@pytest.mark.parametrize("pci", [7, 8], ids=["another PSS", "the same PSS"])
@pytest.mark.parametrize("start_ms", [1.1, 7.3], ids=["unsynchronised", "synchronised"])
def test_a_weaker_cell_on_the_same_carrier_has_the_alert(pci, start_ms):
    strong = cell_with(**{**QUIET, "pci": pci, "start_ms": start_ms, "start_sfn": 301}, prb=15, ports=2, load=0.3)
    events = receive([strong, cell_with(prb=15, ports=2, gain_db=-5, load=0.3)], 0.8)
    assert (events.pcis, events.warnings) == ([pci, 188], [(188, ALERT.text)])


def test_one_pci_on_two_carriers_is_two_cells():
    cells = [cell_with(frequency_hz=737.2e6), cell_with(frequency_hz=741.5e6, warnings=[OTHER], start_ms=2.0)]
    events = receive(cells, 0.3, rate_hz=8e6, center_hz=739e6, ppm=40)
    frequencies = {cell.cell_index: cell.frequency_hz for cell in events.only("cell")}
    heard = {frequencies[warning.cell_index]: warning.text for warning in events.only("warning")}
    assert heard == {737.2e6: ALERT.text, 741.5e6: OTHER.text}


@pytest.mark.parametrize(
    ("pcis", "found", "verdict", "cause"), [([7], [7], "no_warnings", None), ([9], [], "no_cell", "other_pci")]
)
def test_pci_narrows_the_cells(pcis, found, verdict, cause):
    events = Samples.of([cell_with(**QUIET), cell_with()], 0.4).receive(pcis=pcis)
    assert (events.pcis, events.warnings, events.summary.verdict, events.summary.cause) == (found, [], verdict, cause)


@pytest.mark.parametrize("frequency_hz", [739e6, 740.7e6], ids=["same carrier", "another carrier"])
def test_a_cell_that_comes_later_is_read_from_its_first_window(frequency_hz):
    late = cell_with(on_s=0.9, frequency_hz=frequency_hz, warnings=[Broadcast(ALERT, start_s=0.95, sent="once")])
    events = receive([cell_with(**QUIET, load=0.1), late], 2.4, rate_hz=5.76e6)
    assert events.warnings == [(188, ALERT.text)]


@pytest.mark.parametrize("piped", [False, True])
def test_a_warning_sent_once_before_the_first_sib1_which_no_longer_lists_it(piped):
    once = Broadcast(ALERT, stop_s=0.005)
    cell = cell_with(warnings=[once], segment_octets=84, extra_messages=2, copies_at=[12], start_sfn=7, start_ms=0.0)
    events = replace(Samples.of([cell], 0.2), piped=piped).receive()
    (warning,), (sib1,) = events.only("warning"), events.only("sib1")
    assert (warning.text, warning.plmns, sib1.warning_sibs) == (ALERT.text, ("001-01",), ())


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("lost_s", [11e-6, 22e-6, 44e-6, 0.0004, 0.01, 0.04, 0.1234])
def test_samples_dropped_unannounced_are_reported_and_reception_resumes(lost_s, piped):
    cell = cell_with(warnings=[Broadcast(ALERT, start_s=1.0, sent="once")])
    events = replace(Samples.of([cell], 1.7).without(0.3, lost_s), piped=piped).receive()
    assert (events.pcis, events.warnings) == ([188], [(188, ALERT.text)])
    assert not events.only("warning")[0].off_schedule
    (blind,) = events.only("blind")
    assert (blind.reason, blind.pci) == ("samples_lost", 188)
    assert lost_s * 0.9 <= blind.duration_s <= lost_s + 0.04


def test_a_recording_played_in_a_loop_is_read_in_every_pass():
    once = Samples.of([cell_with()], 0.64)
    events = replace(once, values=np.tile(once.values, (5, 1))).receive()
    assert (events.warnings, len(events.only("measurement"))) == ([(188, ALERT.text)], 4)
    assert events.summary.cells[0].windows_read >= 36


def test_an_announced_gap_is_told_once_and_costs_no_segment():
    events = Samples.of([cell_with()], 0.7).without(0.05, 0.3, announced=True).receive()
    (blind,) = events.only("blind")
    assert (blind.reason, blind.start_t, blind.duration_s) == ("overflow", pytest.approx(0.05), pytest.approx(0.3))
    assert events.warnings == [(188, ALERT.text)]
    assert events.summary.blind_s == pytest.approx(0.3, abs=0.04)


def test_a_lost_cell_is_reported_and_taken_up_again():
    cell = cell_with(gain_db=lambda t: -80 if 0.4 < t < 1.6 else 0, warnings=[ALERT, Broadcast(OTHER, start_s=1.7)])
    events = receive([cell], 2.6)
    (lost,), (blind,) = events.only("cell_lost"), events.only("blind")
    assert lost.last_heard_t == pytest.approx(0.4, abs=0.03)
    assert events.summary.blind_s == pytest.approx(1.2, abs=0.06)
    assert (blind.reason, blind.duration_s) == ("cell_lost", pytest.approx(1.2, abs=0.06))
    assert (events.pcis, events.warnings) == ([188], [(188, ALERT.text), (188, OTHER.text)])


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("pause_s", [0.0, 0.8])
@pytest.mark.parametrize("pci", [188, 33])
def test_segments_of_different_cells_are_never_joined(pci, pause_s, piped):
    (rival,) = compose_warnings("TEST ONLY. " + "Another text under the very same serial number. " * 1 + "x" * 20)
    first = cell_with(warnings=[Broadcast(ALERT, lost_segments=[1])], off_s=0.4)
    late = {"pci": pci, "cell_id": 999, "start_ms": 3.3, "on_s": 0.4 + pause_s}
    second = cell_with(warnings=[Broadcast(rival, lost_segments=[0])], **late)
    events = replace(Samples.of([first, second], 1.0 + pause_s), piped=piped).receive()
    assert (events.warnings, events.summary.verdict) == ([], "inconclusive")
    assert sorted(part.received for cell in events.summary.cells for part in cell.incomplete) == [(0,), (1,)]


@pytest.mark.parametrize(("snr_db", "ppm"), [(0, -90), (10, 0), (25, 110)])
def test_signal_quality_is_that_of_the_air(snr_db, ppm):
    samples = Samples.of([cell_with(prb=15, load=1)], 0.6, snr_db=snr_db, ppm=ppm, sample_format="cf32")
    (cell,) = samples.receive().summary.cells
    snr = 10 ** (snr_db / 10)
    # The samples' power is that of 180 busy subcarriers, and of noise in all 256.
    pilot_dbfs = 10 * np.log10(np.square(samples.values).sum(axis=1).mean() / (180 + 256 / snr))
    assert cell.sinr_db == pytest.approx(snr_db, abs=1.5)
    assert cell.rsrp_dbfs == pytest.approx(pilot_dbfs, abs=1.5)
    assert cell.rsrq_db == pytest.approx(-10 * np.log10(12 + 12 / snr), abs=1.5)
    assert (cell.frequency_hz, cell.frequency_error_hz) == (739e6, pytest.approx(-739 * ppm / (1 + ppm / 1e6), abs=60))


def test_rsrp_follows_a_falling_signal():
    cell = cell_with(prb=15, gain_db=lambda t: -8 * t)
    levels = [event.rsrp_dbfs + 8 * event.t for event in receive([cell], 3.0, snr_db=35).only("measurement")]
    (start,) = receive([cell], 0.03, snr_db=35).only("cell")
    assert levels == pytest.approx([start.rsrp_dbfs + 2] * 3, abs=3)


def test_behind_a_converter_the_tuned_channel_is_meant():
    (cell,) = receive([cell_with()], 0.2, rate_hz=2.4e6, cfo_hz=-140e3, ppm=0).only("cell")
    assert (cell.frequency_hz, cell.frequency_error_hz) == (739e6, pytest.approx(-140e3, abs=100))


def test_a_cell_proven_at_the_very_end_still_has_its_quality():
    (cell,) = receive([cell_with(prb=15, ports=4, start_ms=0.5)], 0.021, snr_db=12).only("cell")
    assert cell.sinr_db == pytest.approx(12, abs=2)


def test_exchanged_i_and_q_are_said():
    events = receive([cell_with()], 0.3, swap_iq=True)
    assert "iq_swapped" in [notice.code for notice in events.only("notice")]


def test_a_warnings_life_is_timed():
    events = receive([cell_with(prb=15, warnings=[Broadcast(ALERT, start_s=0.5, stop_s=1.3)])], 1.6)
    (timing,) = events.only("warning_timing")
    # Both ends take effect at the next 80 ms period, and the recording starts 7.3 ms into one.
    assert timing.scheduled_t == pytest.approx(0.56 + 0.005 - 0.0073, abs=1e-3)
    assert timing.paging_t == pytest.approx(0.56, abs=0.01)
    assert timing.complete_t - timing.first_segment_t == pytest.approx(0.08, abs=1e-3)
    assert (timing.repeats, timing.stopped, timing.missing_segments) == (5, True, ())
