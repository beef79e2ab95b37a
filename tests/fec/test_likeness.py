import numpy as np
import pytest

from sdr_pws.fec import turbo
from sdr_pws.fec.likeness import gather_alike, likeness
from tests.fec.channel import noisy, sure

BLOCK = np.random.default_rng(0).bytes(125)
LENGTH = turbo.stream_length(8 * len(BLOCK))


def flipped(bit):
    return (int.from_bytes(BLOCK) ^ 1 << bit).to_bytes(len(BLOCK))


def copy(block, es_n0_db, rng):
    return noisy(turbo.encode(block), es_n0_db, rng)


def test_it_is_near_the_exact_log_odds_of_the_parity_bits():
    rng = np.random.default_rng(1)
    first, second = copy(BLOCK, -8, rng), copy(BLOCK, -8, rng)
    exact = np.log1p(np.tanh(first / 2) * np.tanh(second / 2))[LENGTH:].sum()
    assert likeness(first, second) == pytest.approx(exact, rel=0.1)
    assert likeness(first, second) == pytest.approx(likeness(second, first))


@pytest.mark.parametrize("es_n0_db", [-7, 0, 10])
def test_copies_of_one_block_are_alike_and_those_of_two_are_not(es_n0_db):
    rng = np.random.default_rng(2)
    for _ in range(20):
        first = copy(BLOCK, es_n0_db, rng)
        assert likeness(first, copy(BLOCK, es_n0_db, rng)) > 10
        assert likeness(first, copy(rng.bytes(len(BLOCK)), es_n0_db, rng)) < -10


def test_blocks_that_differ_in_one_bit_are_nearly_always_told_apart():
    rng = np.random.default_rng(3)
    first = copy(BLOCK, -4, rng)
    scores = np.array([likeness(first, copy(flipped(bit), -4, rng)) for bit in range(8 * len(BLOCK))])
    assert (scores > 0.5).mean() < 0.03


def test_copies_that_share_no_parity_bits_say_nothing():
    first, second = sure(turbo.encode(BLOCK)), sure(turbo.encode(BLOCK))
    first[LENGTH::2] = second[LENGTH + 1 :: 2] = 0
    assert likeness(first, second) == 0


def test_a_few_sure_but_wrong_bits_cost_little():
    rng = np.random.default_rng(4)
    first, second = copy(BLOCK, -6, rng), copy(BLOCK, -6, rng)
    before = likeness(first, second)
    first[-5:], second[-5:] = 1e4, -1e4
    assert before - 20 < likeness(first, second) < before


@pytest.mark.parametrize("seed", range(5))
def test_the_copies_of_the_last_block_are_gathered_and_decode_where_none_does_alone(seed):
    rng = np.random.default_rng(seed)
    blocks = [*rng.permutation([0, 0, 0, 0, 1, 1, 1, 2, 2]).tolist(), 0]
    choices = BLOCK, flipped(990), rng.bytes(len(BLOCK))
    copies, chosen = np.stack([copy(choices[n], -8, rng) for n in blocks]), np.ones(len(blocks), bool)
    untouched = copies.copy()
    total = gather_alike(copies, chosen)
    assert chosen.tolist() == [n == 0 for n in blocks]
    np.testing.assert_allclose(total, copies[chosen].sum(axis=0), atol=1e-5)
    assert (turbo.decode(copies[-1]), turbo.decode(total)) == (None, BLOCK)
    assert (copies == untouched).all()


def test_a_copy_with_nothing_in_common_with_the_last_joins_through_another():
    whole, rng = sure(turbo.encode(BLOCK)), np.random.default_rng(5)
    half = rng.random(len(whole)) < 0.5
    chosen = np.zeros(3, bool)
    gather_alike(np.stack([whole * half, whole * ~half]), chosen[1:])
    assert chosen.tolist() == [False, False, True]
    gather_alike(np.stack([whole * half, whole, whole * ~half]), chosen)
    assert chosen.all()
