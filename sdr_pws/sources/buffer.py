"""The bounded buffer between a radio's thread and the receiver, and the clock that stamps what goes into it."""

import math
import threading
import time
from collections import deque
from dataclasses import replace
from datetime import UTC, datetime

from sdr_pws.sources.stream import SampleBlock

BUFFER_S = 5.0
BUFFER_BYTES = 256 << 20
_CLOCK_WINDOW_S = 10.0


class BlockBuffer:
    """Never makes the radio wait. When full it drops its older half at once, so that reading stays in long runs."""

    def __init__(self, max_s: float = BUFFER_S, max_bytes: int = BUFFER_BYTES) -> None:
        self._max_s, self._max_bytes = max_s, max_bytes
        self._blocks: deque[SampleBlock] = deque()
        self._fill = 0.0
        self._ready = threading.Condition()

    def put(self, block: SampleBlock) -> bool:
        """Whether there was room, with nothing dropped."""
        with self._ready:
            self._blocks.append(block)
            self._fill += self._share(block)
            self._ready.notify()
            if self._fill <= 1:
                return True
            gaps = set()
            while self._fill > 0.5 and len(self._blocks) > 1:
                gaps.add(self._pop().gap)
            gaps.add(self._blocks[0].gap)
            self._blocks[0] = replace(self._blocks[0], gap="retune" if "retune" in gaps else "overflow")
            return False

    def get(self, timeout_s: float) -> SampleBlock | None:
        with self._ready:
            return self._pop() if self._ready.wait_for(lambda: self._blocks, timeout_s) else None

    def _pop(self) -> SampleBlock:
        block = self._blocks.popleft()
        self._fill = self._fill - self._share(block) if self._blocks else 0.0
        return block

    def _share(self, block: SampleBlock) -> float:
        return max((block.end_t - block.t) / self._max_s, block.samples.nbytes / self._max_bytes)


class StreamClock:
    """The signal's time, which counts samples, set against the computer's clocks.

    Samples arrive late by a varying delay and never early, so the least delay of a window ties the two together.
    Tying them anew in each window keeps UTC right over weeks, with a radio's clock 100 ppm off.
    """

    def __init__(self) -> None:
        self.t = 0.0
        self._origin_s: float | None = None  # the monotonic clock at t = 0
        self._window_origin_s = math.inf
        self._window_end_s = 0.0

    def arrived(self, duration_s: float, now_s: float) -> float:
        """Count samples. Gives the share of the last window by which they fell behind real time, when one ends."""
        self.t += duration_s
        origin_s = now_s - self.t
        if self._origin_s is None:
            self._origin_s, self._window_end_s = origin_s, now_s + _CLOCK_WINDOW_S
        self._origin_s = min(self._origin_s, origin_s)
        self._window_origin_s = min(self._window_origin_s, origin_s)
        if now_s < self._window_end_s:
            return 0.0
        shortfall = (self._window_origin_s - self._origin_s) / _CLOCK_WINDOW_S
        self._origin_s, self._window_origin_s = self._window_origin_s, math.inf
        self._window_end_s = now_s + _CLOCK_WINDOW_S
        return shortfall

    def skip_to(self, now_s: float) -> None:
        """Move on to this reading of the monotonic clock, after a loss whose length the radio does not know."""
        if self._origin_s is None:
            self._origin_s, self._window_end_s = now_s, now_s + _CLOCK_WINDOW_S
        self.t = max(self.t, now_s - self._origin_s)

    def utc(self, t: float) -> datetime:
        ago_s = 0.0 if self._origin_s is None else time.monotonic() - self._origin_s - t
        return datetime.fromtimestamp(time.time() - ago_s, UTC)
