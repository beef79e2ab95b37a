import numpy as np
import pytest

from sdr_pws.fec.evidence import evidence_bits, information_bits
from tests.fec.channel import noisy, sure

WORD = np.random.default_rng(0).integers(2, size=120, dtype=np.uint8)


def test_unseen_bits_say_nothing_and_sure_ones_a_bit_each():
    unseen = np.zeros(120, np.float32)
    assert (information_bits(unseen), evidence_bits(unseen, WORD)) == (0, 0)
    assert information_bits(sure(WORD, 100)) == pytest.approx(120, abs=1)
    assert evidence_bits(sure(WORD, 100), WORD) == pytest.approx(120, abs=1)
    assert evidence_bits(sure(WORD, 100), 1 - WORD) < -120


def test_information_is_the_capacity_of_bpsk():
    """A code of rate 1/2 needs an Eb/N0 of 0.19 dB."""
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=50_000, dtype=np.uint8)
    soft = noisy(bits, 0.19 - 3.01, rng)
    assert information_bits(soft) / len(bits) == pytest.approx(0.5, abs=0.01)
    assert evidence_bits(soft, bits) / len(bits) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("scale", [0.1, 0.5, 2, 50])
def test_noise_of_any_size_keeps_within_the_stated_bound(scale):
    rows = (scale * np.random.default_rng(2).standard_normal((10_000, 120))).astype(np.float32)
    evidence = np.array([evidence_bits(row, WORD) for row in rows])
    for x in (3, 6, 9):
        assert (evidence > x).mean() <= 3 * 2**-x


def test_one_huge_wrong_bit_does_bounded_harm():
    soft = sure(WORD, 8)
    soft[0] *= -1e6
    assert evidence_bits(soft, WORD) > 105
