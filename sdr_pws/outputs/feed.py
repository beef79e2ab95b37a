"""The base of outputs that talk to the outside, which may be slow, broken or away. None can stall or end reception."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from sdr_pws.events import AlertEvent, Event, WarningEvent
from sdr_pws.outputs.wording import counted

# Is told a code and a sentence, from any thread.
Notify = Callable[[str, str], None]

_REPEAT_NOTICE_S = 60.0


class Feed(ABC):
    """Delivers events in order on a thread of its own, from a queue of at most `capacity`.

    A full queue drops its oldest detail event, failing that its oldest ordinary one, and warnings and alerts last.
    `close` waits for the queue to empty, and gives up when one delivery takes longer than `patience_s`.
    A subclass calls this constructor last, since the thread starts here.
    """

    def __init__(self, name: str, notify: Notify, *, capacity: int = 10_000, patience_s: float = 5.0) -> None:
        self.name = name
        self.abandoned = threading.Event()
        self._notify, self._capacity, self._patience_s = notify, capacity, patience_s
        self._queues: tuple[deque[tuple[int, Event]], ...] = (deque(), deque(), deque())  # The least valued first.
        self._changed = threading.Condition()
        self._accepted = self._lost = self._attempted = 0
        self._busy = self._closing = False
        self._noticed_s: dict[str, float] = {}
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    @abstractmethod
    def wants(self, event: Event) -> bool: ...

    @abstractmethod
    def deliver(self, event: Event, sequence: int) -> None:
        """On the feed's thread. `sequence` numbers the wanted events from 0. An exception costs only this event."""

    @abstractmethod
    def finish(self) -> None:
        """On the feed's thread, after the last delivery."""

    def unconfirmed(self) -> int:
        """How many events have been through `deliver` and are not yet known to have arrived."""
        return 0

    def handle(self, event: Event) -> None:
        if not self.wants(event):
            return
        rank = 2 if isinstance(event, WarningEvent | AlertEvent) else 0 if event.detail else 1
        with self._changed:
            self._queues[rank].append((self._accepted, event))
            self._accepted += 1
            if self._waiting() > self._capacity:
                next(filter(None, self._queues)).popleft()
                self._lost += 1
                self.tell("feed_overflow", f"{self._capacity} events are waiting, so the oldest are being dropped")
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        try:
            attempted = -1
            while self._thread.is_alive() and attempted != self._attempted:
                attempted = self._attempted
                self._thread.join(self._patience_s)
        finally:
            with self._changed:
                lost = self._lost + self._waiting() + self._busy + self.unconfirmed()
                self.abandoned.set()
            self._thread.join(0.5)
        if lost:
            self._notify("feed_lost", f"{self.name}: {counted(lost, 'event')} could not be delivered.")

    def tell(self, code: str, clause: str) -> None:
        """Tell the user; what keeps happening is told once a minute."""
        now_s = time.monotonic()
        if now_s - self._noticed_s.get(code, now_s - _REPEAT_NOTICE_S) >= _REPEAT_NOTICE_S:
            self._noticed_s[code] = now_s
            self._notify(code, f"{self.name}: {clause.rstrip('.')}.")

    def _waiting(self) -> int:
        return sum(map(len, self._queues))

    def _next(self) -> tuple[int, Event] | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting() or self._closing)
            self._busy = bool(self._waiting()) and not self.abandoned.is_set()
            return min(filter(None, self._queues), key=lambda queue: queue[0][0]).popleft() if self._busy else None

    def _run(self) -> None:
        while item := self._next():
            sequence, event = item
            delivered = self._attempt(self.deliver, event, sequence)
            with self._changed:
                self._attempted += 1
                self._lost += not delivered
                self._busy = False
        self._attempt(self.finish)

    def _attempt(self, step: Callable[..., None], *arguments: object) -> bool:
        try:
            step(*arguments)
        except Exception as error:
            self.tell("feed_failed", getattr(error, "strerror", None) or str(error) or type(error).__name__)
            return False
        return True
