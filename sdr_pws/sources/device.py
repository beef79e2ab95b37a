"""What each radio driver provides to the shared reader, and the choice of a sample rate."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from sdr_pws.errors import InputError
from sdr_pws.sources.stream import MAX_RATE_HZ, MIN_RATE_HZ, Tuning

BLOCK_S = 0.01
READ_TIMEOUT_S = 0.1
# Multiples of 1.92 MS/s at which a symbol's FFT is quick and every cyclic prefix is a whole number of samples.
_LTE_RATES_HZ = [factor * MIN_RATE_HZ for factor in (1, 2, 3, 4, 6, 8, 10, 12, 16, 24, 32)]
_SUBCARRIER_HZ = 15e3
# Room for the slopes of the radio's filters.
_RATE_MARGIN, _LEAST_MARGIN = 1.1, 1.05

Notify = Callable[[str, str], None]


@dataclass(frozen=True, kw_only=True)
class RadioOptions:
    """`gain_db` None is the radio's automatic gain, or the middle of its range if it has none."""

    gain_db: float | None = None
    antenna: str | None = None
    ppm: float = 0.0
    bias_tee: bool = False

    def __post_init__(self) -> None:
        if self.gain_db is not None and not -50 <= self.gain_db <= 150:
            raise InputError(f"a gain of {self.gain_db:g} dB is impossible; try 30, or leave it out")
        if not abs(self.ppm) <= 1000:
            raise InputError(f"a correction of {self.ppm:g} ppm is past the limit of 1000")


@dataclass(frozen=True)
class AttachedRadio:
    url: str
    label: str


@dataclass(frozen=True)
class Span:
    """From `low` to `high`, in steps of `step` if that is not zero."""

    low: float
    high: float
    step: float = 0.0

    def __contains__(self, value: float) -> bool:
        steps = (value - self.low) / self.step if self.step > 1 else 0.0
        return self.low - 0.5 <= value <= self.high + 0.5 and abs(steps - round(steps)) < 1e-6


@dataclass(frozen=True)
class Chunk:
    """Samples shaped as in a block, in memory of their own, and none after a timeout.

    `overflow` is true when samples were lost before these; `lost_s` is then how many seconds, if the radio knows.
    """

    samples: NDArray[Any]
    overflow: bool = False
    lost_s: float | None = None


class Device(Protocol):
    """One radio, used by one thread at a time. A failure is an OSError, and an unusable option an InputError."""

    name: str
    # The rates that it sustains and the frequencies that it reaches. The second is empty while they are unknown.
    rates: list[Span]
    centers: list[Span]
    # How long it can be left unread, or stay silent, with no loss.
    holds_s: float
    # How much of what it gives after `open`, and after `tune` has returned, belongs to an earlier tuning.
    stale_at_open_s: float
    stale_after_tune_s: float | None

    def open(self, notify: Notify) -> None:
        """Connect and apply the options, at first or after `close`."""

    def tune(self, tuning: Tuning) -> Tuning:
        """The tuning that the radio really took."""

    def read(self) -> Chunk:
        """What has come, waiting about READ_TIMEOUT_S at most. The first call starts the stream."""

    def close(self) -> None:
        """Never fails, and may be called again."""


def choose_rate(bandwidth_hz: float, rates: list[Span]) -> float:
    """The lowest rate that shows `bandwidth_hz`: a multiple of 1.92 MS/s if the radio has one, or else of 15 kHz."""
    needed_hz = min(max(bandwidth_hz * _RATE_MARGIN, MIN_RATE_HZ), MAX_RATE_HZ)
    candidates = {*_LTE_RATES_HZ}
    for span in rates:
        lowest_hz, highest_hz = max(span.low, needed_hz), min(span.high, MAX_RATE_HZ)
        candidates |= {span.low, highest_hz, math.ceil(lowest_hz / 120e3) * 120e3, highest_hz // 120e3 * 120e3}
        if span.step > 1:
            candidates.add(span.low + math.ceil((lowest_hz - span.low) / span.step) * span.step)
    usable = [rate for rate in candidates if MIN_RATE_HZ <= rate <= MAX_RATE_HZ and any(rate in s for s in rates)]
    if not usable:
        raise InputError(f"the radio has no sample rate from {MIN_RATE_HZ / 1e6:g} MS/s up, so it cannot receive LTE")
    enough = [rate for rate in usable if rate >= needed_hz]
    # Convenience is worth twice the samples, or a twentieth of the spectrum, and no more.
    near = [rate for rate in enough if rate <= 2 * min(enough)] or [r for r in usable if r >= 0.95 * max(usable)]
    if not set(near) & set(_LTE_RATES_HZ):
        near += [rate for rate in usable if rate in _LTE_RATES_HZ and bandwidth_hz * _LEAST_MARGIN <= rate < needed_hz]
    return min(near, key=lambda rate: (rate not in _LTE_RATES_HZ, rate % _SUBCARRIER_HZ != 0, abs(rate - needed_hz)))
