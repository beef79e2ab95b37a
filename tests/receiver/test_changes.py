"""Cells that change their configuration, contradict themselves, or give way to a namesake."""

from dataclasses import replace

import pytest

from sdr_pws.rrc.messages import MbsfnPattern, SiEntry
from sdr_pws.simulate import Broadcast, RawBlock, compose_warnings
from tests.receiver.scenes import ALERT, OTHER, Samples, cell_with, receive, with_sib1

(RIVAL,) = compose_warnings("TEST ONLY. Another text under the very same serial number. " + "x" * 20)
FIRST_HALF, RIVALS_SECOND_HALF = [Broadcast(ALERT, lost_segments=[1])], [Broadcast(RIVAL, lost_segments=[0])]


def test_a_new_tdd_configuration_is_learnt():
    before = cell_with(prb=15, tdd_config=0, warnings=[], off_s=0.3)
    after = cell_with(prb=15, tdd_config=2, value_tag=1, copies_at=[3], on_s=0.3)
    assert receive([before, after], 0.7).warnings == [(188, ALERT.text)]


def test_subframes_that_are_no_longer_mbsfn_are_read():
    before = cell_with(warnings=[], mbsfn=[MbsfnPattern(1, 0, "111111")], off_s=0.4)
    assert receive([before, cell_with(value_tag=1, copies_at=[2], on_s=0.4)], 0.8).warnings == [(188, ALERT.text)]


@pytest.mark.parametrize(
    ("options", "changes"),
    [
        ({"tdd_config": 1, "extended_cp": True, "special_config": 2}, {"special_subframe_config": 8}),
        ({"tdd_config": 1}, {"tdd_config": None, "special_subframe_config": None}),
        ({}, {"tdd_config": 0, "special_subframe_config": 0}),
        ({}, {"schedule": (SiEntry((2, 3), 16), SiEntry((12,), 8), *[SiEntry((11,), 8)] * 30)}),
    ],
    ids=["no such special subframe", "TDD without its configuration", "FDD with one", "overfull"],
)
def test_an_impossible_sib1_does_not_hide_the_warning(options, changes):
    assert receive([with_sib1(cell_with(prb=15, **options), **changes)], 0.3).warnings == [(188, ALERT.text)]


@pytest.mark.parametrize("piped", [False, True])
def test_a_namesake_that_leaves_no_break_adds_no_segment(piped):
    cells = [cell_with(warnings=FIRST_HALF, off_s=0.39), cell_with(warnings=RIVALS_SECOND_HALF, cell_id=9, on_s=0.39)]
    assert replace(Samples.of(cells, 0.7), piped=piped).receive().warnings == []


def test_segments_of_a_namesake_whose_sib1_was_never_read_are_not_kept():
    nameless = cell_with(warnings=RIVALS_SECOND_HALF, raw_blocks=[RawBlock(bytes(20), entry=None)], start_ms=3.0)
    cells = [
        cell_with(warnings=[Broadcast(ALERT, sent="never")], off_s=0.4),
        replace(nameless, on_s=0.4, off_s=1.2),
        cell_with(warnings=FIRST_HALF, on_s=1.2),
    ]
    assert receive(cells, 1.7).warnings == []


def test_a_warning_is_not_told_again_after_a_namesake():
    namesake = cell_with(warnings=[], cell_id=9, start_ms=3.0, on_s=0.4, off_s=0.8)
    events = receive([cell_with(off_s=0.4), namesake, cell_with(on_s=0.8)], 1.3)
    assert [sib1.cell_id for sib1 in events.only("sib1")] == [257, 9, 257]
    assert events.warnings == [(188, ALERT.text)]


def test_a_warning_is_not_told_again_under_a_new_tracking_area():
    assert receive([with_sib1(cell_with(), 0.3, tac=2)], 0.7).warnings == [(188, ALERT.text)]


def test_two_blocks_in_one_window_are_both_read_though_the_first_windows_were_empty():
    def sending(warning, offset):
        warnings = [Broadcast(warning, sent="never"), Broadcast(warning, start_s=0.2)]
        return Samples.of([cell_with(warnings=warnings, segment_octets=84, copies_at=[offset], start_ms=0.0)], 0.56)

    samples = sending(ALERT, 2)
    samples.values.reshape(-1, 80, 1920, 2)[:, 32] = sending(OTHER, 12).values.reshape(-1, 80, 1920, 2)[:, 32]
    assert samples.receive().warnings == [(188, ALERT.text), (188, OTHER.text)]
