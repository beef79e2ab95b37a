import numpy as np
import pytest

from sdr_pws.fec import turbo
from sdr_pws.phy import pdsch
from sdr_pws.phy.allocation import Allocation
from sdr_pws.phy.cell import SI_RNTI, Cell, Subframe
from sdr_pws.phy.dci import Grant
from sdr_pws.phy.pdsch_search import find_blocks, plausible_allocations
from tests.phy.air import observe, placed

CFI = 2
CELL, SUBFRAME = Cell(5, 25, 2), Subframe(1, 14)


def on_air(cell, subframe, grant, snr_db, rnti=SI_RNTI, gain=1.0):
    block = np.random.default_rng(grant.block_bits).bytes(grant.block_bits // 8)
    elements = pdsch.pdsch_elements(cell, subframe, CFI, grant.allocation)
    symbols = pdsch.modulate(cell, subframe, rnti, block, grant.redundancy_version, len(elements))
    return block, observe(gain * placed(cell, elements, symbols), snr_db)


def blind(observation, cell, subframe):
    """The likeliest first."""
    allocations = plausible_allocations(observation, cell, subframe)
    matches = [match for cfi in (1, 2, 3) for match in find_blocks(observation, cell, subframe, cfi, allocations)]
    return sorted(matches, reverse=True)


def decoded(observation, cell, subframe, match):
    elements = pdsch.pdsch_elements(cell, subframe, match.cfi, match.grant.allocation)
    received = pdsch.received_bits(observation, cell, subframe, SI_RNTI, elements)
    return turbo.decode(pdsch.codeword_bits(received, *match.grant[1:]))


@pytest.mark.parametrize("version", range(4))
@pytest.mark.parametrize(
    ("cell", "subframe", "allocation", "block_bits"),
    [
        (Cell(1, 6), Subframe(5, 14), Allocation(0, 6), 176),
        (Cell(2, 25, 2), Subframe(0, 14), Allocation(7, 8), 296),
        (Cell(3, 50, 4, extended_cp=True), Subframe(2, 12), Allocation(18, 32), 2216),
        (Cell(4, 15, 2, tdd=True), Subframe(1, 10), Allocation(0, 3), 56),
    ],
    ids=["sync", "pbch", "longest", "special"],
)
def test_a_block_is_found_with_nothing_known_of_its_grant(cell, subframe, allocation, block_bits, version):
    grant = Grant(allocation, block_bits, version)
    block, observation = on_air(cell, subframe, grant, 5)
    best = blind(observation, cell, subframe)[0]
    assert (best.cfi, best.grant) == (CFI, grant)
    assert decoded(observation, cell, subframe, best) == block


def test_a_block_is_found_with_a_part_of_it_out_of_view():
    grant = Grant(Allocation(10, 12), 296, 2)
    block, observation = on_air(CELL, SUBFRAME, grant, 5)
    observation.channel[..., 4 * 17 :] = 0
    best = blind(observation, CELL, SUBFRAME)[0]
    assert (best.cfi, best.grant) == (CFI, grant)
    assert decoded(observation, CELL, SUBFRAME, best) == block


@pytest.mark.parametrize("snr_db", [0, 20])
def test_a_block_for_another_rnti_is_not_found(snr_db):
    _, observation = on_air(CELL, SUBFRAME, Grant(Allocation(10, 8), 296, 0), snr_db, rnti=0x1234)
    assert blind(observation, CELL, SUBFRAME) == []


@pytest.mark.parametrize("gain_db", [-6, 0, 3])
def test_plausible_allocations_lie_within_what_is_sent_even_below_the_pilots(gain_db):
    _, observation = on_air(CELL, SUBFRAME, Grant(Allocation(10, 4), 296, 0), 15, gain=10 ** (gain_db / 20))
    expected = [Allocation(start, stop - start) for start in range(10, 14) for stop in range(start + 1, 15)]
    assert plausible_allocations(observation, CELL, SUBFRAME) == expected


def test_a_plausible_allocation_has_a_third_in_view():
    _, observation = on_air(CELL, SUBFRAME, Grant(Allocation(0, 25), 296, 0), 15)
    observation.channel[..., 4 * 2 :] = 0
    expected = [Allocation(0, length) for length in range(1, 7)] + [Allocation(1, length) for length in range(1, 4)]
    assert plausible_allocations(observation, CELL, SUBFRAME) == expected


def test_an_empty_subframe_has_nothing_to_try():
    observation = observe(np.zeros((2, 14, 300)), 15)
    assert plausible_allocations(observation, CELL, SUBFRAME) == []
    assert find_blocks(observation, CELL, SUBFRAME, CFI, []) == []
