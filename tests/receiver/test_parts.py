"""The receiver's small parts, each alone."""

import numpy as np
import pytest

from sdr_pws.fec import turbo
from sdr_pws.receiver import history as history_module
from sdr_pws.receiver.budget import Budget, Share
from sdr_pws.receiver.clock import Clock, Fix
from sdr_pws.receiver.combiner import Combiner
from sdr_pws.receiver.history import History
from sdr_pws.receiver.spans import Spans
from sdr_pws.sources.stream import SampleBlock, Tuning

RATE_HZ = 2e6


def counting_block(t, gap=None):
    """10 ms whose I is each sample's number."""
    values = np.zeros((20_000, 2), np.float32)
    values[:, 0] = round(t * RATE_HZ) + np.arange(20_000)
    values.flags.writeable = False
    return SampleBlock(values, t, Tuning(RATE_HZ), gap=gap)


def test_history_joins_blocks_but_never_across_a_gap():
    history = History()
    for n in range(6):
        history.add(counting_block(n / 100, "overflow" if n == 4 else None))
    samples, _ = history.between(0.0095, 0.0305, mirrored=False)
    assert samples.t <= 0.0095 < 0.0305 <= samples.t + len(samples.values) / RATE_HZ
    assert np.array_equal(samples.values[:, 0], round(samples.t * RATE_HZ) + np.arange(len(samples.values)))
    assert history.between(0.0395, 0.0405, mirrored=False) is None
    assert history.between(0.0595, 0.0605, mirrored=False) is None


def test_history_is_bounded_in_time_and_in_bytes(monkeypatch):
    history = History()
    for n in range(600):
        history.add(counting_block(n / 100))
    assert history.start_t == pytest.approx(2.0, abs=0.02)
    monkeypatch.setattr(history_module, "MAX_BYTES", 10 * 160_000)
    history.add(counting_block(6.0))
    assert history.start_t == pytest.approx(5.91)


def test_the_clock_learns_its_rate_and_is_not_bent_by_a_jump_or_a_wild_delay():
    rng, clock = np.random.default_rng(0), Clock(Fix(0, 0.0, 1.0, 0.0))
    for step in range(1, 200):
        index = 10 * step
        true_t = index * 1e-3 * (1 + 30e-6) + (4e-6 if step > 100 else 0) + (6e-6 if step == 50 else 0)
        clock.correct(
            index, true_t - clock.fix.time_of(index) + rng.normal(0, 5e-8), 5e-8, 70 - clock.fix.carrier_hz, 20
        )
        if step > 20:
            assert clock.fix.clock - 1 == pytest.approx(30e-6, abs=1e-6)
    assert (clock.fix.t, clock.fix.carrier_hz) == (pytest.approx(true_t, abs=1e-7), pytest.approx(70, abs=1))


def test_spans_find_holes_in_any_order_and_keep_few():
    spans = Spans(0.0)
    for start_t, stop_t in [(3, 4), (0.5, 1), (0.9, 2)]:
        spans.add(start_t, stop_t)
    assert spans.holes(6.0) == (3.5, 2.0)
    for n in range(10, 5000):
        spans.add(n, n + 0.75)
    assert spans.holes(5000.0) == (pytest.approx(7.5 + 4990 * 0.25), 6.0)
    assert len(spans._open) < 12


def test_fruitless_searching_dwindles_and_a_block_revives_it():
    history = History()
    share = Share(Budget(history), urgent=True)

    def work_ms_in(second):
        done = 0
        for index in range(1000 * second, 1000 * second + 1000, 10):
            history.end_t = index / 1000
            while share.searches_left(index):
                share.charge(1.0)
                done += 1
        return done

    work_ms = [work_ms_in(second) for second in range(60)]
    assert (work_ms[0] > 400, max(work_ms[1:]) < 120, 0 < work_ms[-1] < 10) == (True, True, True)
    share.reward(60_000)
    assert work_ms_in(60) > 80


def copy_of(block, rng, snr=0.06):
    signs = 1 - 2 * turbo.encode(block).astype(np.float32)
    return (2 * snr * signs + 2 * snr**0.5 * rng.standard_normal(len(signs))).astype(np.float32)


def test_the_combiner_sorts_blocks_that_take_turns_and_differ_in_one_bit():
    rng, combiner = np.random.default_rng(2), Combiner()
    first = rng.bytes(85)
    blocks = [first, first[:-1] + bytes([first[-1] ^ 1]), bytes([first[0] ^ 128]) + first[1:]]
    decoded = [combiner.add(copy_of(blocks[n % 3], rng), window=n) for n in range(60)]
    assert all(block in (None, blocks[n % 3]) for n, block in enumerate(decoded))
    assert decoded[:12] == [None] * 12
    assert set(decoded[-9:]) >= set(blocks)


def test_the_combiner_makes_nothing_of_noise_that_claims_to_be_sure():
    rng, combiner = np.random.default_rng(3), Combiner()
    noise = (rng.normal(0, 6, 3 * turbo.stream_length(56)).astype(np.float32) for _ in range(1500))
    assert not any(combiner.add(soft, window=n // 4) for n, soft in enumerate(noise))


def test_a_crc_alone_is_no_proof():
    block = b"sixteen octets.."
    soft = 8 - 16 * turbo.encode(block).astype(np.float32)
    soft[len(soft) // 3 :] = 0
    assert turbo.decode(soft) == block
    assert Combiner().decode(soft) is None
