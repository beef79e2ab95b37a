import numpy as np
import pytest

from sdr_pws.fec.evidence import information_bits
from sdr_pws.phy.cell import Cell
from sdr_pws.phy.diversity import capacity_bits, precode, soft_bits
from sdr_pws.phy.reference import elements_of
from sdr_pws.phy.sequences import qpsk
from tests.phy.air import observe, placed
from tests.phy.transmitter import noise

X = np.array([1 + 2j, 3 + 4j, 5 + 6j, 7 + 8j, 9 + 1j, 2 + 3j], np.complex64)
ELEMENTS = elements_of(np.ones((14, 600), bool))
BITS = np.random.default_rng(0).integers(2, size=2 * len(ELEMENTS), dtype=np.uint8)
UNSCRAMBLED = np.ones(len(BITS), np.float32)


def test_two_ports_are_precoded_as_specified():
    a, b, c, d = X[:4]
    expected = [[a, b, c, d], np.conj([-b, a, -d, c])]
    np.testing.assert_allclose(precode(X[:4], 2) * np.sqrt(2), expected, rtol=1e-6)


def test_four_ports_are_precoded_as_specified_with_a_last_half_quadruplet():
    a, b, c, d, e, f = X
    expected = [[a, b, 0, 0, e, f], [0, 0, c, d, 0, 0], np.conj([-b, a, 0, 0, -f, e]), np.conj([0, 0, -d, c, 0, 0])]
    np.testing.assert_allclose(precode(X, 4) * np.sqrt(2), expected, rtol=1e-6)


def observed(ports, snr_db):
    return observe(placed(Cell(0, 50, ports), ELEMENTS, qpsk(BITS)), snr_db)


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_soft_bits_are_true_log_likelihood_ratios(ports):
    """Those have a mean of twice the SNR, and a variance of twice their mean."""
    agreeing = soft_bits(*observed(ports, 3), ELEMENTS, UNSCRAMBLED) * (1 - 2.0 * BITS)
    assert agreeing.mean() == pytest.approx(2 * 10**0.3, rel=0.03)
    assert agreeing.var() == pytest.approx(4 * 10**0.3, rel=0.05)


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_unseen_elements_are_soft_bits_of_zero(ports):
    observation = observed(ports, 30)
    observation.channel[:, :, 100:] = 0
    soft, seen = soft_bits(*observation, ELEMENTS, UNSCRAMBLED), (ELEMENTS[:, 1] < 300).repeat(2)
    assert not soft[~seen].any()
    assert ((soft < 0) == BITS)[seen].all()


@pytest.mark.parametrize("ports", [1, 2, 4])
@pytest.mark.parametrize("snr_db", [-6, 0, 6])
def test_capacity_foretells_the_information_received(ports, snr_db):
    observation = observed(ports, snr_db)
    received = information_bits(soft_bits(*observation, ELEMENTS, UNSCRAMBLED))
    assert capacity_bits(*observation, ELEMENTS) == pytest.approx(received, rel=0.07)


def struck(ports, level_db):
    """A neighbour takes every sixth subcarrier. Returns the observation, and which soft bits it harms."""
    observation = observed(ports, 6)
    observation.grid[:, ::6] += noise((14, 100), level_db, np.random.default_rng(1))
    return observation, (ELEMENTS[:, 1] % 6 < min(ports, 2)).repeat(2)


@pytest.mark.parametrize("ports", [1, 2, 4])
@pytest.mark.parametrize("level_db", [15, 30])
def test_elements_that_a_neighbour_strikes_count_for_less_and_the_others_as_before(ports, level_db):
    observation, harmed = struck(ports, level_db)
    soft, clean = (soft_bits(*each, ELEMENTS, UNSCRAMBLED) for each in (observation, observed(ports, 6)))
    assert (soft[~harmed] == clean[~harmed]).all()
    # Taken at their word, they would be several times the size of the clean ones.
    assert np.median(abs(soft[harmed])) < np.median(abs(clean)) / 2


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_the_codeword_stays_far_likelier_than_chance_under_a_strong_neighbour(ports):
    observation, harmed = struck(ports, 30)
    agreeing = soft_bits(*observation, ELEMENTS, UNSCRAMBLED) * (1 - 2.0 * BITS)
    nats = np.log(2) - np.logaddexp(0, -agreeing)
    assert nats[harmed].mean() > -0.15 * nats[~harmed].mean()


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_a_signal_3_db_above_its_pilots_is_not_taken_for_a_neighbour(ports):
    """That is the most that P_A allows (TS 36.213 5.2)."""
    plain, boosted = observed(ports, 30), observed(ports, 30)
    boosted.grid[:] *= 1.41
    np.testing.assert_allclose(
        soft_bits(*boosted, ELEMENTS, UNSCRAMBLED), 1.41 * soft_bits(*plain, ELEMENTS, UNSCRAMBLED), rtol=1e-4
    )


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_capacity_falls_where_a_neighbour_strikes(ports):
    # Capacity is judged on fours of elements, and two fours in three hold a struck one.
    ratio = capacity_bits(*struck(ports, 40)[0], ELEMENTS) / capacity_bits(*observed(ports, 6), ELEMENTS)
    assert ratio == pytest.approx(1 / 3, abs=0.02)
