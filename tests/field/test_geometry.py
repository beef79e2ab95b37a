"""Distances, against values that are worked out without pyproj or shapely."""

import math

import pytest
import shapely

from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.field.geometry import distances_outside_m, outline
from tests.field.drives import meridian_arc_m

EQUATOR_M_PER_DEGREE = 6378137 * math.pi / 180


def box(south, west, north, east):
    return Polygon(points=((south, west), (south, east), (north, east), (north, west)))


@pytest.mark.parametrize(
    ("area", "point", "metres"),
    [
        ([Circle(center=(45, -75), radius_m=12500)], (45.2, -75), meridian_arc_m(45, 45.2) - 12500),
        ([Circle(center=(45, -75), radius_m=12500)], (45.1, -75), 0),
        ([Circle(center=(0, 179.9), radius_m=1000)], (0, -179.9), 0.2 * EQUATOR_M_PER_DEGREE - 1000),
        # An edge follows its parallel, which is 1.7 km from the geodesic between these corners.
        ([box(44, -77, 45, -73)], (45.001, -75.3), meridian_arc_m(45, 45.001)),
        ([box(44, -77, 45, -73)], (44.5, -75), 0),
        ([box(-1, 179, 1, -179)], (0, -179.5), 0),
        ([box(-1, 179, 1, -179)], (0, -178.99), 0.01 * EQUATOR_M_PER_DEGREE),
        ([Polygon(points=((60, 10), (59, 9), (59, 11), (60, 10)))], (60.5, 10), meridian_arc_m(60, 60.5)),
        ([box(10, 10, 11, 11), Circle(center=(0, 0), radius_m=0)], (0.01, 0), meridian_arc_m(0, 0.01)),
        ([Polygon(points=((5, 5),) * 3)], (5.01, 5), meridian_arc_m(5, 5.01)),
        ([Polygon(points=((0, 0), (1, 1), (0, 1), (1, 0)))], (0.5, 0.1), 0),
    ],
)
def test_distances(area, point, metres):
    assert distances_outside_m(area, [point[0]], [point[1]]) == pytest.approx([metres], abs=0.05)


@pytest.mark.parametrize(
    ("shape", "inside", "outside"),
    [
        (box(-1, 179, 1, -179), [(179.5, 0), (-179.5, 0)], [(0, 0)]),
        (Circle(center=(89, 20), radius_m=500e3), [(-160, 88), (20, 86)], [(-160, 86)]),
        (Circle(center=(0, 0), radius_m=16e6), [(0, 0), (140, 0), (179, 80)], [(179, 0), (-150, 0)]),
        (Circle(center=(1, 1), radius_m=0), [], [(1.001, 1)]),
    ],
)
def test_outlines_are_valid_anywhere_on_earth(shape, inside, outside):
    drawn = outline([shape])
    assert drawn.is_valid and all(part.exterior.is_ccw for part in drawn.geoms)
    assert [shapely.contains_xy(drawn, *point) for point in inside + outside] == [p in inside for p in inside + outside]
