"""Spans of time in which something held, and the holes between them, in bounded memory."""

from bisect import insort
from typing import NamedTuple

from sdr_pws.receiver.history import MAX_SPAN_S

# No span is added further back than the history reaches.
_OPEN_S = 2 * MAX_SPAN_S


class Holes(NamedTuple):
    total_s: float = 0.0
    longest_s: float = 0.0

    def with_hole(self, length_s: float) -> "Holes":
        return Holes(self.total_s + length_s, max(self.longest_s, length_s)) if length_s > 0 else self


class Spans:
    def __init__(self, start_t: float) -> None:
        self.start_t = start_t
        self._settled, self._settled_t = Holes(), start_t
        self._open: list[list[float]] = []

    def add(self, start_t: float, stop_t: float) -> None:
        if self._open and self._open[-1][0] <= start_t <= self._open[-1][1]:
            self._open[-1][1] = max(self._open[-1][1], stop_t)
            return
        insort(self._open, [start_t, stop_t])
        while self._open[0][1] < start_t - _OPEN_S:
            first_t, last_t = self._open.pop(0)
            self._settled = self._settled.with_hole(first_t - self._settled_t)
            self._settled_t = max(self._settled_t, last_t)

    def holes(self, until_t: float) -> Holes:
        holes, reached_t = self._settled, self._settled_t
        for first_t, last_t in self._open:
            holes, reached_t = holes.with_hole(min(first_t, until_t) - reached_t), max(reached_t, last_t)
        return holes.with_hole(until_t - reached_t)
