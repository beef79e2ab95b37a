"""The last few seconds of samples, in their stored type, so that the receiver can go back over what it has passed."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdr_pws.jit import kernel
from sdr_pws.phy.ofdm import Samples
from sdr_pws.sources.stream import SAMPLE_LEVELS, SampleBlock, Tuning

MAX_BYTES = 128 << 20
MAX_SPAN_S = 4.0
# The DC offset and clipping are judged from all of a tuning's first block, then from a few samples now and then.
_FIRST_PROBE_SAMPLES, _PROBE_SAMPLES, _PROBE_INTERVAL_S = 1 << 18, 1 << 12, 0.09
_DC_MEMORY_SAMPLES = 1 << 17
# Times are known no better than this, and a symbol's prefix covers it.
_SLACK_S = 5e-6


@dataclass
class Stretch:
    """Samples that follow on from one another under one tuning. `center_hz` is zero where the source gives none."""

    tuning: Tuning
    center_hz: float
    start_t: float
    end_t: float
    scale: float
    zero: complex = 0j
    probed_samples: int = 0
    probed_t: float = -1.0


class History:
    """`clipped_share` is the share of recent values that lay at the ends of the converter's range."""

    def __init__(self) -> None:
        self.end_t = 0.0
        self.clipped_share = 0.0
        self.newest: Stretch | None = None
        self._blocks: list[tuple[NDArray[Any], Stretch]] = []
        self._starts_t: list[float] = []
        self._bytes = 0

    @property
    def start_t(self) -> float:
        return self._starts_t[0] if self._starts_t else self.end_t

    def add(self, block: SampleBlock) -> None:
        values, stretch, self.end_t = block.samples, self.newest, max(self.end_t, block.end_t)
        if not len(values):
            return
        if not stretch or block.gap or block.tuning != stretch.tuning or abs(block.t - stretch.end_t) > 1e-8:
            scale = 1 / SAMPLE_LEVELS[values.dtype][1]
            stretch = self.newest = Stretch(block.tuning, block.tuning.center_hz or 0.0, block.t, block.t, scale)
        stretch.end_t = block.end_t
        if block.t - stretch.probed_t > _PROBE_INTERVAL_S:
            self._probe(values, stretch)
            stretch.probed_t = block.t
        self._blocks.append((values, stretch))
        self._starts_t.append(block.t)
        self._bytes += values.nbytes
        while len(self._blocks) > 1 and (self._bytes > MAX_BYTES or block.t - self._starts_t[0] > MAX_SPAN_S):
            self._bytes -= self._blocks.pop(0)[0].nbytes
            del self._starts_t[0]

    def between(
        self, start_t: float, stop_t: float, mirrored: bool, margin_s: float = 0.0
    ) -> tuple[Samples, Stretch] | None:
        """Samples that include these times, and as much of the margins as follows on. None if any is missing."""
        starts_t, blocks = self._starts_t, self._blocks
        first = bisect_right(starts_t, start_t + _SLACK_S) - 1
        if first < 0 or stop_t - _SLACK_S > blocks[first][1].end_t:
            return None
        stretch, last = blocks[first][1], first
        start_t, stop_t = start_t - margin_s - _SLACK_S, stop_t + margin_s + _SLACK_S
        while first > 0 and starts_t[first] > start_t and blocks[first - 1][1] is stretch:
            first -= 1
        while last + 1 < len(blocks) and starts_t[last + 1] < stop_t and blocks[last + 1][1] is stretch:
            last += 1
        values, t, rate_hz = blocks[first][0], starts_t[first], stretch.tuning.rate_hz
        if last > first:
            skipped, kept = max(int((start_t - t) * rate_hz), 0), int((stop_t - starts_t[last]) * rate_hz) + 1
            between = (values for values, _ in blocks[first + 1 : last])
            values, t = np.concatenate([values[skipped:], *between, blocks[last][0][:kept]]), t + skipped / rate_hz
            values.flags.writeable = False  # as blocks are, or numba would compile each kernel twice
        return Samples(values, t, rate_hz, stretch.zero, stretch.scale, mirrored), stretch

    def exactly(self, start_t: float, stop_t: float, mirrored: bool) -> Samples | None:
        """The same, starting at `start_t`."""
        if not (held := self.between(start_t, stop_t, mirrored)):
            return None
        samples = held[0]
        skipped = max(int((start_t - samples.t) * samples.rate_hz), 0)
        return samples._replace(values=samples.values[skipped:], t=samples.t + skipped / samples.rate_hz)

    def _probe(self, values: NDArray[Any], stretch: Stretch) -> None:
        values = values[: _PROBE_SAMPLES if stretch.probed_samples else _FIRST_PROBE_SAMPLES]
        mean, clipped_share = _levels(values, SAMPLE_LEVELS[values.dtype][0])
        stretch.probed_samples = min(stretch.probed_samples, _DC_MEMORY_SAMPLES) + len(values)
        weight = len(values) / stretch.probed_samples
        stretch.zero += weight * (mean - stretch.zero)
        self.clipped_share += max(weight, 0.2) * (clipped_share - self.clipped_share)


@kernel
def _levels(values: NDArray[Any], zero: float) -> tuple[complex, float]:
    """The mean, and the share of values at the extremes. A converter of any width clips at its own largest value."""
    flat = values.reshape(-1)
    sum_i, sum_q, peak = 0.0, 0.0, np.float32(0)
    for n in range(len(values)):
        i, q = np.float32(flat[2 * n]) - np.float32(zero), np.float32(flat[2 * n + 1]) - np.float32(zero)
        sum_i, sum_q, peak = sum_i + float(i), sum_q + float(q), max(peak, abs(i), abs(q))
    extreme = 0
    for n in range(len(flat)):
        extreme += int(abs(np.float32(flat[n]) - np.float32(zero)) >= np.float32(0.99) * peak)
    # A faint signal that stirs only the lowest bits of an integer also spends much of its time at its extremes.
    faint = peak == 0 or (values.itemsize < 4 and peak < 16)
    return complex(zero + sum_i / len(values), zero + sum_q / len(values)), 0.0 if faint else extreme / len(flat)
