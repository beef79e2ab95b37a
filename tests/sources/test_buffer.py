import random

import numpy as np
import pytest

from sdr_pws.errors import InputError
from sdr_pws.sources.buffer import BlockBuffer, StreamClock
from sdr_pws.sources.device import RadioOptions, Span, choose_rate
from sdr_pws.sources.stream import SampleBlock, Tuning


def block(index, gap=None):
    return SampleBlock(np.zeros((24_000, 2), np.uint8), index / 100, Tuning(2.4e6), gap=gap)


def drain(buffer):
    return [(round(block.t * 100), block.gap) for block in iter(lambda: buffer.get(0), None)]


@pytest.mark.parametrize("limit", [{"max_s": 0.065}, {"max_bytes": 312_000}])
def test_a_full_buffer_drops_its_older_half(limit):
    buffer = BlockBuffer(**limit)
    assert [buffer.put(block(index)) for index in range(8)] == [True] * 6 + [False, True]
    assert drain(buffer) == [(4, "overflow"), (5, None), (6, None), (7, None)]


def test_a_dropped_retune_is_not_forgotten():
    buffer = BlockBuffer(max_s=0.065)
    for index in range(20):
        buffer.put(block(index, "retune" if index == 1 else None))
    assert drain(buffer)[0][1] == "retune"


@pytest.mark.parametrize("ppm", [-100, 100])
def test_the_clock_follows_a_drifting_radio_for_a_day(ppm):
    clock, rng = StreamClock(), random.Random(1)
    for second in range(1, 86_400):
        assert abs(clock.arrived(1 + ppm * 1e-6, 500 + second + rng.expovariate(50))) < 0.02
    before_s = clock.t
    clock.skip_to(500 + second + 7)
    assert clock.t - before_s == pytest.approx(7, abs=0.03)


def test_the_clock_notices_samples_that_never_came():
    clock = StreamClock()
    assert max(clock.arrived(0.09, tick / 10) for tick in range(400)) == pytest.approx(0.1, abs=0.01)


def points(*rates_hz):
    return [Span(rate, rate) for rate in rates_hz]


@pytest.mark.parametrize(
    ("rates", "chosen_mhz"),
    [
        ([Span(1e5, 61.44e6)], [1.92, 5.76, 11.52, 23.04]),
        ([Span(2e6, 20e6)], [3.84, 5.76, 11.52, 19.2]),
        ([Span(1e6, 20e6, 1e6)], [2, 5, 10, 20]),
        ([Span(2e6, 10e6)], [3.84, 5.76, 9.96, 9.96]),
        (points(2.5e6, 10e6), [2.5, 10, 10, 10]),
        (points(2e6, 3e6, 5e6, 6e6), [3, 6, 6, 6]),
    ],
)
def test_rates_for_cells_of_each_width(rates, chosen_mhz):
    assert [choose_rate(prb * 180e3, rates) / 1e6 for prb in (6, 25, 50, 100)] == chosen_mhz


def test_a_radio_too_slow_for_lte():
    with pytest.raises(InputError, match="cannot receive LTE"):
        choose_rate(1e6, points(768e3))


@pytest.mark.parametrize("options", [{"gain_db": float("nan")}, {"gain_db": 496}, {"ppm": float("nan")}, {"ppm": 5e4}])
def test_impossible_options(options):
    with pytest.raises(InputError):
        RadioOptions(**options)
