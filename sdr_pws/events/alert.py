"""What the handset decided."""

from dataclasses import dataclass

from sdr_pws.events.base import Event


@dataclass(frozen=True, kw_only=True)
class AlertEvent(Event):
    """The handset's decision on a warning. `reason` is a code, and `explanation` the same as a sentence."""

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
