"""A handset that the event stream drives while other threads look at it and press its buttons."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

from sdr_pws.cbs.warning import PublicWarning
from sdr_pws.errors import InputError
from sdr_pws.events import (
    AcknowledgementEvent,
    AlertEvent,
    Event,
    MeasurementEvent,
    PositionEvent,
    ReminderEvent,
    Sib1Event,
    SummaryEvent,
    WarningEvent,
)
from sdr_pws.handset.engine import Engine
from sdr_pws.handset.geofence import Position
from sdr_pws.handset.menu import MenuItem, build_menu, reminder_min
from sdr_pws.handset.policy import Policy
from sdr_pws.handset.presentation import attention
from sdr_pws.handset.profile import Profile
from sdr_pws.handset.queue import MAX_ALERTS, AlertQueue
from sdr_pws.handset.settings import Settings

_MAX_BROADCASTS = 2000
_NO_CELL = -1


@dataclass(frozen=True, kw_only=True)
class HandsetView:
    """The handset at one instant.

    `queue` is the unacknowledged alerts, the one on the screen first, and `history` the presented ones, newest first
    (those of earlier runs have `alert_id` 0). `waiting` counts the warnings that wait for a position, and `reminder` is
    the latest one.
    """

    t: float
    profile: Profile
    settings: Settings
    menu: tuple[MenuItem, ...]
    queue: tuple[AlertEvent, ...]
    history: tuple[AlertEvent, ...]
    reminder: ReminderEvent | None
    position: Position | None
    waiting: int


class Handset:
    """Decides as a phone does. Any method may be called from any thread.

    The methods that move time on return the events that follow, acknowledgements since the last such call among them.
    A choice that the named profile forbids raises InputError here. One that only a cell's own profile forbids is
    ignored on that network, with a NoticeEvent.
    """

    def __init__(self, settings: Settings | None = None, *, position: Position | None = None) -> None:
        self._lock = threading.RLock()
        self._engine = Engine(_policy(settings or Settings()))
        self._queue = AlertQueue()
        self._history: deque[AlertEvent] = deque(maxlen=MAX_ALERTS)
        self._reminder: ReminderEvent | None = None
        self._broadcasts: dict[tuple[int, ...], WarningEvent] = {}
        if position:
            self._engine.set_position(position)

    def handle(self, event: Event) -> list[Event]:
        """Take one event of the receiver's stream."""
        with self._lock:
            engine = self._engine
            engine.set_clock(event.t, event.utc)
            if isinstance(event, WarningEvent):
                self._remember_broadcast(event)
                engine.receive(event)
            elif isinstance(event, PositionEvent):
                engine.set_position(_position(event))
            elif isinstance(event, Sib1Event):
                engine.camp(event.plmns)
            elif isinstance(event, MeasurementEvent):
                for heard in event.on_air:
                    key = (event.cell_index, event.pci, heard.sib, heard.message_id, heard.serial_number)
                    if warning := self._broadcasts.get(key):
                        self._remember_broadcast(warning)
                        engine.receive(warning, repeat=True)
            elif isinstance(event, SummaryEvent):
                engine.settle()
            return self._take_events()

    def receive(
        self,
        warning: PublicWarning,
        *,
        t: float | None = None,
        utc: datetime | None = None,
        plmn: str | None = None,
        tac: int | None = None,
        cell_id: int | None = None,
    ) -> list[Event]:
        """Take a warning from any source, at `t` seconds (by default now), from a cell of `plmn` ("302-220")."""
        with self._lock:
            t = self._engine.t if t is None else t
            return self.handle(_from_cell(warning, t, utc, plmn, tac, cell_id))

    def locate(self, position: Position | None) -> list[Event]:
        """Set the position. None means that a fix may yet come, so warnings with an area wait for it."""
        with self._lock:
            self._engine.set_position(position)
            return self._take_events()

    def advance(self, t: float, utc: datetime | None = None) -> list[Event]:
        """Move the clock to `t` seconds, which ends waits and brings reminders."""
        return self.handle(Event(t=t, utc=utc))

    def settle(self) -> list[Event]:
        """End every wait for a position now."""
        with self._lock:
            self._engine.settle()
            return self._take_events()

    def restore(self, past: Iterable[tuple[WarningEvent, AlertEvent]]) -> None:
        """Remember earlier runs' warnings and the decisions on them, oldest first, as a phone does over a restart."""
        past = list(past)
        with self._lock:
            self._engine.restore(past)
            self._history.extend(replace(alert, alert_id=0) for _, alert in past if alert.presented)

    def acknowledge(self, alert_id: int | None = None) -> bool:
        """Dismiss this alert, or the one on the screen. False if it was not waiting."""
        with self._lock:
            alert = self._queue.remove(alert_id)
            if alert:
                self._engine.events.append(AcknowledgementEvent(**self._about(alert)))
            return alert is not None

    def change(self, **changes: Any) -> None:
        """Change settings as `Settings.changed` does. A wrong or forbidden one raises InputError and does nothing."""
        with self._lock:
            engine = self._engine
            policy = engine.policy.changed(engine.policy.settings.changed(**changes))
            asked = Settings().changed(**changes)
            for name, refusal in policy.on(engine.plmn).refusals.items():
                if name in (*asked.opt_in, *asked.opt_out):
                    raise InputError(refusal)
            engine.policy = policy

    def blank_copy(self) -> "Handset":
        """A handset with these settings that has received nothing, and knows neither the time nor its position."""
        blank = Handset()
        with self._lock:
            policy = self._engine.policy
            blank._engine.policy = policy.changed(policy.settings)
        return blank

    def view(self) -> HandsetView:
        with self._lock:
            engine = self._engine
            switches = engine.policy.on(engine.plmn)
            return HandsetView(
                t=engine.t,
                profile=switches.profile,
                settings=engine.policy.settings,
                menu=build_menu(switches, engine.policy.settings),
                queue=self._queue.in_order(),
                history=tuple(reversed(self._history)),
                reminder=self._reminder,
                position=engine.position,
                waiting=engine.waiting,
            )

    def _remember_broadcast(self, warning: WarningEvent) -> None:
        """A cell reports a warning once, but a phone gets every repeat, and alerts again when its window has passed."""
        key = (warning.cell_index, warning.pci, warning.sib, warning.message_id, warning.serial_number)
        self._broadcasts.pop(key, None)
        self._broadcasts[key] = warning
        if len(self._broadcasts) > _MAX_BROADCASTS:
            del self._broadcasts[next(iter(self._broadcasts))]

    def _about(self, alert: AlertEvent) -> dict[str, Any]:
        names = {"alert_id": alert.alert_id, "message_id": alert.message_id, "serial_number": alert.serial_number}
        return {"t": self._engine.t, "utc": self._engine.utc, **names}

    def _take_events(self) -> list[Event]:
        engine = self._engine
        events, engine.events = engine.events, []
        settings, profile = engine.policy.settings, engine.policy.on(engine.plmn).profile
        for event in events:
            if isinstance(event, AlertEvent) and event.presented:
                self._queue.add(event, profile)
                self._history.append(event)
        if alert := self._queue.due_reminder(engine.t, reminder_min(profile, settings), profile.first_reminder_min):
            sound = attention("notification", "reminder", settings, forced=False)
            self._reminder = ReminderEvent(**self._about(alert), **sound)
            events.append(self._reminder)
        return events


