"""What the page tells of reception, kept up from the events in bounded memory."""

import math
import time
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from sdr_pws import events
from sdr_pws.events.base import plain
from sdr_pws.events.reception import SignalQuality
from sdr_pws.outputs.web.text import passages
from sdr_pws.safetext import one_line

MAX_CELLS = 32
MAX_BROADCASTS = 100
MAX_NOTES = 8
SINR_POINTS = 120
# Twice the longest SI period: a warning that is still sent has been heard again by then.
ON_AIR_S = 10.24
# Measurements come each second. An older one says nothing of now.
MEASUREMENT_LASTS_S = 3.0

_Key = tuple[int | None, int, int, int]


@dataclass
class _Cell:
    facts: dict[str, Any]
    sinr_db: deque[float | None] = field(default_factory=lambda: deque(maxlen=SINR_POINTS))
    lost: bool = False
    conclusive_t: float | None = None


@dataclass
class Broadcast:
    """One warning on one cell, from its first segment to the handset's decision."""

    number: int
    key: _Key
    pci: int
    heard_t: float
    stopped_t: float | None = None
    segments: events.PartialWarning | None = None
    warning: events.WarningEvent | None = None
    alert: events.AlertEvent | None = None

    def to_dict(self) -> dict[str, Any]:
        _, sib, message_id, serial_number = self.key
        row: dict[str, Any] = {"id": self.number, "pci": self.pci, "sib": sib, "message_id": message_id}
        row |= {"serial_number": serial_number, "segments": plain(self.segments), "whole": self.warning is not None}
        if warning := self.warning:
            row |= {"t": warning.t, "utc": plain(warning.utc), "area": plain(warning.area)}
            row |= {"passages": passages(warning.text or "", warning.language)}
        if alert := self.alert:
            names = ("presented", "reason", "update", "alert_class", "distance_outside_m")
            row["decision"] = {name: getattr(alert, name) for name in names}
            row["decision"]["explanation"] = one_line(alert.explanation)
            row["passages"] = passages(alert.text or "", alert.language)
        return row


