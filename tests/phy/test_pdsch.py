import numpy as np
import pytest

from sdr_pws.fec import turbo
from sdr_pws.phy import pdsch
from sdr_pws.phy.allocation import Allocation
from sdr_pws.phy.cell import P_RNTI, SI_RNTI, Cell, Subframe, downlink_subframe
from tests.phy.air import observe, placed


# Counted on the figures of TS 36.211: 12 elements a symbol, less the pilots, after two symbols of control.
@pytest.mark.parametrize(
    ("cell", "subframe", "block", "count"),
    [
        (Cell(0, 50), Subframe(1, 14), 0, 144 - 6),
        (Cell(0, 50, 2), Subframe(1, 14), 0, 144 - 12),
        (Cell(0, 50, 4), Subframe(1, 14), 0, 144 - 16),
        (Cell(0, 50, 4, extended_cp=True), Subframe(1, 12), 0, 120 - 16),
        # PSS and SSS take two whole symbols, and PBCH four, with the places of pilots that are not in use.
        (Cell(0, 50), Subframe(5, 14), 22, 120 - 6),
        (Cell(0, 50), Subframe(0, 14), 27, 72 - 4),
        (Cell(0, 50), Subframe(0, 14), 28, 144 - 6),
        (Cell(0, 50, 2, extended_cp=True), Subframe(0, 12), 22, 48 - 4),
        # With an odd number of blocks, they take half of those at their ends.
        (Cell(0, 25, 2), Subframe(5, 14), 9, 144 - 12 - 12),
        (Cell(0, 25, 2), Subframe(0, 14), 15, 144 - 36 - 10),
        # In TDD, SSS is in subframes 0 and 5, and PSS in 1 and 6 whether they are special or not.
        (Cell(0, 50, 2, True), Subframe(5, 14), 25, 132 - 12),
        (Cell(0, 50, 2, True), Subframe(0, 14), 25, 84 - 8),
        (Cell(0, 50, 2, True), Subframe(6, 14), 25, 132 - 12),
        (Cell(0, 50, 2, True), Subframe(1, 9), 25, 72 - 8),
        (Cell(0, 50, 4, True), Subframe(1, 9), 0, 84 - 12),
        (Cell(0, 50, 2, True), Subframe(1, 12), 0, 120 - 12),
        (Cell(0, 50, 2, True, True), Subframe(1, 8), 0, 72 - 8),
    ],
)
def test_the_elements_of_one_block(cell, subframe, block, count):
    assert len(pdsch.pdsch_elements(cell, subframe, 2, Allocation(block, 1))) == count


def test_elements_are_in_order_of_symbol_then_subcarrier_and_hop_at_the_slot():
    elements = pdsch.pdsch_elements(Cell(0, 50, 2), Subframe(1, 14), 1, Allocation(18, 2, 2)).tolist()
    assert elements == sorted(elements)
    assert {k // 12 for symbol, k in elements if symbol < 7} == {18, 24}
    assert {k // 12 for symbol, k in elements if symbol >= 7} == {27, 33}


@pytest.mark.parametrize(("extended_cp", "configs", "without"), [(False, 11, [0, 5]), (True, 8, [0, 4])])
def test_the_shortest_special_subframes_carry_none(extended_cp, configs, without):
    cell = Cell(0, tdd=True, extended_cp=extended_cp)
    assert [n for n in range(configs) if not pdsch.carries_pdsch(downlink_subframe(cell, 1, 1, n))] == without
    assert not pdsch.carries_pdsch(Subframe(3, 14, mbsfn=True))


@pytest.mark.parametrize("cell", [Cell(1, 15), Cell(200, 25, 2, extended_cp=True), Cell(503, 75, 4, tdd=True)])
@pytest.mark.parametrize("version", range(4))
@pytest.mark.parametrize("number", [0, 1, 5])
def test_a_block_comes_back_with_its_own_rnti_and_version_only(cell, version, number):
    block, subframe = np.random.default_rng(version).bytes(37), downlink_subframe(cell, number, 1, 1)
    elements = pdsch.pdsch_elements(cell, subframe, 2, Allocation(1, 11, 1))
    symbols = pdsch.modulate(cell, subframe, SI_RNTI, block, version, len(elements))
    observation = observe(placed(cell, elements, symbols), 3)

    def decoded(rnti, supposed_version):
        soft = pdsch.received_bits(observation, cell, subframe, rnti, elements)
        return turbo.decode(pdsch.codeword_bits(soft, 296, supposed_version))

    assert [decoded(SI_RNTI, version), decoded(P_RNTI, version), decoded(SI_RNTI, version ^ 1)] == [block, None, None]
