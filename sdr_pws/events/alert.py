"""What the handset decided, and what became of the alerts that it presented. docs/handset.md describes each field."""

from dataclasses import dataclass

from sdr_pws.events.base import Event


@dataclass(frozen=True, kw_only=True)
class Link:
    """A web address or phone number at `text[start:end]`, counted in code points. `href` is http, https or tel."""

    start: int
    end: int
    href: str


@dataclass(frozen=True, kw_only=True)
class AlertEvent(Event):
    """The handset's decision on a warning. `reason` is a code, and `explanation` the same as a sentence.

    `alert_id` numbers the decisions of a run. The fields from `timestamp` on say how the alert is presented, and keep
    their defaults when it is not.
    """

    event = "alert"
    sib: int
    message_id: int
    serial_number: int
    presented: bool
    title: str
    reason: str
    explanation: str
    profile: str
    text: str | None = None
    language: str | None = None
    pci: int | None = None
    cell_index: int | None = None
    alert_id: int = 0
    alert_class: str | None = None
    update: bool = False
    distance_outside_m: float | None = None
    timestamp: str | None = None
    popup: bool = False
    signal: str | None = None
    signal_duration_s: float | None = None
    volume: float = 0.0
    vibration: str | None = None
    flashes: int = 0
    speak: bool = False
    copy_allowed: bool = True
    links: tuple[Link, ...] = ()


@dataclass(frozen=True, kw_only=True)
class AlertScopedEvent(Event):
    """Something that followed the alert numbered `alert_id`."""

    alert_id: int
    message_id: int
    serial_number: int


@dataclass(frozen=True, kw_only=True)
class AcknowledgementEvent(AlertScopedEvent):
    """The user dismissed an alert."""

    event = "acknowledgement"


@dataclass(frozen=True, kw_only=True)
class ReminderEvent(AlertScopedEvent):
    """The alert on top is still unacknowledged. A reminder never uses the attention signal."""

    event = "reminder"
    detail = True
    signal: str | None
    volume: float
    vibration: str | None
