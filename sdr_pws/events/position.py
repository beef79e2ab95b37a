"""Where the receiver is."""

from dataclasses import dataclass

from sdr_pws.events.base import Event


@dataclass(frozen=True, kw_only=True)
class PositionEvent(Event):
    """The position from now until the next such event, in degrees. Both are None when it has become unknown."""

    event = "position"
    detail = True
    latitude: float | None
    longitude: float | None
    accuracy_m: float | None = None
