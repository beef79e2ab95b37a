"""Cells that no recording of ours has, through the whole receiver, which is told nothing about them."""

import pytest

from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.events import CellEvent, PagingEvent, Sib1Event, WarningEvent
from sdr_pws.phy.cell import BANDWIDTHS_PRB
from sdr_pws.receiver import receive_recording
from sdr_pws.rrc.messages import MbsfnPattern
from sdr_pws.simulate import Broadcast, Placement, Scene, SimulatedCell, compose_warnings, recording

(ALERT,) = compose_warnings("TEST ONLY. A simulated alert.")
(OTHER,) = compose_warnings("TEST ONLY. Another one.", message_id=4371)


def cell_with(**options):
    """By default its alert is one segment, sent from 20 to 40 ms into each 80."""
    return SimulatedCell(**{"pci": 188, "warnings": [ALERT], "segment_octets": 84, **options})


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def content(warning: PublicWarning):
    return warning.sib, warning.message_id, warning.serial_number, warning.text


def receive(cell, duration_s=0.22, **radio):
    """The events, which must have the cell as it is and nothing else."""
    events = list(receive_recording(recording(Scene([cell], duration_s, **radio))))
    found = [(e.pci, e.prb, e.ports, e.duplex == "tdd", e.cp == "extended") for e in only(CellEvent, events)]
    assert found == [(cell.pci, cell.prb, cell.ports, cell.phy.tdd, cell.extended_cp)]
    assert {(e.plmns, e.tac, e.cell_id) for e in only(Sib1Event, events)} == {(("001-01",), cell.tac, cell.cell_id)}
    return events


def check(cell, duration_s=0.22, *, off_schedule=False, **radio):
    """Each warning must come once, and whole."""
    events = receive(cell, duration_s, **radio)
    warnings = only(WarningEvent, events)
    assert sorted(map(content, warnings)) == sorted(content(broadcast.warning) for broadcast in cell.broadcasts)
    assert {warning.off_schedule for warning in warnings} == {off_schedule}
    assert events[-1].verdict == "warnings"
    return events


@pytest.mark.parametrize(("prb", "ports"), list(zip(BANDWIDTHS_PRB, (4, 2, 1, 4, 2, 1), strict=True)))
def test_every_bandwidth(prb, ports):
    check(cell_with(pci=5 * prb + ports, prb=prb, ports=ports, cfi=(1, 2, 3)))


@pytest.mark.parametrize("ports", [1, 2, 4])
@pytest.mark.parametrize("extended_cp", [False, True])
@pytest.mark.parametrize("tdd_config", [None, 1])
def test_ports_prefixes_and_duplex_modes(ports, extended_cp, tdd_config):
    check(cell_with(pci=100 + ports, ports=ports, extended_cp=extended_cp, tdd_config=tdd_config, special_config=1))


@pytest.mark.parametrize("config", range(7))
def test_every_tdd_configuration(config):
    check(cell_with(pci=71 * config, prb=15, ports=2, tdd_config=config, phich_resource=2))


# One of each m_i, and subframe 6 where it is not special but still has PSS and a short control region.
@pytest.mark.parametrize(("config", "subframe"), [(0, 0), (1, 4), (2, 4), (3, 6), (4, 7), (5, 8), (6, 9)])
def test_a_single_copy_in_a_tdd_subframe(config, subframe):
    check(cell_with(prb=15, tdd_config=config, phich_resource=1, copies_at=[subframe]))


@pytest.mark.parametrize(
    ("extended_cp", "special"), [*((False, n) for n in (1, 2, 3, 4, 6, 7, 8)), *((True, n) for n in (1, 2, 3, 5, 6))]
)
def test_grants_in_dwpts_alone(extended_cp, special):
    shape = {"extended_cp": extended_cp, "special_config": special, "phich_extended": special % 2 == 0}
    check(cell_with(prb=15, ports=(1, 2, 4)[special % 3], tdd_config=2, copies_at=[6 if special > 4 else 1], **shape))


@pytest.mark.parametrize(
    ("tdd_config", "ports", "pattern"),
    [
        (None, 1, MbsfnPattern(1, 0, "111111")),
        (None, 4, MbsfnPattern(4, 0, "101101" * 4)),
        (2, 2, MbsfnPattern(1, 0, "110110")),
    ],
)
def test_mbsfn_subframes_full_of_other_signals(tdd_config, ports, pattern):
    cell = cell_with(prb=15, ports=ports, tdd_config=tdd_config, mbsfn=[pattern], load=1, channel="epa5")
    (report,) = check(cell, 0.35)[-1].cells
    assert report.blocks_failed == 0


@pytest.mark.parametrize("resource", range(4))
@pytest.mark.parametrize("extended", [False, True])
def test_each_phich_resource_and_duration(resource, extended):
    check(cell_with(pci=50 + resource, prb=15, ports=2, phich_resource=resource, phich_extended=extended))


@pytest.mark.parametrize(
    ("prb", "placement"),
    [
        (6, Placement(dci_format="1C")),
        (15, Placement(dci_format="1C", start=(0, 2, 4))),
        (15, Placement(gap=1, level=8, reserved_bits=True)),
        (25, Placement(start=(0, 25), cce=12, reserved_bits=True)),
        (50, Placement(gap=1, start=50, cce=8, level=8)),
        (50, Placement(gap=2, start=(0, 13, 50), reserved_bits=True)),
        (50, Placement(dci_format="1C", gap=2, start=(0, 12, 50))),
        (75, Placement(dci_format="1C", gap=2, start=28)),
        (100, Placement(gap=2, start=60)),
    ],
    ids=lambda value: f"{value.dci_format}-gap{value.gap}" if isinstance(value, Placement) else value,
)
def test_grants_of_each_kind(prb, placement):
    check(cell_with(prb=prb, cfi=[3], placement=placement), 0.14)


