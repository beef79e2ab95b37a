"""Distances and outlines on the WGS 84 ellipsoid.

A handset works on a sphere, which puts a circle of 30 km out by up to 0.1 mile, so it cannot be the measure of itself.
As on a handset, a polygon's edges are straight in latitude and longitude.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.errors import InputError

try:
    import pyproj
    import shapely
except ImportError:
    raise InputError("coverage needs pyproj and shapely; install them with: pip install pyproj shapely") from None

GEOD = pyproj.Geod(ellps="WGS84")
_WORLD = shapely.box(-180, -90, 180, 90)
_CIRCLE_POINTS = 360
_EDGE_STEP_DEGREES = 0.01
_MAX_EDGE_STEPS = 2000

Floats = NDArray[np.float64]


def distances_outside_m(area: Sequence[Polygon | Circle], latitudes: ArrayLike, longitudes: ArrayLike) -> Floats:
    """From each point to the nearest shape, and 0 inside one."""
    places, index = np.unique(np.column_stack([longitudes, latitudes]).astype(float), axis=0, return_inverse=True)
    east, north = places.T
    nearest = np.full(len(places), np.inf)
    for shape in area:
        if isinstance(shape, Circle):
            distances = _from_point(shape.center[1], shape.center[0], east, north)[1] - shape.radius_m
        else:
            distances = _outside_polygon_m(shape, east, north)
        nearest = np.minimum(nearest, distances.clip(0))
    return nearest[index.ravel()]


def path_length_m(latitudes: Sequence[float], longitudes: Sequence[float]) -> float:
    return float(GEOD.line_length(longitudes, latitudes)) if len(latitudes) > 1 else 0.0


def outline(area: Sequence[Polygon | Circle]) -> Any:
    """The area as a shapely MultiPolygon in longitude and latitude, cut at 180 degrees and wound as GeoJSON asks."""
    shapes = [_disc(shape) if isinstance(shape, Circle) else _filled(_ring(shape)) for shape in area]
    pieces = [_WORLD & shifted(shape, turn) for shape in shapes for turn in (-360, 0, 360)]
    return shapely.MultiPolygon([shapely.geometry.polygon.orient(part) for part in polygons(shapely.union_all(pieces))])


def polygons(geometry: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def shifted(geometry: Any, east_degrees: float) -> Any:
    return shapely.transform(geometry, lambda points: points + np.array([east_degrees, 0]))


def _from_point(longitude: float, latitude: float, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """Azimuths in degrees, and distances."""
    azimuths, _, distances = GEOD.inv([longitude] * len(east), [latitude] * len(east), east.tolist(), north.tolist())
    return np.array(azimuths), np.array(distances)


def _towards(longitude: float, latitude: float, azimuths: Floats, distances: Floats) -> tuple[Floats, Floats]:
    count = len(azimuths)
    east, north, _ = GEOD.fwd([longitude] * count, [latitude] * count, azimuths.tolist(), distances.tolist())
    return np.array(east), np.array(north)


def _ring(polygon: Polygon) -> Floats:
    """Closed, as (longitude, latitude), with each edge the short way round."""
    north, east = np.array(polygon.points, float).T
    ring = np.column_stack([np.unwrap(east, period=360), north])
    return np.vstack([ring, ring[:1]])


def _filled(ring: Floats) -> Any:
    """An outline may cross itself or enclose nothing."""
    return shapely.MultiPolygon(polygons(shapely.make_valid(shapely.Polygon(ring))) if len(ring) > 3 else [])


def _outside_polygon_m(polygon: Polygon, east: Floats, north: Floats) -> Floats:
    ring = _ring(polygon)
    middle = (ring.min(axis=0) + ring.max(axis=0)) / 2
    inside = shapely.contains_xy(_filled(ring), middle[0] + (east - middle[0] + 180) % 360 - 180, north)

    def on_plane(east: Floats, north: Floats) -> Floats:
        azimuths, distances = _from_point(middle[0], middle[1], east, north)
        return np.column_stack([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))]) * distances[:, None]

    # The nearest point of the edge is found on an equidistant plane, and then measured on the ellipsoid.
    edge = shapely.LineString(ring)
    if edge.length:
        edge = edge.segmentize(max(_EDGE_STEP_DEGREES, edge.length / _MAX_EDGE_STEPS))
    edge = shapely.LineString(on_plane(*shapely.get_coordinates(edge).T))
    x, y = shapely.get_coordinates(shapely.shortest_line(edge, shapely.points(on_plane(east, north))))[::2].T
    foot_east, foot_north = _towards(middle[0], middle[1], np.degrees(np.arctan2(x, y)), np.hypot(x, y))
    distances = GEOD.inv(foot_east.tolist(), foot_north.tolist(), east.tolist(), north.tolist())[2]
    return np.where(inside, 0.0, distances)


def _disc(circle: Circle) -> Any:
    latitude, longitude = circle.center
    azimuths = np.linspace(0, 360, _CIRCLE_POINTS + 1)
    east, north = _towards(longitude, latitude, azimuths, np.full_like(azimuths, circle.radius_m))
    ring = np.column_stack([np.unwrap(east, period=360), north])
    poles = [pole for pole in (90, -90) if GEOD.inv(longitude, latitude, longitude, pole)[2] < circle.radius_m]
    if len(poles) == 1:
        return _filled(np.vstack([ring, [ring[-1, 0], poles[0]], [ring[0, 0], poles[0]]]))
    if poles:
        return _WORLD - shapely.union_all([shifted(_filled(ring), turn) for turn in (-360, 0, 360)])
    return _filled(ring)