class Board:
    """Not thread-safe. `revision` counts the changes to `broadcasts` and to the handset, which are rare and large."""

    def __init__(self) -> None:
        self.revision = 0
        self.broadcasts: deque[Broadcast] = deque(maxlen=MAX_BROADCASTS)
        self.summary: events.SummaryEvent | None = None
        self._t = 0.0
        self._utc_at_zero: datetime | None = None
        self._fraction: float | None = None
        self._last_event_s = time.monotonic()
        self._cells: dict[int, _Cell] = {}
        self._notes: deque[dict[str, Any]] = deque(maxlen=MAX_NOTES)
        self._position: events.PositionEvent | None = None
        self._warnings = 0
        self._numbered = 0

    def handle(self, event: events.Event) -> None:
        self._t, self._last_event_s = max(self._t, event.t), time.monotonic()
        if event.utc:
            self._utc_at_zero = event.utc - timedelta(seconds=event.t)
        if not event.detail or isinstance(event, events.SegmentEvent | events.ReminderEvent):
            self.revision += 1
        match event:
            case events.ProgressEvent():
                self._fraction = event.fraction
            case events.PositionEvent():
                self._position = event
            case events.CellEvent():
                self._update_cell(event, "frequency_hz", "duplex", "prb", "ports").lost = False
            case events.Sib1Event():
                self._update_cell(event, "plmns", "tac", "cell_id", "band", "warning_sibs").conclusive_t = None
            case events.MeasurementEvent():
                self._measured(event)
            case events.CellLostEvent():
                self._update_cell(event).lost = True
            case events.SegmentEvent():
                self._heard(event).segments = event
            case events.WarningEvent():
                self._warnings += 1
                self._heard(event).warning = event
            case events.AlertEvent():
                self._decided(event)
            case events.WarningTimingEvent():
                for broadcast in self._named(_key(event.cell_index, event)):
                    broadcast.stopped_t = event.t if event.stopped else None
            case events.BlindEvent():
                self._blind(event)
            case events.NoticeEvent() if all(note.get("message") != one_line(event.message) for note in self._notes):
                self._notes.append({"t": event.t, "utc": plain(event.utc), "message": one_line(event.message)})
            case events.SummaryEvent():
                self.summary = event
                for report in event.cells:
                    self._update_cell(report, "verdict", "cause", "advice")

    def to_dict(self) -> dict[str, Any]:
        on_air = [each for each in self.broadcasts if each.stopped_t is None and self._t - each.heard_t <= ON_AIR_S]
        cells = [
            {**cell.facts, "trace_db": list(cell.sinr_db), "lost": cell.lost, "now": self._now(index, on_air)}
            for index, cell in self._cells.items()
        ]
        position, summary = self._position, self.summary
        placed = position and _finite(position.latitude) is not None and _finite(position.longitude) is not None
        return {
            "t": self._t,
            "utc": plain(self._utc_at_zero and self._utc_at_zero + timedelta(seconds=self._t)),
            "fraction": self._fraction,
            "idle_s": time.monotonic() - self._last_event_s,
            "cells": cells,
            "on_air": [broadcast.number for broadcast in on_air],
            "now": _overall({cell["now"] for cell in cells}),
            "warnings": summary.warnings if summary else self._warnings,
            "position": _values(position, "latitude", "longitude", "accuracy_m") if placed else None,
            "notes": list(self._notes),
            "summary": summary and _values(summary, "verdict", "cause", "advice", "blind_s", "interrupted"),
        }

    def _now(self, index: int, on_air: list[Broadcast]) -> str:
        """Silence is not safety: a cell is `quiet` only while its latest measurement rules warnings out."""
        cell, own = self._cells[index], [broadcast for broadcast in on_air if broadcast.key[0] == index]
        if cell.lost:
            return "lost"
        if any(broadcast.warning for broadcast in own):
            return "on_air"
        recent = cell.conclusive_t is not None and self._t - cell.conclusive_t <= MEASUREMENT_LASTS_S
        return "quiet" if recent and not own else "unsure"

    def _update_cell(self, event: Any, *names: str) -> _Cell:
        index = event.cell_index
        if index not in self._cells:
            if len(self._cells) >= MAX_CELLS:
                del self._cells[min(self._cells, key=lambda old: not self._cells[old].lost)]
            self._cells[index] = _Cell({"index": index, "pci": event.pci})
        if isinstance(event, SignalQuality):
            names += ("sinr_db", "rsrp_dbfs", "rsrq_db", "frequency_error_hz")
        self._cells[index].facts |= _values(event, *names)
        return self._cells[index]

    def _measured(self, event: events.MeasurementEvent) -> None:
        cell = self._update_cell(event, "frequency_hz", *(("plmns", "tac", "cell_id") if event.plmns else ()))
        cell.sinr_db.append(_finite(round(event.sinr_db, 1)))
        cell.lost, cell.conclusive_t = False, None
        for heard in event.on_air:
            for broadcast in self._named(_key(event.cell_index, heard))[-1:]:
                # The measurement in which a warning stops still lists it.
                if broadcast.stopped_t is None or broadcast.stopped_t < event.t - event.duration_s:
                    broadcast.heard_t, broadcast.stopped_t = event.t, None
        if event.conclusive and not event.on_air:
            cell.conclusive_t = event.t

    def _blind(self, event: events.BlindEvent) -> None:
        note = _values(event, "t", "utc", "pci", "duration_s")
        self._notes.append({**note, "blind": event.reason})
        for index, cell in self._cells.items():
            if event.cell_index in (None, index):
                cell.conclusive_t = None

    def _named(self, key: _Key) -> list[Broadcast]:
        return [broadcast for broadcast in self.broadcasts if broadcast.key == key]

    def _heard(self, event: events.SegmentEvent | events.WarningEvent) -> Broadcast:
        """A second whole warning of one name has other content, and so a row of its own."""
        key = _key(event.cell_index, event)
        earlier = self._named(key)
        if earlier and not (earlier[-1].warning and isinstance(event, events.WarningEvent)):
            earlier[-1].heard_t, earlier[-1].stopped_t = event.t, None
            return earlier[-1]
        self._numbered += 1
        self.broadcasts.append(Broadcast(self._numbered, key, event.pci, event.t))
        return self.broadcasts[-1]

    def _decided(self, alert: events.AlertEvent) -> None:
        """A duplicate is known at once, while the warning that it repeats may still wait for a position."""
        whole = [broadcast for broadcast in self._named(_key(alert.cell_index, alert)) if broadcast.warning]
        waiting = [broadcast for broadcast in whole if broadcast.alert is None and alert.reason != "duplicate"]
        if whole:
            (waiting[0] if waiting else whole[-1]).alert = alert


def _key(cell_index: int | None, named: Any) -> _Key:
    return cell_index, named.sib, named.message_id, named.serial_number


def _overall(cells: set[str]) -> str:
    return next((state for state in ("on_air", "unsure", "quiet") if state in cells), "searching")


def _finite(value: Any) -> Any:
    """JSON has no infinity, which is what silence measures in decibels."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _values(event: Any, *names: str) -> dict[str, Any]:
    return {name: _finite(plain(getattr(event, name))) for name in names}
