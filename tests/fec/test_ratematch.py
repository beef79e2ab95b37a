"""Against TS 36.212 5.1.4, followed step by step with None for <NULL>."""

import math

import numpy as np
import pytest

from sdr_pws.fec import ratematch, turbo
from sdr_pws.fec.interleaver import QPP
from tests.fec.channel import sure

# Table 5.1.4-1 is the reversal of five bits, and table 5.1.4-2 is the same from its middle.
TURBO_PATTERN = [int(f"{column:05b}"[::-1], 2) for column in range(32)]
CONVOLUTIONAL_PATTERN = TURBO_PATTERN[16:] + TURBO_PATTERN[:16]


def padded_streams(d):
    rows = math.ceil(d / 32)
    return rows, [[None] * (32 * rows - d) + list(range(i * d, (i + 1) * d)) for i in range(3)]


def by_columns(y, rows, pattern):
    return [y[32 * row + column] for column in pattern for row in range(rows)]


def selected(w, k0, count):
    return [bit for j in range(4 * len(w)) if (bit := w[(k0 + j) % len(w)]) is not None][:count]


def specified_turbo(d, version, count):
    rows, y = padded_streams(d)
    size = 32 * rows
    v0, v1 = by_columns(y[0], rows, TURBO_PATTERN), by_columns(y[1], rows, TURBO_PATTERN)
    v2 = [y[2][(TURBO_PATTERN[k // rows] + 32 * (k % rows) + 1) % size] for k in range(size)]
    w = v0 + [bit for pair in zip(v1, v2, strict=True) for bit in pair]
    return selected(w, rows * (2 * math.ceil(len(w) / (8 * rows)) * version + 2), count)


@pytest.mark.parametrize("version", range(4))
def test_turbo_bits_are_sent_in_the_specified_order(version):
    for k in QPP:
        count = 4 * k
        sent = ratematch.match(np.arange(3 * (k + 4)), ratematch.turbo_order(k + 4, version), count)
        assert sent.tolist() == specified_turbo(k + 4, version, count), k


@pytest.mark.parametrize("count", [72, 288])
def test_convolutional_bits_are_sent_in_the_specified_order(count):
    for d in range(24, 70):
        rows, y = padded_streams(d)
        w = [bit for stream in y for bit in by_columns(stream, rows, CONVOLUTIONAL_PATTERN)]
        assert ratematch.match(np.arange(3 * d), ratematch.convolutional_order(d), count).tolist() == selected(
            w, 0, count
        )


@pytest.mark.parametrize("count", [0, 1, 100, 251, 252, 253, 1000])
def test_repeated_bits_add_up_and_punctured_ones_are_zero(count):
    received = np.random.default_rng(count).standard_normal(count, np.float32)
    order = ratematch.turbo_order(84, 2)
    expected = np.bincount(np.resize(order, count), received, minlength=252)
    np.testing.assert_allclose(ratematch.unmatch(received, order), expected, atol=1e-5)


def test_redundancy_versions_too_short_alone_decode_together():
    block = np.random.default_rng(1).bytes(75)
    orders = [ratematch.turbo_order(turbo.stream_length(600), version) for version in range(4)]
    copies = [ratematch.unmatch(sure(ratematch.match(turbo.encode(block), order, 400)), order) for order in orders]
    assert [turbo.decode(copy) for copy in copies] == [None] * 4
    assert turbo.decode(sum(copies)) == block
