"""Scanning, on a radio that needs no real time."""

import threading

import pytest

from sdr_pws.errors import InputError
from sdr_pws.receiver.scan import merged, scan_cells
from sdr_pws.simulate import Placement, RawBlock
from tests.live.radio import WARNING, WIDE, Heard, Loss, SceneRadio, cell, scene

# Operators give a site's carriers one PCI.
TOWN = [
    cell(pci=7, prb=25, frequency_hz=731.5e6, plmns=["302-220", "302-610"], placement=Placement(start=0)),
    cell(pci=7, frequency_hz=735.1e6, warnings=[WARNING]),
]
FOUND = [(731.5e6, 7, 25, ("302-220", "302-610"), ()), (735.1e6, 7, 6, ("001-01",), (12,))]


def radio_for(*cells, ppm=30, snr_db=15, swap_iq=False, **faults):
    return SceneRadio(scene(*cells, duration_s=300, ppm=ppm, snr_db=snr_db, swap_iq=swap_iq), **faults)


def scan(radio, low_mhz, high_mhz, **options):
    return Heard(scan_cells(radio, [(low_mhz * 1e6, high_mhz * 1e6)], **options))


def found(heard):
    return sorted((c.frequency_hz, c.pci, c.prb, c.plmns, c.warning_sibs) for c in heard.named("scan_cell"))


@pytest.mark.parametrize("stale_s", [0, 0.33, 0.9])
def test_a_dongle_finds_each_cell_once_however_late_its_samples(stale_s):
    heard = scan(radio_for(*TOWN, stale_s=stale_s), 730, 736)
    assert found(heard) == FOUND and not heard.named("notice")
    fractions = [event.fraction for event in heard.named("scan_progress")]
    assert fractions == sorted(set(fractions)) and fractions[0] == 0 and fractions[-1] < 1
    assert (heard[-1].cells, heard[-1].interrupted) == (2, False)


def test_the_last_tunings_late_samples_are_awaited():
    assert found(scan(radio_for(TOWN[1], stale_s=0.9), 733, 735.5)) == FOUND[1:]


def test_a_wide_radio_keeps_its_rate_and_to_the_range():
    radio = radio_for(*TOWN, cell(pci=9, frequency_hz=736.8e6), rates=WIDE)
    heard = scan(radio, 731, 736, rate_hz=11.52e6)
    assert found(heard) == FOUND and {tuning.rate_hz for _, tuning in radio.tunings} == {11.52e6}
    first = heard.named("scan_cell", prb=25)[0]
    assert (first.band, first.earfcn, first.sinr_db) == (12, 5035, pytest.approx(15, abs=2))


def test_cells_that_share_a_carrier():
    heard = scan(radio_for(cell(pci=10), cell(pci=20, gain_db=-3, start_ms=2.2, tac=5)), 739, 739)
    assert [(c.pci, c.tac) for c in heard.named("scan_cell")] == [(10, 1), (20, 5)]


@pytest.mark.parametrize(("ppm", "swap_iq", "tdd_config"), [(115, False, None), (-115, True, 2)])
def test_a_poor_crystal_gives_the_true_channel_at_the_edge_of_a_view(ppm, swap_iq, tdd_config):
    radio = radio_for(cell(frequency_hz=1510e6, tdd_config=tdd_config), ppm=ppm, swap_iq=swap_iq)
    assert found(scan(radio, 1508.9, 1511.1)) == [(1510e6, 1, 6, ("001-01",), ())]


def test_an_unread_sib1_is_not_taken_for_no_warning():
    heard = scan(radio_for(cell(warnings=[WARNING], raw_blocks=[RawBlock(b"\xff" * 18, None)])), 739, 739)
    assert found(heard) == [(739e6, 1, 6, None, None)]


def test_a_cell_that_is_heard_only_once_is_a_notice():
    heard = scan(radio_for(cell(off_s=0.15)), 739, 739)
    assert not found(heard) and "PCI 1 was heard once near 739 MHz" in heard.named("notice")[0].message


def test_an_outage_skips_nothing():
    assert found(scan(radio_for(TOWN[1], losses=[Loss(0.05, 5, "reconnect")]), 735.1, 735.1)) == FOUND[1:]


def test_a_radio_that_stays_away_is_an_error():
    with pytest.raises(InputError, match="not complete"):
        scan(radio_for(losses=[Loss(0.05, 100, "reconnect")]), 730, 736)


def test_what_the_radio_does_not_reach_is_named():
    heard = Heard(scan_cells(radio_for(highest_hz=1766e6), [(2110e6, 2170e6), (739e6, 739e6)]))
    assert (heard[-1].cells, heard[-1].unreached_hz) == (0, ((2110e6, 2170e6),))
    with pytest.raises(InputError, match="does not tune to 2110 to 2170 MHz"):
        scan(radio_for(highest_hz=1766e6), 2110, 2170)


def test_stopping_keeps_what_was_found():
    stop, heard = threading.Event(), Heard()
    for event in scan_cells(radio_for(TOWN[1]), [(735e6, 800e6)], stop=stop):
        heard.append(event)
        if event.event == "scan_cell":
            stop.set()
    assert (heard[-1].cells, heard[-1].interrupted) == (1, True)


def test_overlapping_bands_are_scanned_once_in_their_order():
    assert merged([(791, 821), (925, 960), (758, 803), (617, 652), (960, 970)]) == ((758, 821), (925, 970), (617, 652))
