"""The stage that puts the receiver's position into the event stream."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Protocol, runtime_checkable

from sdr_pws.events import Event, MeasurementEvent, NoticeEvent, PositionEvent, SummaryEvent, WarningEvent
from sdr_pws.handset import Position

# The user is told of a position that stays unknown for this long, but no oftener than the second.
_TELL_AFTER_S, _TELL_EVERY_S = 5.0, 60.0


@runtime_checkable
class PositionSource(Protocol):
    """`notes` are sentences about what was assumed or left out."""

    @property
    def notes(self) -> Sequence[str]: ...

    def position_at(self, t: float, utc: datetime | None) -> Position | None:
        """At `t` seconds of signal, which is `utc` if that is known."""

    def why_unknown(self, utc: datetime | None) -> str: ...


@dataclass(frozen=True)
class Places:
    """Each (t, (latitude, longitude)) holds until the next. The list may grow as a recording is read."""

    places: Sequence[tuple[float, tuple[float, float]]]
    notes = ()

    def position_at(self, t: float, utc: datetime | None) -> Position | None:
        return next((Position(*place) for since_t, place in reversed(self.places) if since_t <= t), None)

    def why_unknown(self, utc: datetime | None) -> str:
        return "the recording gives none for this time"


def with_start_time(events: Iterable[Event], start: datetime | None) -> Iterator[Event]:
    """The events, as if the first sample was taken at `start`."""
    for event in events:
        yield replace(event, utc=start + timedelta(seconds=event.t)) if start else event


def with_position(events: Iterable[Event], source: PositionSource | None) -> Iterator[Event]:
    """The events, with the position at the start, once a second, and if it has changed, ahead of each warning and
    measurement.

    Even a fixed position is repeated, so that a collector which joins late learns it.
    """
    if source is None:
        yield from events
        return
    next_t, position, watch = -math.inf, None, _Watch(source)
    start: datetime | None = None
    for event in events:
        if event.utc:
            start = event.utc - timedelta(seconds=event.t)
        elif start is None and isinstance(event, NoticeEvent):  # It may come before any sample has.
            yield event
            continue
        if next_t == -math.inf:
            position, next_t = source.position_at(0.0, start), 1.0
            yield _event(0.0, start, position)
            yield from (NoticeEvent(t=0.0, utc=start, code="track", message=note) for note in source.notes)
        if event.t >= next_t or isinstance(event, WarningEvent | MeasurementEvent | SummaryEvent):
            utc = start and start + timedelta(seconds=event.t)
            earlier, position = position, source.position_at(event.t, utc)
            if event.t >= next_t or position != earlier:
                yield _event(event.t, utc, position)
            next_t = max(next_t, math.floor(event.t) + 1)
            yield from watch.notices(event, utc, known=position is not None)
        yield event


def _event(t: float, utc: datetime | None, position: Position | None) -> PositionEvent:
    if position is None:
        return PositionEvent(t=t, utc=utc, latitude=None, longitude=None)
    return PositionEvent(
        t=t, utc=utc, latitude=position.latitude, longitude=position.longitude, accuracy_m=position.accuracy_m
    )


class _Watch:
    """Remembers when the position was last known, and what the user has been told."""

    def __init__(self, source: PositionSource) -> None:
        self._source = source
        self._known_t: float | None = None
        self._told_t = -math.inf
        self._told = False

    def notices(self, event: Event, utc: datetime | None, *, known: bool) -> Iterator[NoticeEvent]:
        t = event.t
        if known:
            if self._told:
                yield NoticeEvent(t=t, utc=utc, code="position_known", message="The position is known now.")
            self._known_t, self._told = t, False
            return
        overdue = t - (self._known_t or 0.0) >= _TELL_AFTER_S and t - self._told_t >= _TELL_EVERY_S
        never_known = isinstance(event, SummaryEvent) and self._known_t is None
        if not self._told and (overdue or never_known):
            self._told, self._told_t = True, t
            message = f"The position is unknown: {self._source.why_unknown(utc)}."
            yield NoticeEvent(t=t, utc=utc, code="position_unknown", message=message)
