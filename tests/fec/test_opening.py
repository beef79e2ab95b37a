import numpy as np
import pytest

from sdr_pws.fec import ratematch, turbo
from sdr_pws.fec.opening import STEPS, opening_places, opening_ratio
from tests.fec.channel import bits_of, noisy, sure


def sent(block, version, count):
    length = turbo.stream_length(8 * len(block))
    return ratematch.match(turbo.encode(block), ratematch.turbo_order(length, version), count)


def ratio(received, block_bits, version):
    return opening_ratio(received, opening_places(block_bits)[version], turbo.stream_length(block_bits))


def parity_of(bits):
    """TS 36.212 5.1.3.2.1: g0 = 1 + D^2 + D^3 feeds back, and g1 = 1 + D + D^3 forwards."""
    registers, parity = [0, 0, 0], []
    for bit in bits:
        fed = bit ^ registers[1] ^ registers[2]
        parity.append(fed ^ registers[0] ^ registers[2])
        registers = [fed, *registers[:2]]
    return parity


@pytest.mark.parametrize("block_bits", [32, 96, 296, 2216])
@pytest.mark.parametrize("version", range(4))
def test_the_places_hold_the_blocks_bits_and_their_first_parity(block_bits, version):
    block, steps = np.random.default_rng(0).bytes(block_bits // 8), min(block_bits, STEPS)
    bits = bits_of(int.from_bytes(block), block_bits)[:steps]
    picked = sent(block, version, 3 * turbo.stream_length(block_bits))[opening_places(block_bits)[version, :steps]]
    assert picked.T.tolist() == [bits, parity_of(bits)]


@pytest.mark.parametrize("seed", range(5))
def test_the_ratio_is_the_mean_over_every_opening(seed):
    rng, steps, length = np.random.default_rng(seed), 9, turbo.stream_length(32)
    received = noisy(sent(rng.bytes(4), 1, 2 * 3 * length), -6, rng)
    places = opening_places(32)[1, :steps]
    soft = received.reshape(2, -1).sum(axis=0)[places]
    openings = np.array([(bits, parity_of(bits)) for n in range(2**steps) for bits in [bits_of(n, steps)]])
    expected = (1 + (1 - 2 * openings) * (soft / np.sqrt(soft**2 + 3)).T).prod(axis=(1, 2)).mean()
    assert opening_ratio(received, places, length) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("block_bits", "steps"), [(32, 56), (296, STEPS), (2216, STEPS)])
def test_sure_bits_double_the_ratio_at_each_step_without_overflow(block_bits, steps):
    received = sure(sent(np.random.default_rng(0).bytes(block_bits // 8), 0, 3 * turbo.stream_length(block_bits)), 1e4)
    assert np.log2(ratio(received, block_bits, 0)) == pytest.approx(steps, abs=0.01)


@pytest.mark.parametrize("version", range(4))
def test_only_the_true_size_and_version_stand_out(version):
    rng = np.random.default_rng(version)
    received = noisy(sent(rng.bytes(37), version, 1200), 0, rng)
    likely = [(size, v) for size in (256, 280, 296, 328) for v in range(4) if ratio(received, size, v) > 2**12]
    assert likely == [(296, version)]


def test_unseen_bits_say_nothing():
    assert ratio(np.zeros(1000, np.float32), 296, 0) == ratio(np.zeros(0, np.float32), 296, 0) == 1


@pytest.mark.parametrize("scale", [0.3, 1, 3, 30])
def test_random_bits_of_any_size_keep_within_the_stated_bound(scale):
    rows = (scale * np.random.default_rng(0).standard_normal((2000, 972))).astype(np.float32)
    ratios = np.array([ratio(row, 296, 0) for row in rows])
    for bound in (4, 32, 1000):
        assert (ratios > bound).mean() <= 1 / bound
