"""One report of a satellite receiver."""

import math
from typing import NamedTuple

from sdr_pws.handset import Position

# With no later fix, a position holds for this long, and is then unknown.
STALE_S = 3.0
# NMEA and GPX give only the dilution of precision. This is a usual range error for a receiver with no corrections.
METRES_PER_HDOP = 5.0


class Fix(NamedTuple):
    """`time_s` is seconds since 1970, in UTC. `position` is None when the receiver says that it has none."""

    time_s: float
    position: Position | None


def position_of(latitude: float, longitude: float, accuracy_m: float | None) -> Position | None:
    """None for what is no place, and for 0,0, which loggers write when they have no fix."""
    if not (abs(latitude) <= 90 and abs(longitude) <= 180) or latitude == longitude == 0:
        return None
    return Position(latitude, longitude, accuracy_m if accuracy_m and 0 < accuracy_m < math.inf else None)


def accuracy_of(hdop: str | None) -> float | None:
    try:
        return float((hdop or "").replace(",", ".")) * METRES_PER_HDOP
    except ValueError:
        return None
