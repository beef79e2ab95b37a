"""What the API and the command line both put between the receiver and their callers."""

import math
from collections.abc import Iterable, Iterator
from datetime import timedelta
from numbers import Integral

from sdr_pws.errors import InputError
from sdr_pws.events import Event, PositionEvent
from sdr_pws.handset import Position

PCI_COUNT = 504


def checked_pcis(pcis: Iterable[int]) -> tuple[int, ...]:
    pcis = tuple(pcis)
    for pci in pcis:
        if not (isinstance(pci, Integral) and 0 <= pci < PCI_COUNT):
            raise InputError(f"no cell has the PCI {pci!r:.20}; a PCI is 0 to {PCI_COUNT - 1}")
    return pcis


def checked_seconds(seconds: float | None, what: str) -> float | None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"{what} of {seconds:g} s is impossible; give a number of seconds above zero")
    return seconds


def position_from(location: str | tuple[float, float] | None) -> Position | None:
    """From (latitude, longitude) in degrees, or the same written `LAT,LON`."""
    if location is None:
        return None
    try:
        latitude, longitude = map(float, location.split(",") if isinstance(location, str) else location)
    except (TypeError, ValueError):
        raise InputError(f"{location!r:.60} is not a location; write LAT,LON in degrees, as in 45.42,-75.70") from None
    return Position(latitude, longitude)


def with_position(events: Iterable[Event], position: Position | None) -> Iterator[Event]:
    """The events, led by a fixed position if there is one, so that the handset and every output know it."""
    for event in events:
        if position:
            start_utc = event.utc and event.utc - timedelta(seconds=event.t)
            yield PositionEvent(t=0.0, utc=start_utc, latitude=position.latitude, longitude=position.longitude)
            position = None
        yield event
