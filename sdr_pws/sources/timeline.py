"""Gives a recording's samples their time, across capture segments between which time may have been lost."""

from datetime import datetime, timedelta
from typing import Any

from numpy.typing import NDArray

from sdr_pws.sources.layout import Segment
from sdr_pws.sources.stream import SampleBlock, Tuning

# A stamp may be this far from the count of samples before we believe that some were lost.
_STAMP_JITTER_S = 2e-3
_CLOCK_ERROR = 200e-6
# A longer jump is a restarted or damaged counter: a gap of unknown length.
_LONGEST_GAP_S = 366 * 86400.0


class Timeline:
    """Remembers where the next sample lies in time, in UTC and in the radio's own count."""

    def __init__(self, rate_hz: float) -> None:
        self._tuning = Tuning(rate_hz)
        self._samples = 0
        self._lost_s = 0.0
        self._stamp: tuple[datetime, float] | None = None
        self._index_lead = 0  # the radio's count less the file's
        self._gap: str | None = None

    @property
    def t(self) -> float:
        return self._samples / self._tuning.rate_hz + self._lost_s

    def enter(self, segment: Segment) -> None:
        jump_s = self._jump_s(segment) if self._samples else 0.0
        retuned = segment.center_hz not in (None, self._tuning.center_hz)
        if self._samples:
            self._gap = "retune" if retuned else segment.gap or ("segment" if jump_s else self._gap)
        if 0 < jump_s < _LONGEST_GAP_S:
            self._lost_s += jump_s
        if retuned:
            self._tuning = Tuning(self._tuning.rate_hz, segment.center_hz)
        if segment.utc:
            self._stamp = segment.utc, self.t
        if segment.global_index is not None:
            self._index_lead = segment.global_index - segment.first_sample

    def block(self, samples: NDArray[Any]) -> SampleBlock:
        utc = self._stamp and self._stamp[0] + timedelta(seconds=min(self.t - self._stamp[1], 100 * _LONGEST_GAP_S))
        block = SampleBlock(samples, self.t, self._tuning, utc, self._gap)
        self._samples += len(samples)
        self._gap = None
        return block

    def _jump_s(self, segment: Segment) -> float:
        if segment.global_index is not None:
            return (segment.global_index - segment.first_sample - self._index_lead) / self._tuning.rate_hz
        if not segment.utc or not self._stamp:
            return 0.0
        stamp, stamp_t = self._stamp
        jump_s = (segment.utc - stamp).total_seconds() - (self.t - stamp_t)
        resolution_s = _STAMP_JITTER_S if segment.utc.microsecond or stamp.microsecond else 1.0
        return jump_s if abs(jump_s) >= resolution_s + _CLOCK_ERROR * (self.t - stamp_t) else 0.0
