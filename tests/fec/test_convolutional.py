import random

import numpy as np
import pytest

from sdr_pws.fec import convolutional
from tests.fec.channel import bits_of, noisy, sure

# TS 36.212 figure 5.1.3-1: the delays that each output adds, from 133, 171 and 165 in octal.
DELAYS = ((0, 2, 3, 5, 6), (0, 1, 2, 3, 6), (0, 1, 2, 4, 6))
# Every DCI 1C, DCI 1A and MIB, with its CRC, is within these lengths.
LENGTHS = range(24, 48)


def specified(bits):
    """The register starts with the last six bits, so delays go round the word."""
    return [sum(bits[k - delay] for delay in delays) % 2 for delays in DELAYS for k in range(len(bits))]


@pytest.mark.parametrize("length", LENGTHS)
def test_words_are_coded_as_specified_and_come_back(length):
    rng = random.Random(length)
    for word in [0, 1, (1 << length) - 1, *(rng.getrandbits(length) for _ in range(20))]:
        coded = convolutional.encode(word, length)
        assert coded.tolist() == specified(bits_of(word, length))
        assert convolutional.decode(sure(coded)) == word


def test_any_five_errors_are_corrected():
    rng = np.random.default_rng(1)
    for _ in range(300):
        word = int(rng.integers(1 << 40))
        soft = sure(convolutional.encode(word, 40))
        soft[rng.choice(120, 5, replace=False)] *= -1
        assert convolutional.decode(soft) == word


@pytest.mark.parametrize("stream", range(3))
def test_a_stream_may_be_unseen(stream):
    word = 0x9E3779B97F
    soft = sure(convolutional.encode(word, 40))
    soft[40 * stream : 40 * stream + 40] = 0
    assert convolutional.decode(soft) == word


def best_metric(soft):
    """That of the likeliest of all words: a trellis from each of the 64 starting states, back to the same state."""
    registers = np.arange(128)  # the newest bit is the lowest
    signs = np.array([1 - 2 * (sum(registers >> delay & 1 for delay in delays) % 2) for delays in DELAYS])
    metrics = np.where(np.eye(64), 0, -np.inf)
    for branches in soft.reshape(3, -1).T @ signs:
        metrics = (metrics.repeat(2, axis=1) + branches).reshape(64, 2, 64).max(axis=1)
    return metrics.diagonal().max()


def test_it_errs_little_more_than_the_best_possible_decoder():
    rng, errors, unavoidable = np.random.default_rng(2), 0, 0
    for _ in range(1000):
        word = int(rng.integers(1 << 40))
        coded = convolutional.encode(word, 40)
        soft = noisy(coded, -4, rng)
        errors += convolutional.decode(soft) != word
        unavoidable += best_metric(soft) > soft @ sure(coded, 1) + 1e-3
    assert 50 < errors < 1.2 * unavoidable


def test_the_scale_of_soft_bits_does_not_matter():
    rng = np.random.default_rng(3)
    soft = noisy(convolutional.encode(0xC0FFEE123, 43), -3, rng)
    assert {convolutional.decode(soft * np.float32(scale)) for scale in (2**-20, 1, 2**20)} == {0xC0FFEE123}
