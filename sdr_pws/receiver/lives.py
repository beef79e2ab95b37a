"""The life of each warning on one cell: when it was announced, began, completed, repeated and stopped."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from sdr_pws.cbs.warning import Segment

MAX_LIVES = 256
# A warning has stopped when it is absent from this much good listening, and from several of its own intervals.
_LEAST_ABSENCE_S, _ABSENT_INTERVALS = 5.0, 4
_PAGING_PAUSE_S = 1.0

Key = tuple[int, int, int]


@dataclass
class Life:
    paging_t: float | None
    scheduled_t: float | None
    first_segment_t: float
    last_seen_t: float
    complete_t: float | None = None
    off_schedule: bool = False
    segment_count: int | None = None
    copies: Counter[int] = field(default_factory=Counter)
    longest_interval_s: float = 0.0
    absent_s: float = 0.0

    def timing(self, key: Key, stopped: bool) -> dict[str, Any]:
        """The fields of a WarningTimingEvent."""
        numbers = range(self.segment_count or max(self.copies) + 1)
        return {
            **dict(zip(("sib", "message_id", "serial_number"), key, strict=True)),
            "paging_t": self.paging_t,
            "scheduled_t": self.scheduled_t,
            "first_segment_t": self.first_segment_t,
            "complete_t": self.complete_t,
            "last_seen_t": self.last_seen_t,
            "repeats": min(self.copies[number] for number in numbers),
            "stopped": stopped,
            "missing_segments": () if self.complete_t is not None else tuple(n for n in numbers if not self.copies[n]),
        }


class Lives:
    """Each method that ends lives yields their timings."""

    def __init__(self) -> None:
        self._lives: dict[Key, Life] = {}
        self._scheduled_t: dict[int, float] = {}
        self._paged_t: dict[int, tuple[float, float]] = {}  # the first and last time of each SIB's latest paging

    def paged(self, t: float, sibs: tuple[int, ...]) -> None:
        for sib in sibs:
            first_t, last_t = self._paged_t.get(sib, (t, t))
            self._paged_t[sib] = (first_t if t - last_t < _PAGING_PAUSE_S else t), t
        for (sib, _, _), life in self._lives.items():
            if sib in sibs and life.paging_t is None:
                life.paging_t = self._paged_t[sib][0]

    def scheduled(self, t: float, sibs: tuple[int, ...]) -> Iterator[dict[str, Any]]:
        """SIB1 has changed, and now lists these."""
        dropped = set(self._scheduled_t) - set(sibs)
        self._scheduled_t = {sib: self._scheduled_t.get(sib, t) for sib in sibs}
        for key, life in list(self._lives.items()):
            if key[0] in dropped:
                yield self._end(key, stopped=True)
            elif life.scheduled_t is None:
                life.scheduled_t = self._scheduled_t.get(key[0])
        for sib in dropped:
            self._paged_t.pop(sib, None)

    def heard(self, t: float, segment: Segment) -> Life:
        key = segment.sib, segment.message_id, segment.serial_number
        life = self._lives.pop(key, None) or Life(self._paging_before(t, key[0]), self._scheduled_t.get(key[0]), t, t)
        self._lives[key] = life
        life.longest_interval_s = max(life.longest_interval_s, min(t - life.last_seen_t, life.absent_s + 1))
        life.first_segment_t, life.last_seen_t = min(life.first_segment_t, t), max(life.last_seen_t, t)
        life.absent_s = 0.0
        life.copies[segment.number] += 1
        if segment.last:
            life.segment_count = segment.number + 1
        return life

    def listened(self, duration_s: float, longest_period_s: float) -> Iterator[dict[str, Any]]:
        """This much more has passed in which any warning on the air would have been heard."""
        for key, life in list(self._lives.items()):
            life.absent_s += duration_s
            # Warnings that share a message take turns in its windows.
            interval_s = max(life.longest_interval_s, longest_period_s * len(self._lives))
            if life.absent_s > max(_LEAST_ABSENCE_S, _ABSENT_INTERVALS * interval_s):
                yield self._end(key, stopped=True)

    def end(self, keep: int = 0) -> Iterator[dict[str, Any]]:
        """All but the `keep` that were heard last, which may be on the air still."""
        while len(self._lives) > keep:
            yield self._end(next(iter(self._lives)), stopped=False)

    def _paging_before(self, t: float, sib: int) -> float | None:
        """The start of paging that may be a new warning's: it is still going on, or no earlier warning followed it."""
        if sib not in self._paged_t:
            return None
        first_t, last_t = self._paged_t[sib]
        taken = any(
            life.paging_t == first_t and life.first_segment_t < t - _PAGING_PAUSE_S for life in self._lives.values()
        )
        return None if taken and t - last_t > _PAGING_PAUSE_S else first_t

    def _end(self, key: Key, stopped: bool) -> dict[str, Any]:
        return self._lives.pop(key).timing(key, stopped)
