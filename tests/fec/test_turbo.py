import json

import numpy as np
import pytest

from sdr_pws.fec import turbo
from sdr_pws.fec.crc import attach_crc24
from sdr_pws.fec.interleaver import QPP, permutation
from sdr_pws.phy.dci import BLOCK_BITS_1A, BLOCK_BITS_1C
from tests.fec.channel import noisy, sure
from tests.support import shared

BLOCK_BITS = sorted({*BLOCK_BITS_1A[0], *BLOCK_BITS_1A[1], *BLOCK_BITS_1C})


def constituent(bits):
    """TS 36.212 figure 5.1.3-2: x and z, each with its three termination bits."""
    d1 = d2 = d3 = 0
    x, z = [], []
    for bit in [*bits, None, None, None]:
        x.append(d2 ^ d3 if bit is None else bit)
        entering = x[-1] ^ d2 ^ d3
        z.append(entering ^ d1 ^ d3)
        d1, d2, d3 = entering, d1, d2
    assert (d1, d2, d3) == (0, 0, 0)
    return x, z


def specified(block):
    c = np.unpackbits(np.frombuffer(attach_crc24(block), np.uint8)).tolist()
    k = len(c)
    f1, f2 = QPP[k]
    (x, z), (x2, z2) = constituent(c), constituent([c[(f1 * i + f2 * i * i) % k] for i in range(k)])
    return [
        *(*x[:k], x[k], z[k + 1], x2[k], z2[k + 1]),
        *(*z[:k], z[k], x[k + 2], z2[k], x2[k + 2]),
        *(*z2[:k], x[k + 1], z[k + 2], x2[k + 1], z2[k + 2]),
    ]


def test_the_interleaver_table_is_the_specifications():
    table = json.loads(shared("reference/lte-tables.json").read_text())["qpp"]
    assert {k: (f1, f2) for k, f1, f2 in table if k <= max(BLOCK_BITS) + 24} == QPP


def test_every_interleaver_is_a_permutation():
    assert permutation(40)[:6].tolist() == [0, 13, 6, 19, 12, 25]
    for k in QPP:
        assert sorted(permutation(k)) == list(range(k))


@pytest.mark.parametrize("block_bits", BLOCK_BITS)
def test_every_broadcast_size_is_coded_as_specified_and_survives_noise(block_bits):
    rng = np.random.default_rng(block_bits)
    block = rng.bytes(block_bits // 8)
    coded = turbo.encode(block)
    assert coded.tolist() == specified(block)
    assert len(coded) == 3 * turbo.stream_length(block_bits)
    assert turbo.decode(noisy(coded, 0, rng)) == block


@pytest.mark.parametrize(("eb_n0_db", "least", "most"), [(1.3, 97, 100), (-1.0, 0, 0)])
def test_the_waterfall_lies_between_the_shannon_limit_and_1_3_db(eb_n0_db, least, most):
    rng, decoded = np.random.default_rng(1), 0
    for _ in range(100):
        block = rng.bytes(125)
        found = turbo.decode(noisy(turbo.encode(block), eb_n0_db - 10 * np.log10(3), rng))
        assert found in (block, None)
        decoded += found == block
    assert least <= decoded <= most


def test_half_of_the_bits_may_be_unseen():
    rng = np.random.default_rng(2)
    for _ in range(20):
        block = rng.bytes(75)
        soft = sure(turbo.encode(block))
        soft[rng.random(len(soft)) < 0.5] = 0
        assert turbo.decode(soft) == block


def test_copies_that_fail_alone_decode_together():
    rng = np.random.default_rng(3)
    block = rng.bytes(75)
    copies = [noisy(turbo.encode(block), -8, rng) for _ in range(4)]
    assert [turbo.decode(copy) for copy in copies] == [None] * 4
    assert turbo.decode(sum(copies)) == block


def test_neither_noise_nor_silence_is_a_block():
    rng, size = np.random.default_rng(4), 3 * turbo.stream_length(56)
    assert turbo.decode(np.zeros(size, np.float32)) is None
    assert turbo.decode(np.ones(size, np.float32)) is None
    assert {turbo.decode(4 * rng.standard_normal(size, np.float32)) for _ in range(1000)} == {None}