def with_alerts(events: Iterable[Event], handset: Handset | None = None) -> Iterator[Event]:
    """Every event, each followed by what the handset makes of it. The summary stays last."""
    handset = handset or Handset()
    for event in events:
        if isinstance(event, SummaryEvent):
            yield from handset.handle(event)
            yield event
        else:
            yield event
            yield from handset.handle(event)
    yield from handset.settle()


def decide(
    warning: PublicWarning,
    settings: Settings | None = None,
    *,
    position: Position | None = None,
    plmn: str | None = None,
    utc: datetime | None = None,
) -> AlertEvent:
    """What a handset that has had no other warning does with this one, here. A WarningEvent brings its own network."""
    t = warning.t if isinstance(warning, WarningEvent) else 0.0
    heard = _from_cell(warning, t, utc, plmn, None, None)
    engine = Engine(_policy(settings or Settings()))
    engine.set_clock(t, heard.utc)
    engine.set_position(position)
    engine.receive(heard)
    engine.settle()
    return next(event for event in engine.events if isinstance(event, AlertEvent))


def _policy(settings: Settings) -> Policy:
    policy = Policy(settings)
    policy.refuse_forbidden()
    return policy


def _from_cell(
    warning: PublicWarning, t: float, utc: datetime | None, plmn: str | None, tac: int | None, cell_id: int | None
) -> WarningEvent:
    values = {field.name: getattr(warning, field.name) for field in fields(warning)}
    given = {"utc": utc, "plmns": (plmn,) if plmn else None, "tac": tac, "cell_id": cell_id}
    values |= {name: value for name, value in given.items() if value is not None}
    return WarningEvent(**{"pci": _NO_CELL, **values, "t": t})


def _position(event: PositionEvent) -> Position | None:
    """A fix that is no place counts as none, and must not end reception."""
    if event.latitude is None or event.longitude is None:
        return None
    try:
        return Position(event.latitude, event.longitude, event.accuracy_m)
    except InputError:
        return None
