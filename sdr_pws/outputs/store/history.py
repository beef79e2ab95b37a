"""Reading and deleting stored warnings."""

import json
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

from sdr_pws.errors import InputError
from sdr_pws.events import AlertEvent, Event, WarningEvent
from sdr_pws.events.base import plain
from sdr_pws.outputs.store.database import Run, Store, run_of
from sdr_pws.outputs.store.parse import event_from_dict

_MAX_RESTORED = 2000
_Kind = TypeVar("_Kind", bound=Event)

# A recording that gives no time counts as received when it was decoded.
_OF_TIME_AND_SENSOR = """(:since IS NULL OR coalesce(utc, started_utc) >= :since)
    AND (:before IS NULL OR coalesce(utc, started_utc) < :before)
    AND (:sensor IS NULL OR sensor = :sensor)"""
_CHOSEN = f"""FROM warnings JOIN runs ON runs.id = warnings.run_id
    WHERE (:ids IS NULL OR warnings.id IN (SELECT value FROM json_each(:ids)))
    AND {_OF_TIME_AND_SENSOR}
    AND (:message_id IS NULL OR message_id = :message_id)"""


@dataclass(frozen=True)
class Decision:
    """`acknowledged_t` is in the seconds of `alert.t`, and None while the alert is unacknowledged."""

    alert: AlertEvent
    acknowledged_t: float | None


@dataclass(frozen=True, kw_only=True)
class StoredWarning:
    """A warning from one cell, and the handset's decisions on it in order."""

    id: int
    run: Run
    warning: WarningEvent
    decisions: tuple[Decision, ...]

    def to_dict(self) -> dict[str, Any]:
        decisions = [{**item.alert.to_dict(), "acknowledged_t": item.acknowledged_t} for item in self.decisions]
        return {"id": self.id, "run": plain(self.run), "warning": self.warning.to_dict(), "decisions": decisions}


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which warnings are meant. None is no condition."""

    ids: Collection[int] | None = None
    since: datetime | None = None
    before: datetime | None = None
    sensor: str | None = None
    message_id: int | None = None

    @property
    def takes_measurements(self) -> bool:
        """Measurements and positions belong to a time and a sensor, and to no one warning."""
        return self.ids is None and self.message_id is None

    def parameters(self) -> dict[str, Any]:
        return {**plain(self), "ids": None if self.ids is None else json.dumps(list(self.ids))}


def count_warnings(store: Store, selection: Selection | None = None) -> int:
    with store.explained("read"):
        parameters = (selection or Selection()).parameters()
        return int(store.connection.execute(f"SELECT count(*) {_CHOSEN}", parameters).fetchone()[0])


def rows_of(table: str) -> str:
    """The clause that picks a table's rows by a selection's time and sensor."""
    return f"FROM {table} JOIN runs ON runs.id = run_id WHERE {_OF_TIME_AND_SENSOR}"


def count_measurements(store: Store, selection: Selection) -> int:
    """The measurements and positions that go with a selection."""
    tables = ("measurements", "positions") if selection.takes_measurements else ()
    with store.explained("read"):
        counts = (store.connection.execute(f"SELECT count(*) {rows_of(t)}", selection.parameters()) for t in tables)
        return sum(count.fetchone()[0] for count in counts)


def read_warnings(store: Store, selection: Selection | None = None, *, skip: int = 0) -> Iterator[StoredWarning]:
    """The warnings in the order that they were stored, but for the first `skip`."""
    with store.explained("read"):
        rows = store.connection.execute(
            f"SELECT warnings.id AS warning_id, event, runs.* {_CHOSEN} ORDER BY warnings.id LIMIT -1 OFFSET :skip",
            {**(selection or Selection()).parameters(), "skip": skip},
        )
        for row in rows:
            decisions = store.connection.execute(
                "SELECT event, acknowledged_t FROM decisions WHERE warning_id = ? ORDER BY id", (row["warning_id"],)
            )
            yield StoredWarning(
                id=row["warning_id"],
                run=run_of(row),
                warning=stored_event(store, WarningEvent, row["event"]),
                decisions=tuple(Decision(stored_event(store, AlertEvent, event), t) for event, t in decisions),
            )


def past_alerts(store: Store, sensor: str) -> list[tuple[WarningEvent, AlertEvent]]:
    """The latest decisions of a sensor's live runs, oldest first. A replay must never silence a real alert."""
    with store.explained("read"):
        rows = store.connection.execute(
            """SELECT warnings.event, decisions.event FROM decisions
            JOIN warnings ON warnings.id = warning_id JOIN runs ON runs.id = decisions.run_id
            WHERE live AND sensor = ? AND reason != 'duplicate' ORDER BY decisions.id DESC LIMIT ?""",
            (sensor, _MAX_RESTORED),
        ).fetchall()
    return [
        (stored_event(store, WarningEvent, warning), stored_event(store, AlertEvent, alert))
        for warning, alert in rows[::-1]
    ]


def delete_warnings(store: Store, selection: Selection) -> int:
    """Delete these warnings and the decisions on them, and say how many.

    A selection by time or sensor takes the measurements and positions too, and one with no condition the runs.
    """
    with store.explained("changed"):
        with store.transaction() as connection:
            statement = f"DELETE FROM warnings WHERE id IN (SELECT warnings.id {_CHOSEN})"
            deleted = connection.execute(statement, selection.parameters()).rowcount
            for table in ("measurements", "positions", "timings") if selection.takes_measurements else ():
                statement = f"DELETE FROM {table} WHERE id IN (SELECT {table}.id {rows_of(table)})"
                connection.execute(statement, selection.parameters())
            if selection == Selection():
                connection.execute("DELETE FROM runs")
        store.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # the log has copies of what was deleted
    return deleted


def stored_event(store: Store, kind: type[_Kind], text: str) -> _Kind:
    try:
        event = event_from_dict(json.loads(text))
        if not isinstance(event, kind):
            raise ValueError(f"not a {kind.event}")
    except (ValueError, TypeError) as error:
        raise InputError(f"history {str(store.path)!r} has a damaged {kind.event}: {error}") from None
    return event
