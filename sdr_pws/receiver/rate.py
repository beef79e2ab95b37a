"""Finds a recording's sample rate, where it is not stated or is stated wrongly."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.phy.ofdm import Samples
from sdr_pws.phy.pss_search import converted
from sdr_pws.receiver.acquisition import Lock
from sdr_pws.receiver.history import History
from sdr_pws.receiver.search import Search
from sdr_pws.receiver.tracker import Tracker
from sdr_pws.sources.stream import SampleBlock, Tuning

# LTE's own rates, and those that radios and their programs offer.
# fmt: off
USUAL_RATES_HZ = tuple(1e6 * rate for rate in (
    2.4, 1.92, 2.048, 2, 7.68, 15.36, 30.72, 10, 20, 3.84, 23.04, 8, 2.5, 2.56, 2.88, 3, 3.2, 4, 5, 5.76, 6, 6.25, 9,
    9.6, 11.52, 12, 12.5, 14, 15, 16, 18, 19.2, 24, 25, 28, 30, 32, 40, 46.08, 50, 56, 60, 61.44,
))
# fmt: on
PROBE_SAMPLES = 1 << 22
_CORRELATED_SAMPLES, _SPUR_BINS = 1 << 20, 1 << 10
_RATES_TRIED = 5
_SEARCHED_S = 0.1


def find_rate(values: NDArray[Any], center_hz: float | None = None) -> float | None:
    """The usual rate at which a cell's MIB decodes from these stored samples [n, 2], if there is one."""
    for rate_hz in _likeliest_rates(values):
        if _shows_cell(SampleBlock(values[: int(_SEARCHED_S * rate_hz)], 0.0, Tuning(rate_hz, center_hz))):
            return rate_hz
    return None


def _shows_cell(block: SampleBlock) -> bool:
    history, trackers = History(), list[Tracker]()
    history.add(block)

    def adopt(lock: Lock) -> None:
        trackers.append(Tracker(history, lock.cell, lock.mirrored, lock.clock, lock.meter))

    Search(history, trackers.copy, adopt).advance(final=True)
    return bool(trackers)


def _likeliest_rates(values: NDArray[Any]) -> Iterator[float]:
    """A cyclic prefix repeats one symbol later, which is a different number of samples at each rate."""
    count = min(len(values), _CORRELATED_SAMPLES) // _SPUR_BINS * _SPUR_BINS
    if not count:
        return
    powers = np.abs(scipy.fft.fft(converted(Samples(values, 0.0, 1.0), 0, count))).reshape(-1, _SPUR_BINS) ** 2
    # DC and spurs correlate at every lag, so they are cut down to the bins round them.
    correlation = np.abs(scipy.fft.ifft(np.minimum(powers, 8 * np.median(powers, axis=1, keepdims=True)).ravel()))
    likeness = {rate_hz: correlation[round(rate_hz / SUBCARRIER_HZ) % count] for rate_hz in USUAL_RATES_HZ}
    yield from sorted(likeness, key=lambda rate_hz: -likeness[rate_hz])[:_RATES_TRIED]
