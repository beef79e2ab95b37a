"""The event stream into a history. Once it is open, no failure of it reaches the receiver."""

import socket
import sqlite3
import sys
import time
from collections.abc import Callable
from pathlib import Path

from sdr_pws.errors import InputError
from sdr_pws.events import AlertEvent, Event, WarningEvent
from sdr_pws.outputs.store.database import Store
from sdr_pws.outputs.store.history import past_alerts
from sdr_pws.outputs.store.writers import WRITERS
from sdr_pws.safetext import one_line

MAX_HELD_EVENTS = 10_000
RETRY_S = 5.0
# Reception waits no longer than this for another process's lock, once in RETRY_S.
_LOCK_WAIT_MS = 100
_LAST_LOCK_WAIT_MS = 3000


def _to_stderr(message: str) -> None:
    print(f"sdr-pws: {one_line(message)}", file=sys.stderr)


class StoreOutput:
    """Stores one run. An event is safe from a kill once `handle` returns.

    While the file cannot be written, events are held and tried again, and `on_problem` is told in a sentence.
    `sensor` is by default the machine's name, and `source` names the radio or recording.
    """

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        sensor: str | None = None,
        source: str = "",
        live: bool = False,
        on_problem: Callable[[str], None] = _to_stderr,
    ) -> None:
        self.store = Store(path)
        try:
            self.run = self.store.start_run(sensor=sensor or socket.gethostname(), source=source, live=live)
        except InputError:
            self.store.close()
            raise
        self.store.connection.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_MS}")
        self._on_problem = on_problem
        self._held: list[Event] = []
        self._lost = 0
        self._retry_at: float | None = None
        self._closed = False

    def past_alerts(self) -> list[tuple[WarningEvent, AlertEvent]]:
        """For `Handset.restore`: what this sensor's earlier live runs decided. A replay starts with nothing."""
        try:
            return past_alerts(self.store, self.run.sensor) if self.run.live else []
        except InputError as error:
            self._on_problem(f"{error}; earlier alerts may be presented again")
            return []

    def handle(self, event: Event) -> None:
        if type(event) in WRITERS:
            # Frequent events leave half of the room to warnings and decisions.
            if len(self._held) < (MAX_HELD_EVENTS // 2 if event.detail else MAX_HELD_EVENTS):
                self._held.append(event)
            else:
                self._lost += 1
        if self._held and (self._retry_at is None or time.monotonic() >= self._retry_at):
            self._flush()

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        if self._held:
            self.store.connection.execute(f"PRAGMA busy_timeout = {_LAST_LOCK_WAIT_MS}")
            self._flush()
        if lost := self._lost + len(self._held):
            self._tell(f"lacks events that could not be written: {lost}")
        self.store.close()

    def _flush(self) -> None:
        try:
            self._write_held()
        except sqlite3.Error as error:
            if self._retry_at is None:
                self._tell(f"cannot be written: {error}; reception goes on, and events are held until it can")
            self._retry_at = time.monotonic() + RETRY_S
        else:
            if self._retry_at is not None:
                self._tell("is being written again")
            self._retry_at = None

    def _write_held(self) -> None:
        precious = any(not event.detail for event in self._held)
        if not self._write(self._held):
            # One event that no table can hold must not keep the others out.
            while self._held:
                self._lost += not self._write(self._held[:1])
                del self._held[0]
        self._held = []
        if precious:
            self.store.sync()

    def _write(self, events: list[Event]) -> bool:
        """False if the events are at fault. Raises sqlite3.Error if the file is."""
        try:
            self.store.write(self.run, events)
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError, sqlite3.InterfaceError, OverflowError, TypeError):
            return False
        return True

    def _tell(self, what: str) -> None:
        self._on_problem(f"history {str(self.store.path)!r} {what}")
