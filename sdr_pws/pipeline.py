"""What the API and the command line both put between the receiver and their callers."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING

from sdr_pws.errors import InputError
from sdr_pws.field.position import Places, PositionSource
from sdr_pws.handset import Position

if TYPE_CHECKING:
    from sdr_pws.sources.stream import Recording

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


def position_from(location: str | tuple[float, float] | PositionSource | None) -> PositionSource | None:
    """From a track, (latitude, longitude) in degrees, or the same written `LAT,LON`."""
    if location is None or isinstance(location, PositionSource):
        return location
    try:
        latitude, longitude = map(float, location.split(",") if isinstance(location, str) else location)
    except (TypeError, ValueError):
        raise InputError(f"{location!r:.60} is not a location; write LAT,LON in degrees, as in 45.42,-75.70") from None
    position = Position(latitude, longitude)
    return Places([(0.0, (position.latitude, position.longitude))])


def position_of_recording(recording: "Recording") -> PositionSource | None:
    return Places(recording.places) if recording.places else None
