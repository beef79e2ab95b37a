"""The typed events that make up the receiver's one output stream. docs/events.md describes each field."""

from sdr_pws.events.alert import AcknowledgementEvent, AlertEvent, Link, ReminderEvent
from sdr_pws.events.base import Event
from sdr_pws.events.position import PositionEvent
from sdr_pws.events.reception import (
    BlindEvent,
    BlockEvent,
    CellEvent,
    CellLostEvent,
    CellReport,
    MeasurementEvent,
    NoticeEvent,
    PagingEvent,
    PartialWarning,
    ProgressEvent,
    ScheduledMessage,
    SegmentEvent,
    Sib1Event,
    StatusEvent,
    SummaryEvent,
    WarningEvent,
    WarningId,
    WarningTimingEvent,
)

__all__ = [
    "AcknowledgementEvent",
    "AlertEvent",
    "BlindEvent",
    "BlockEvent",
    "CellEvent",
    "CellLostEvent",
    "CellReport",
    "Event",
    "Link",
    "MeasurementEvent",
    "NoticeEvent",
    "PagingEvent",
    "PartialWarning",
    "PositionEvent",
    "ProgressEvent",
    "ReminderEvent",
    "ScheduledMessage",
    "SegmentEvent",
    "Sib1Event",
    "StatusEvent",
    "SummaryEvent",
    "WarningEvent",
    "WarningId",
    "WarningTimingEvent",
]
