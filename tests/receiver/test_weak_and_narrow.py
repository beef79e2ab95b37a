"""Signals that no single copy, or no whole control region, can be read from."""

import pytest

from sdr_pws.simulate import Broadcast, Placement, compose_warnings
from tests.receiver.scenes import ALERT, Samples, cell_with, receive

RTL = {"rate_hz": 2.4e6, "sample_format": "cu8", "ppm": 35, "dc": 0.02, "snr_db": 15}


@pytest.mark.parametrize("channel", ["static", "eva70"])
def test_copies_from_many_windows_are_added_up(channel):
    samples = Samples.of([cell_with(prb=25, ports=2, channel=channel)], 2.0, snr_db=-9, ppm=5)
    assert samples.receive().warnings == [(188, ALERT.text)]
    alone = samples.receive(combining=False)
    assert (alone.warnings, alone.summary.verdict) == ([], "inconclusive")


def test_a_weak_cell_that_sets_its_grants_reserved_bits():
    cell = cell_with(prb=25, ports=2, placement=Placement(reserved_bits=True))
    assert receive([cell], 2.5, snr_db=-9).warnings == [(188, ALERT.text)]


def test_old_soft_bits_do_not_hold_back_an_update_that_differs_in_one_letter():
    (update,) = compose_warnings(ALERT.text.replace("alert", "alarm"), serial_number=ALERT.serial_number + 1)
    cell = cell_with(prb=25, ports=2, warnings=[Broadcast(ALERT, stop_s=1.5), Broadcast(update, start_s=1.5)])
    first, second = receive([cell], 3.0, snr_db=-7).only("warning")
    assert (first.text, second.text) == (ALERT.text, update.text)
    assert second.t - 1.5 < first.t + 0.35


@pytest.mark.parametrize(
    ("prb", "placement"),
    [
        (25, Placement(start=8)),
        (50, Placement(start=21)),
        (50, Placement(start=16, length=10)),
        (100, Placement(start=46)),
        (100, Placement(start=46, reserved_bits=True)),
        (75, Placement(start=(32, 34, 36), cce=8, reserved_bits=True)),
    ],
    ids=["5 MHz", "10 MHz", "partly in view", "20 MHz", "no grant to guess", "moving"],
)
def test_an_rtl_sdr_reads_what_lies_in_its_view(prb, placement):
    events = receive([cell_with(prb=prb, ports=2, cfi=(1, 2, 3), placement=placement)], 1.0, **RTL)
    assert events.warnings == [(188, ALERT.text)]


def test_a_warning_in_view_is_read_though_sib1_is_not():
    cell = cell_with(prb=50, ports=2, placement=Placement(start=0), warning_placement=Placement(start=21))
    events = receive([cell], 1.0, **RTL)
    assert (events.warnings, events.only("sib1")) == ([(188, ALERT.text)], [])


@pytest.mark.parametrize(("prb", "radio"), [(100, RTL), (25, {"snr_db": -8})], ids=["narrow", "weak"])
def test_a_loaded_cell_that_sends_no_warning_gives_none(prb, radio):
    cell = cell_with(
        prb=prb, ports=2, load=1, warnings=[Broadcast(ALERT, sent="never")], placement=Placement(start=None)
    )
    events = receive([cell], 1.5, **radio)
    assert events.only("sib1")
    assert (events.only("segment"), events.summary.verdict) == ([], "inconclusive")
