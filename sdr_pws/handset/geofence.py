"""Whether a position is in a warning's area (TS 22.268 6.2), by the geometry that Android uses."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from sdr_pws.cbs.warning import Circle, LatLon, Polygon
from sdr_pws.errors import InputError

EARTH_RADIUS_M = 6_371_000.0
# Rounding must not put a point of an edge outside.
_ON_EDGE_M = 1e-3


@dataclass(frozen=True)
class Position:
    """Degrees north and east, and the radius of their uncertainty."""

    latitude: float
    longitude: float
    accuracy_m: float | None = None

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            raise InputError(f"{self.latitude},{self.longitude} is no place; give latitude, then longitude, in degrees")


def distance_outside_m(area: Iterable[Polygon | Circle], latitude: float, longitude: float) -> float:
    """Metres from a point to the nearest shape, on a sphere: 0 inside or on an edge, and infinite with no shapes."""
    point = (latitude, longitude)
    distances = (
        _great_circle_m(point, shape.center) - shape.radius_m
        if isinstance(shape, Circle)
        else _outside_polygon_m(shape.points, point)
        for shape in area
    )
    nearest = min(distances, default=math.inf)
    return nearest if nearest > _ON_EDGE_M else 0.0


def usable_shapes(area: Iterable[Polygon | Circle]) -> tuple[Polygon | Circle, ...]:
    """A polygon with no corners is nowhere, and must not withhold an alert from everyone."""
    return tuple(shape for shape in area if isinstance(shape, Circle) or shape.points)


def judge(distance_m: float, accuracy_m: float | None, tolerance_m: float) -> str | None:
    """`inside_area`, `near_area` or `outside_area`, or None when this fix is too rough to tell."""
    if distance_m == 0:
        return "inside_area"
    if tolerance_m == 0:
        return "outside_area"
    accuracy_m = accuracy_m or 0.0
    if distance_m <= tolerance_m and accuracy_m <= tolerance_m:
        return "near_area"
    return None if distance_m <= accuracy_m else "outside_area"


def _great_circle_m(a: LatLon, b: LatLon) -> float:
    north, east = math.radians(b[0] - a[0]), math.radians(b[1] - a[1])
    cosines = math.cos(math.radians(a[0])) * math.cos(math.radians(b[0]))
    haversine = math.sin(north / 2) ** 2 + cosines * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_M * math.asin(math.sqrt(min(1.0, max(0.0, haversine))))


def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180


def _outside_polygon_m(corners: Sequence[LatLon], point: LatLon) -> float:
    if not corners:
        return math.inf
    # Each edge takes the short way round, so longitudes run on past 180 degrees without a jump.
    ring = [corners[0]]
    for latitude, longitude in corners[1:]:
        ring.append((latitude, ring[-1][1] + _wrapped(longitude - ring[-1][1])))
    middle = (min(corner[1] for corner in ring) + max(corner[1] for corner in ring)) / 2
    point = (point[0], middle + _wrapped(point[1] - middle))
    edges = list(zip(ring, ring[1:] + ring[:1], strict=True))
    if sum(_winding(start, end, point) for start, end in edges):
        return 0.0
    return min(_to_edge_m(start, end, point) for start, end in edges)


def _winding(start: LatLon, end: LatLon, point: LatLon) -> int:
    """The edge's share of the winding number round the point, in plain degrees."""
    left = (end[1] - start[1]) * (point[0] - start[0]) - (point[1] - start[1]) * (end[0] - start[0])
    if start[0] <= point[0] < end[0] and left > 0:
        return 1
    return -1 if end[0] <= point[0] < start[0] and left < 0 else 0


def _to_edge_m(start: LatLon, end: LatLon, point: LatLon) -> float:
    """The edge's nearest point is found on a plane that is true at `point`, and then measured on the sphere."""
    squeeze = math.cos(math.radians(point[0])) ** 2
    north, east = end[0] - start[0], end[1] - start[1]
    length = north**2 + squeeze * east**2
    along = ((point[0] - start[0]) * north + squeeze * (point[1] - start[1]) * east) / length if length else 0.0
    shares = (0.0, min(1.0, max(0.0, along)), 1.0)
    return min(_great_circle_m(point, (start[0] + share * north, start[1] + share * east)) for share in shares)