@pytest.mark.parametrize("offset", range(4))
def test_format_1c_in_each_implied_redundancy_version(offset):
    check(cell_with(prb=15, placement=Placement(dci_format="1C", length=14), si_window_ms=15, copies_at=[4 + offset]))


def test_several_sibs_in_one_message():
    warnings = [*compose_warnings("TEST ONLY", etws_type="earthquake"), ALERT, OTHER]
    check(cell_with(prb=25, warnings=warnings, one_message=True, segment_octets=42))


@pytest.mark.parametrize(("channel", "seed"), [("epa5", 0), ("eva70", 1), ("etu70", 2), ("etu300", 3)])
def test_four_ports_fading_apart_with_a_timing_offset(channel, seed):
    cell = cell_with(prb=15, ports=4, channel=channel, start_ms=1.23456 * (seed + 1))
    check(cell, 0.3, snr_db=10, ppm=25, seed=seed)


@pytest.mark.parametrize("entry", [3, 4])
@pytest.mark.parametrize(("window_ms", "period"), [(1, 8), (2, 16), (5, 32), (10, 64), (15, 128), (20, 256), (40, 512)])
def test_a_late_entry_with_every_window_and_period_across_the_sfn_wrap(entry, window_ms, period):
    schedule = {"extra_messages": entry - 2, "si_window_ms": window_ms, "warning_period_frames": period}
    last = window_ms - 1 - ((entry * window_ms - 1) % 20 == 5)  # SIB1's own subframe carries nothing else
    events = check(cell_with(start_sfn=1016, copies_at=[last], **schedule), 0.1 + entry * window_ms / 1000)
    sib1 = only(Sib1Event, events)[0]
    assert (sib1.si_window_ms, len(sib1.schedule), sib1.schedule[-1].period_ms) == (window_ms, entry, 10 * period)


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("entry", [0, 1])
def test_sib12_in_another_messages_window_is_accepted_and_flagged(entry, listed):
    cell = cell_with(prb=15, extra_messages=1, warnings=[Broadcast(ALERT, entry=entry, listed=listed)])
    check(cell, 0.36, off_schedule=True)


@pytest.mark.parametrize("paging", [False, True])
def test_sib1_gains_sib12_with_the_same_value_tag_and_a_single_window_is_enough(paging):
    warning = Broadcast(ALERT, start_s=0.45, sent="once")
    events = check(cell_with(prb=15, warnings=[warning], paging=paging), 0.6)
    assert [(sib1.value_tag, sib1.warning_sibs) for sib1 in only(Sib1Event, events)] == [(0, ()), (0, (12,))]
    assert [(page.cmas, page.etws) for page in only(PagingEvent, events)] == [(True, False)] * paging


@pytest.mark.parametrize("pci", [300, 301, 302])
@pytest.mark.parametrize("tdd_config", [None, 2])
def test_a_strong_signal_with_a_mirrored_spectrum(pci, tdd_config):
    check(cell_with(pci=pci, tdd_config=tdd_config), swap_iq=True, snr_db=40, cfo_hz=4e3)


@pytest.mark.parametrize(
    ("start_sfn", "start_ms", "radio"),
    [
        (1, 0.0, {"rate_hz": 1.92e6, "sample_format": "cf32", "snr_db": float("inf")}),
        (514, 4.99, {"rate_hz": 2.048e6, "sample_format": "cu8", "ppm": 100, "dc": 0.05}),
        (1023, 9.999, {"rate_hz": 2.4e6, "sample_format": "cu8", "ppm": -100}),
        (203, 0.45, {"rate_hz": 2.5e6, "sample_format": "ci16", "center_hz": 739.4e6}),
        (702, 5.43, {"rate_hz": 3_141_593, "sample_format": "ci8", "cfo_hz": 7.5e3}),
        (88, 2.0, {"rate_hz": 10e6, "sample_format": "ci8", "center_hz": 736e6}),
    ],
)
def test_any_start_rate_and_sample_type(start_sfn, start_ms, radio):
    check(cell_with(start_sfn=start_sfn, start_ms=start_ms), **radio)


@pytest.mark.parametrize(
    ("warnings", "verdict"),
    [
        ([], "no_warnings"),
        ([Broadcast(ALERT, sent="never")], "no_warnings"),
        ([Broadcast(ALERT, lost_segments=[1])], "inconclusive"),
    ],
    ids=["unlisted", "listed but never sent", "a segment missing"],
)
def test_silence_is_safety_only_when_it_was_heard(warnings, verdict):
    events = receive(cell_with(warnings=warnings, segment_octets=42), 0.4)
    assert (only(WarningEvent, events), events[-1].verdict) == ([], verdict)


def test_a_paged_subscriber_reaches_no_event():
    events = check(cell_with(prb=15, paged_m_tmsi=0xC0FFEE42))
    assert only(PagingEvent, events)
    printed = str([event.to_dict() for event in events]).lower()
    assert "c0ffee42" not in printed
    assert str(0xC0FFEE42) not in printed
