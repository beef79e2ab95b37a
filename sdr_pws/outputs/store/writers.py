"""One function for each kind of event that is stored. Each runs inside a transaction."""

import json
import sqlite3
from collections.abc import Callable
from typing import Any

from sdr_pws.events import (
    AcknowledgementEvent,
    AlertEvent,
    Event,
    MeasurementEvent,
    PositionEvent,
    SummaryEvent,
    WarningEvent,
    WarningTimingEvent,
)
from sdr_pws.events.base import plain

_PLACE = ("latitude", "longitude", "accuracy_m")
_MEASURED = (
    *("duration_s", "pci", "cell_index", "frequency_hz", "tac", "cell_id"),
    *("rsrp_dbfs", "rsrq_db", "sinr_db", "blocks_read", "blocks_failed", "conclusive"),
)


def encodable(text: str) -> str:
    """SQLite takes only UTF-8, which has no place for the lone surrogates of odd file names and broken UTF-16."""
    return text.encode(errors="replace").decode()


def _storable(value: Any) -> Any:
    """SQLite would keep one of numpy's numbers as a blob."""
    return encodable(value) if isinstance(value, str) else value.item() if hasattr(value, "item") else value


def _as_json(value: Any) -> str:
    return json.dumps(value, default=_storable)


def insert(connection: sqlite3.Connection, table: str, run_id: int, event: Event, /, **columns: Any) -> None:
    """Add a row with these columns, and the run, `t` and `utc` that every table of events has."""
    row = {"run_id": run_id, "t": event.t, "utc": plain(event.utc), **columns}
    values = list(map(_storable, row.values()))
    connection.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", values)


def _write_warning(connection: sqlite3.Connection, run_id: int, warning: WarningEvent) -> None:
    names = ("pci", "cell_index", "sib", "message_id", "serial_number", "text", "data", "area_data")
    columns = {name: getattr(warning, name) for name in names}
    plmn = warning.plmns[0] if warning.plmns else None
    insert(connection, "warnings", run_id, warning, **columns, plmn=plmn, event=_as_json(warning.to_dict()))


def _write_decision(connection: sqlite3.Connection, run_id: int, alert: AlertEvent) -> None:
    # After a restart, a trigger can present a warning of one of the sensor's earlier runs.
    warning = connection.execute(
        """SELECT warnings.id FROM warnings JOIN runs ON runs.id = run_id
        WHERE message_id = ?2 AND serial_number = ?3 AND sib = ?4 AND pci = ?5 AND cell_index = ?6
            AND (run_id = ?1 OR (live AND sensor = (SELECT sensor FROM runs WHERE id = ?1 AND live)))
        ORDER BY run_id = ?1 DESC, text IS ?7 DESC, warnings.id DESC LIMIT 1""",
        (
            *(run_id, alert.message_id, alert.serial_number, alert.sib, alert.pci, alert.cell_index),
            alert.text and encodable(alert.text),
        ),
    ).fetchone()
    columns = {name: getattr(alert, name) for name in ("alert_id", "presented", "reason")}
    warning_id = warning[0] if warning else None
    insert(connection, "decisions", run_id, alert, **columns, warning_id=warning_id, event=_as_json(alert.to_dict()))


def _write_acknowledgement(connection: sqlite3.Connection, run_id: int, event: AcknowledgementEvent) -> None:
    connection.execute(
        "UPDATE decisions SET acknowledged_t = ? WHERE run_id = ? AND alert_id = ?", (event.t, run_id, event.alert_id)
    )


def _write_summary(connection: sqlite3.Connection, run_id: int, summary: SummaryEvent) -> None:
    values = (summary.verdict, _as_json(summary.to_dict()), run_id)
    connection.execute("UPDATE runs SET verdict = ?, summary = ? WHERE id = ?", values)


def _write_timing(connection: sqlite3.Connection, run_id: int, timing: WarningTimingEvent) -> None:
    insert(connection, "timings", run_id, timing, message_id=timing.message_id, event=_as_json(timing.to_dict()))


def _write_position(connection: sqlite3.Connection, run_id: int, position: PositionEvent) -> None:
    insert(connection, "positions", run_id, position, **{name: getattr(position, name) for name in _PLACE})


def _write_measurement(connection: sqlite3.Connection, run_id: int, measurement: MeasurementEvent) -> None:
    place = connection.execute(
        f"SELECT {', '.join(_PLACE)} FROM positions WHERE run_id = ? AND t <= ? ORDER BY t DESC, id DESC LIMIT 1",
        (run_id, float(measurement.t)),
    ).fetchone()
    columns = {name: getattr(measurement, name) for name in _MEASURED} | dict(zip(_PLACE, place or (), strict=False))
    on_air = _as_json([[heard.sib, heard.message_id, heard.serial_number] for heard in measurement.on_air])
    insert(connection, "measurements", run_id, measurement, **columns, plmns=" ".join(measurement.plmns), on_air=on_air)


WRITERS: dict[type[Event], Callable[[sqlite3.Connection, int, Any], None]] = {
    WarningEvent: _write_warning,
    AlertEvent: _write_decision,
    AcknowledgementEvent: _write_acknowledgement,
    SummaryEvent: _write_summary,
    WarningTimingEvent: _write_timing,
    PositionEvent: _write_position,
    MeasurementEvent: _write_measurement,
}
