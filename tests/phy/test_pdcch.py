import numpy as np
import pytest

from sdr_pws.phy import dci, pdcch
from sdr_pws.phy.allocation import Allocation
from sdr_pws.phy.cell import P_RNTI, SI_RNTI, Cell, Subframe
from sdr_pws.phy.control_region import pcfich_elements, pdcch_elements
from sdr_pws.phy.pdcch import Candidate, Dci
from sdr_pws.phy.sequences import gold
from tests.phy.air import observe, placed

SUBFRAME = Subframe(7, 14)
GRANT = dci.Grant(Allocation(4, 8, 1), 296, 0)


def received(cell, rnti, message, snr_db=10, seed=0):
    first, level = message.candidate
    elements = pdcch_elements(cell, SUBFRAME, 3)[36 * first : 36 * (first + level)]
    sent = placed(cell, elements, pdcch.modulate(cell, SUBFRAME, rnti, message))
    return pdcch.received_bits(observe(sent, snr_db, seed), cell, SUBFRAME, 3)


@pytest.mark.parametrize("ports", [1, 2, 4])
@pytest.mark.parametrize(("cfi", "pattern"), [(1, "011"), (2, "101"), (3, "110")])
def test_cfi(ports, cfi, pattern):
    cell = Cell(100, 25, ports)
    symbols = pdcch.modulate_cfi(cell, SUBFRAME, cfi)
    bits = (symbols.view(np.float32) < 0) ^ gold((7 + 1) * (2 * 100 + 1) * 512 + 100, 32)
    assert "".join(map(str, bits)) == (pattern * 11)[:32]
    observation = observe(placed(cell, pcfich_elements(cell), symbols), 0)
    assert np.argmax(pdcch.cfi_log_likelihoods(observation, cell, SUBFRAME)) == cfi - 1


def test_the_common_search_space_is_that_of_ts_36_213():
    for count in range(90):
        expected = {
            (level * (m % (count // level)), level)
            for level, candidates in ((4, 4), (8, 2))
            for m in range(candidates)
            if count >= level
        }
        assert set(pdcch.candidates(count)) == expected


@pytest.mark.parametrize("cell", [Cell(3, 25), Cell(502, 50, 2, extended_cp=True), Cell(64, 100, 4, tdd=True)])
@pytest.mark.parametrize("dci_format", dci.FORMATS)
@pytest.mark.parametrize("candidate", pdcch.CANDIDATES)
def test_a_grant_is_found_in_any_place_and_for_its_own_rnti_only(cell, dci_format, candidate):
    message = Dci(dci_format, dci.pack(cell, dci_format, GRANT), candidate)
    soft = received(cell, SI_RNTI, message)
    for likeliest in (None, message, Dci("1C", 0, Candidate(12, 4))):
        found = pdcch.find_dci(soft, cell, SI_RNTI, likeliest)
        assert (found.dci_format, found.payload) == (dci_format, message.payload)
    assert pdcch.find_dci(soft, cell, P_RNTI) is None


def test_a_subscribers_grant_is_not_read():
    cell = Cell(3, 25)
    soft = received(cell, 0x4601, Dci("1A", dci.pack(cell, "1A", GRANT), Candidate(0, 4)))
    assert [pdcch.find_dci(soft, cell, rnti) for rnti in (SI_RNTI, P_RNTI)] == [None, None]


def test_a_payload_that_makes_no_sense_is_no_grant():
    cell = Cell(3, 25)
    assert pdcch.find_dci(received(cell, SI_RNTI, Dci("1A", 0x12345, Candidate(0, 4))), cell, SI_RNTI) is None


def test_level_4_is_read_at_0_db():
    cell = Cell(3, 25, 2)
    message = Dci("1A", dci.pack(cell, "1A", GRANT), Candidate(4, 4))
    for seed in range(50):
        assert pdcch.find_dci(received(cell, SI_RNTI, message, 0, seed), cell, SI_RNTI).payload == message.payload


def test_noise_gives_no_grant():
    """The CRC alone would pass about three of these 180,000 tries."""
    rng, cell = np.random.default_rng(1), Cell(3, 25)
    for _ in range(15_000):
        assert pdcch.find_dci(rng.standard_normal(16 * 72, np.float32), cell, SI_RNTI) is None
