"""A recording's events, kept so that they can be watched again at a person's pace."""

import threading
from collections.abc import Iterator

from sdr_pws import events

MAX_EVENTS = 50_000
SPEEDS = (0.1, 1, 10, 100, 1000)
_STEP_S = 0.1
# The handset makes its own again, the clock is made anew, and the page shows no blocks.
_NOT_KEPT = (
    events.AlertEvent,
    events.AcknowledgementEvent,
    events.ReminderEvent,
    events.ProgressEvent,
    events.BlockEvent,
)


class Tape:
    """Holds the whole of a run or nothing, since a part could decide otherwise."""

    def __init__(self) -> None:
        self.too_long = False
        self._events: list[events.Event] = []

    @property
    def duration_s(self) -> float | None:
        """None unless it holds a run that has ended."""
        return self._events[-1].t if self._events and isinstance(self._events[-1], events.SummaryEvent) else None

    def add(self, event: events.Event) -> None:
        if self.too_long or isinstance(event, _NOT_KEPT):
            return
        if isinstance(event, events.NoticeEvent) and event.code == "setting_refused":
            return
        self._events.append(event)
        if len(self._events) > MAX_EVENTS:
            self.too_long, self._events = True, []

    def play(self, speed: float, hurry: threading.Event) -> Iterator[events.Event]:
        """The events at `speed` times the signal's pace, with its clock. Once `hurry` is set nothing waits."""
        t, duration_s = 0.0, self.duration_s or 1.0
        for event in self._events:
            while t < event.t and not hurry.wait(_STEP_S):
                t += _STEP_S * speed
                if t < event.t:
                    yield events.ProgressEvent(t=t, fraction=t / duration_s)
            yield event
