"""What a simulated cell sends when, against TS 36.331 5.2 and TS 36.321 5.3.1."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from sdr_pws.cbs.message import join_segments
from sdr_pws.errors import InputError
from sdr_pws.rrc.decode import decode_bcch, decode_pcch
from sdr_pws.rrc.messages import MbsfnPattern, PagingFlags, SiEntry
from sdr_pws.simulate import LABELS, Broadcast, Placement, RawBlock, SimulatedCell, compose_warnings, resource_grid
from sdr_pws.simulate.messages import Messages
from sdr_pws.simulate.scheduler import Scheduler

(SHORT,) = compose_warnings("TEST ONLY")
(LONG,) = compose_warnings("TEST ONLY. " * 30, message_id=4371)


def sent(cell, label, indices):
    """Each subframe index with its transmission of this kind."""
    plans = zip(indices, map(Scheduler(cell).plan, indices), strict=True)
    return {index: item for index, plan in plans if plan for item in plan.transmissions if item.label == label}


def segments(cell, indices):
    """The segments of each window, in order."""
    blocks = {index // 80: item.block for index, item in sent(cell, "warning", indices).items()}
    return [segment for block in blocks.values() for segment in decode_bcch(block).segments]


def test_sib1_is_in_subframe_5_of_even_frames_in_the_order_of_versions():
    found = sent(SimulatedCell(warnings=[SHORT]), "sib1", range(100))
    assert {index: item.redundancy_version for index, item in found.items()} == {5: 0, 25: 2, 45: 3, 65: 1, 85: 0}
    sib1 = decode_bcch(found[5].block)
    assert (sib1.plmns, sib1.band, sib1.schedule) == (("001-01",), 12, (SiEntry((2, 3), 16), SiEntry((12,), 8)))


def test_a_window_starts_where_the_specification_says_and_leaves_sib1_its_subframe():
    """The fourth entry of 15 ms: x = 45, so subframe 5 of the frames whose SFN mod 32 is 4."""
    cell = SimulatedCell(
        warnings=[SHORT], extra_messages=2, si_window_ms=15, warning_period_frames=32, copies_at=range(15)
    )
    assert list(sent(cell, "warning", range(10000, 10560))) == list(range(10240 + 46, 10240 + 60))


def test_format_1c_takes_its_version_from_the_place_in_the_window():
    cell = SimulatedCell(prb=25, warnings=[SHORT], placement=Placement(dci_format="1C"), copies_at=[1, 3, 4, 10])
    found = sent(cell, "warning", range(80))
    assert {index: item.redundancy_version for index, item in found.items()} == {21: 2, 23: 1, 24: 0, 30: 3}


def test_nothing_is_broadcast_in_uplink_or_mbsfn_subframes_or_the_shortest_dwpts():
    everywhere = {"prb": 25, "warnings": [SHORT], "copies_at": range(20), "load": 0}
    tdd = SimulatedCell(tdd_config=1, special_config=0, **everywhere)
    assert list(sent(tdd, "warning", range(80))) == [20, 24, 29, 30, 34, 35, 39]
    fdd = SimulatedCell(mbsfn=[MbsfnPattern(1, 0, "111111")], ports=4, cfi=[1], **everywhere)
    assert list(sent(fdd, "warning", range(80))) == [20, 24, 29, 30, 34, 35, 39]
    pilots = resource_grid(fdd, 0, 1).labels == LABELS.index("pilot")
    assert np.flatnonzero(pilots.any(axis=1)).tolist() == [0, 1]


def test_warnings_take_turns_and_their_segments_make_them_up_again():
    cell = SimulatedCell(warnings=[LONG, SHORT], start_ms=0)
    lap = round(Messages(cell).lap_s() * 1000)
    first_lap = segments(cell, range(lap))
    assert segments(cell, range(lap, 2 * lap)) == first_lap
    groups = itertools.groupby(first_lap, lambda segment: segment.message_id)
    assert [join_segments(list(group)).text for _, group in groups] == [LONG.text, SHORT.text]


def test_one_message_holds_a_segment_of_each_warning():
    cell = SimulatedCell(prb=50, warnings=[*compose_warnings(etws_type="test"), SHORT], one_message=True)
    assert decode_bcch(sent(cell, "warning", range(80)).popitem()[1].block).sibs == (10, 11, 12)


def test_a_warning_is_listed_sent_and_paged_only_while_it_is_on_the_air():
    cell = SimulatedCell(prb=25, start_ms=0, warnings=[Broadcast(SHORT, start_s=0.1, stop_s=0.3)])
    sib1s = {index: decode_bcch(item.block) for index, item in sent(cell, "sib1", range(500)).items()}
    assert [index for index, sib1 in sib1s.items() if sib1.warning_sibs] == list(range(165, 320, 20))
    assert {sib1.value_tag for sib1 in sib1s.values()} == {0}
    assert {index // 20 for index in sent(cell, "warning", range(500))} == {9, 13}
    paging = sent(cell, "paging", range(500))
    assert list(paging) == list(range(169, 320, 10))
    assert decode_pcch(paging[169].block) == PagingFlags(cmas=True)
    assert not sent(replace(cell, paging=False), "paging", range(500))


@pytest.mark.parametrize(
    ("options", "numbers"),
    [({}, [0, 1, 0, 1]), ({"sent": "once"}, [0, 1]), ({"sent": "never"}, []), ({"lost_segments": [0]}, [1, 1])],
)
def test_how_often_segments_are_sent(options, numbers):
    cell = SimulatedCell(warnings=[Broadcast(SHORT, **options)])
    assert [segment.number for segment in segments(cell, range(320))] == numbers


def test_raw_blocks_replace_messages_for_a_time():
    cell = SimulatedCell(start_ms=0, warnings=[SHORT], raw_blocks=[RawBlock(b"\xff" * 7, 1, 0.08, 0.16)])
    assert {i // 80 for i, item in sent(cell, "warning", range(240)).items() if item.block == b"\xff" * 7} == {1}


def test_other_users_never_touch_a_broadcast_or_a_pilot():
    quiet = SimulatedCell(prb=25, ports=4, warnings=[SHORT], copies_at=range(20), placement=Placement(gap=1), load=0)
    busy = replace(quiet, load=1)
    for number in range(10):
        alone, crowded = resource_grid(quiet, 2, number), resource_grid(busy, 2, number)
        used = alone.labels != LABELS.index("empty")
        np.testing.assert_array_equal(crowded.elements[:, used], alone.elements[:, used])
        assert {"phich", "other control", "other data"} <= {LABELS[index] for index in np.unique(crowded.labels)}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pci": 504}, "PCI is 504"),
        ({"prb": 7}, "resource blocks is 7"),
        ({"plmns": ["1-1"]}, "001-01"),
        ({"cfi": []}, "CFI"),
        ({"channel": "eva"}, "not a channel"),
        ({"tdd_config": 1, "extended_cp": True, "special_config": 8}, "special subframe"),
        ({"placement": Placement(gap=2)}, "gap at 6"),
        ({"placement": Placement(level=8)}, "no room"),
        ({"tac": 1 << 16}, "16 bits"),
        ({"extra_messages": 6, "si_period_frames": 8}, "periods of 16 frames"),
        ({"warnings": [LONG], "segment_octets": 2}, "64 segments"),
        ({"warnings": [LONG], "segment_octets": 400}, "shorter segments"),
    ],
)
def test_an_impossible_cell_is_refused_with_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        sent(SimulatedCell(**options), "warning", range(80))
