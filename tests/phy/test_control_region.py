import itertools

import pytest

from sdr_pws.phy.cell import BANDWIDTHS_PRB, Cell, Subframe
from sdr_pws.phy.control_region import (
    control_symbols,
    group_elements,
    pcfich_elements,
    pcfich_groups,
    pdcch_elements,
    phich_groups,
    possible_cfis,
)
from sdr_pws.phy.reference import pilot_mask

PLAIN, MBSFN, SPECIAL = Subframe(4, 14), Subframe(3, 14, mbsfn=True), Subframe(1, 10)


def test_pcfich_is_spread_over_four_quarters():
    assert pcfich_groups(Cell(0, 6)) == [(0, 0), (0, 18), (0, 36), (0, 54)]
    # It starts at 6 * (211 mod 50), and goes on by 6 times 12, 25 and 37.
    assert pcfich_groups(Cell(211, 25)) == [(0, 66), (0, 138), (0, 216), (0, 288)]
    assert pcfich_groups(Cell(29, 15)) == [(0, 174), (0, 36), (0, 84), (0, 126)]


def test_a_group_steps_over_the_pilots_of_two_ports_even_with_one():
    assert group_elements(Cell(1), [(0, 6), (1, 4)])[:, 1].tolist() == [6, 8, 9, 11, 4, 5, 6, 7]
    assert group_elements(Cell(2, ports=4), [(1, 6)])[:, 1].tolist() == [6, 7, 9, 10]
    assert group_elements(Cell(0, extended_cp=True), [(3, 6)])[:, 1].tolist() == [7, 8, 10, 11]


# With PCI 1 and 6 blocks, PCFICH leaves 8 groups in symbol 0: at 0, 12, 18, 30, 36, 48, 54 and 66. Later symbols have
# 18, or 12 in symbol 1 with four ports. The places follow from steps 7 and 8 of TS 36.211 6.9.3.
@pytest.mark.parametrize(
    ("cell", "subframe", "groups"),
    [
        (Cell(1), PLAIN, [(0, 12), (0, 30), (0, 54)]),
        (Cell(1, extended_cp=True), PLAIN, [(0, 12), (0, 30), (0, 54)]),
        (Cell(1, tdd=True), Subframe(0, 14, 2), [(0, 12), (0, 30), (0, 54), (0, 18), (0, 36), (0, 66)]),
        (Cell(1, tdd=True), Subframe(0, 14, 0), []),
        (Cell(1, phich_extended=True), PLAIN, [(0, 12), (1, 32), (2, 56)]),
        (Cell(1, phich_extended=True), Subframe(1, 14), [(0, 12), (1, 32), (2, 56)]),
        (Cell(1, ports=4, phich_extended=True), PLAIN, [(0, 12), (1, 30), (2, 56)]),
        (Cell(1, phich_extended=True), MBSFN, [(1, 4), (0, 18), (1, 52)]),
        (Cell(1, tdd=True, phich_extended=True), SPECIAL, [(1, 4), (0, 18), (1, 52)]),
        (Cell(1, tdd=True, phich_extended=True), Subframe(6, 14), [(1, 4), (0, 18), (1, 52)]),
    ],
)
def test_phich_places_worked_out_from_the_specification(cell, subframe, groups):
    assert phich_groups(cell, subframe) == groups


def test_a_two_symbol_phich_changes_symbol_after_every_second_unit():
    groups = phich_groups(Cell(9, 25, phich_extended=True, phich_resource=2), MBSFN)
    assert [symbol for symbol, _ in groups] == [1, 0, 1, 1, 0, 1, 0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize(("prb", "units"), [(6, [1, 1, 1, 2]), (25, [1, 2, 4, 7]), (100, [3, 7, 13, 25])])
def test_phich_size_follows_its_resource(prb, units):
    assert [len(phich_groups(Cell(0, prb, phich_resource=resource), PLAIN)) / 3 for resource in range(4)] == units


@pytest.mark.parametrize(
    ("prb", "ports", "counts"),
    [(6, 2, [2, 4, 6]), (15, 2, [2, 7, 12]), (25, 2, [3, 12, 20]), (50, 2, [8, 25, 41]), (100, 2, [17, 50, 84]),
     (100, 4, [17, 39, 73])],
)  # fmt: skip
def test_control_channel_elements_for_each_cfi(prb, ports, counts):
    cell = Cell(77, prb, ports, phich_resource=2)
    assert [len(pdcch_elements(cell, PLAIN, cfi)) / 36 for cfi in (1, 2, 3)] == counts


@pytest.mark.parametrize(
    ("cell", "subframe", "symbols"),
    [
        (Cell(0, 25), PLAIN, [1, 2, 3]),
        (Cell(0, 25), Subframe(6, 14), [1, 2, 3]),
        (Cell(0, 6), PLAIN, [2, 3, 4]),
        (Cell(0, 25, tdd=True), SPECIAL, [1, 2]),
        (Cell(0, 25, 4, tdd=True), Subframe(6, 14), [1, 2]),
        (Cell(0, 6, tdd=True), SPECIAL, [2]),
        (Cell(0, 25, 2), MBSFN, [1, 2]),
        (Cell(0, 25, 4), MBSFN, [2]),
        (Cell(0, 6), MBSFN, [2]),
        (Cell(0, 25, phich_extended=True), PLAIN, [3]),
        (Cell(0, 6, phich_extended=True), PLAIN, [3, 4]),
        (Cell(0, 25, phich_extended=True), MBSFN, [2]),
    ],
)
def test_the_control_region_keeps_to_tables_6_7_1_and_6_9_3_1(cell, subframe, symbols):
    assert [control_symbols(cell, cfi) for cfi in possible_cfis(cell, subframe)] == symbols


@pytest.mark.parametrize("prb", BANDWIDTHS_PRB)
def test_pilots_and_the_three_channels_share_out_the_region(prb):
    kinds = itertools.product((1, 2, 4), (False, True), (False, True), (PLAIN, SPECIAL, MBSFN, Subframe(0, 14, 2)))
    for n, (ports, extended_cp, phich_extended, subframe) in enumerate(kinds):
        cell = Cell(97 * n % 504, prb, ports, True, extended_cp, phich_extended, n % 3)
        for cfi in possible_cfis(cell, subframe):
            uses = pilot_mask(cell, max(ports, 2))[: control_symbols(cell, cfi)].astype(int)
            phich = group_elements(cell, phich_groups(cell, subframe))
            for symbol, k in [*pcfich_elements(cell), *phich, *pdcch_elements(cell, subframe, cfi)]:
                uses[symbol, k] += 1
            assert uses.max() == 1
            assert (uses == 0).sum() < 36
