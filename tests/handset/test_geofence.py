import json
import math
import random
from dataclasses import replace

import pytest

from sdr_pws.cbs.warning import Circle, GeofenceTrigger, Polygon
from sdr_pws.events import PositionEvent, ProgressEvent
from sdr_pws.handset import Handset, Position, Settings, decide, distance_outside_m, with_alerts
from tests.handset.phone import CANADA, TULSA, USA, alerts, reasons, still_on_air, warning
from tests.support import shared

DEGREE_M = 6_371_000 * math.pi / 180
SQUARE = Polygon(points=((0, 0), (0, 1), (1, 1), (1, 0)))
FIJI = Polygon(points=((-17, 179), (-17, -179), (-16, -179), (-16, 179)))
INSIDE, OUTSIDE = (36.15, -95.99), (36.30, -95.99)


def at(place, t=0.0, accuracy_m=None):
    latitude, longitude = place or (None, None)
    return PositionEvent(t=t, latitude=latitude, longitude=longitude, accuracy_m=accuracy_m)


def fenced(**fields):
    return warning(**{"message_id": 4371, "plmn": USA, "area": TULSA} | fields)


def trigger(*references, shared_area=False, plmn=USA, t=0.0):
    listed = GeofenceTrigger(shared_area=shared_area, references=references or ((4371, 0x4010),))
    return warning(4400, plmn=plmn, t=t, text=None, trigger=listed)


@pytest.mark.parametrize("point", [(0.5, 0.5), (0, 0), (1, 1), (1, 0.3), (0.3, 1), (0, 0.7), (0.7, 0)])
def test_edges_and_corners_are_inside(point):
    assert distance_outside_m([SQUARE], *point) == 0
    assert distance_outside_m([Polygon(points=SQUARE.points[::-1])], *point) == 0


def test_distances():
    assert distance_outside_m([SQUARE], 1.5, 0.5) == pytest.approx(0.5 * DEGREE_M)
    assert distance_outside_m([SQUARE], 0, -2) == pytest.approx(2 * DEGREE_M)
    assert distance_outside_m(TULSA, *OUTSIDE) == pytest.approx(0.15 * DEGREE_M - 12500)
    assert distance_outside_m([*TULSA, SQUARE], 0.5, 0.5) == 0
    assert distance_outside_m([], 0, 0) == math.inf


def test_the_antimeridian():
    assert [distance_outside_m([FIJI], -16.5, lon) == 0 for lon in (179.5, 180, -180, -179.5)] == [True] * 4
    assert distance_outside_m([FIJI], -16.5, 0) > 1e7
    for longitude in (178.9, -178.9):
        expected_m = 0.1 * DEGREE_M * math.cos(math.radians(16.5))
        assert distance_outside_m([FIJI], -16.5, longitude) == pytest.approx(expected_m, rel=1e-4)
    assert distance_outside_m([Circle(center=(0, 179.99), radius_m=3000)], 0, -179.99) == 0


def test_the_middle_of_a_star_is_inside():
    angles = [math.radians(144 * corner) for corner in range(5)]
    assert distance_outside_m([Polygon(points=tuple((math.cos(a), math.sin(a)) for a in angles))], 0, 0) == 0


def test_random_polygons_agree_with_shapely_and_pyproj():
    import numpy as np
    import pyproj
    import shapely

    rng, sphere = random.Random(1), pyproj.Geod(a=6_371_000, b=6_371_000)
    for _ in range(200):
        north, east = rng.uniform(-70, 70), rng.choice([rng.uniform(-170, 170), 180])
        radii = [(rng.uniform(0.02, 0.2), corner * math.pi / 4) for corner in range(8)]
        corners = [(north + r * math.sin(a), east + r * math.cos(a)) for r, a in radii]
        latitude, longitude = north + rng.uniform(-0.2, 0.2), east + rng.uniform(-0.2, 0.2)
        outline = shapely.Polygon(corners)
        edge = shapely.get_coordinates(outline.segmentize(2e-4))
        here = np.ones(len(edge))
        nearest_m = sphere.inv(edge[:, 1], edge[:, 0], here * longitude, here * latitude)[2].min()
        sent = Polygon(points=tuple((lat, (lon + 180) % 360 - 180) for lat, lon in corners))
        found_m = distance_outside_m([sent], latitude, (longitude + 180) % 360 - 180)
        if outline.covers(shapely.Point(latitude, longitude)):
            assert found_m == 0
        else:
            assert found_m == pytest.approx(nearest_m, abs=0.5 if nearest_m > 200 else 12)


def test_it_presents_inside_the_area_and_withholds_outside():
    assert decide(fenced(), position=Position(*INSIDE)).reason == "inside_area"
    alert = decide(fenced(), position=Position(*OUTSIDE, accuracy_m=9000))
    assert (alert.presented, alert.reason, alert.signal) == (False, "outside_area", None)
    assert alert.distance_outside_m == pytest.approx(4179.2, abs=0.1)
    assert "4.2 km outside" in alert.explanation


def test_without_a_position_source_it_presents_at_once():
    (alert,) = Handset().handle(fenced())
    assert (alert.presented, alert.reason) == (True, "position_unknown")


@pytest.mark.parametrize(
    ("fields", "wait_s"), [({}, 30), ({"wait_time_s": 255}, 30), ({"wait_time_s": 7}, 7), ({"plmn": "311-480"}, 120)]
)
def test_without_a_fix_it_presents_after_the_wait(fields, wait_s):
    stream = [at(None), fenced(t=1, **fields), *(ProgressEvent(t=t) for t in range(1, 200))]
    assert [(a.t, a.presented, a.reason) for a in alerts(with_alerts(stream))] == [
        (1 + wait_s, True, "position_unknown")
    ]


def test_the_first_fix_decides():
    assert reasons(Handset(), at(None), fenced(), at(OUTSIDE, 5), at(INSIDE, 6), ProgressEvent(t=99)) == [
        "outside_area"
    ]


def test_a_fix_that_is_lost_or_no_place_is_unknown():
    for bad in (None, (math.nan, 0), (91, 0)):
        assert reasons(Handset(), at(OUTSIDE), at(bad), fenced(), ProgressEvent(t=30)) == ["position_unknown"]


@pytest.mark.parametrize("fields", [{"wait_time_s": 0}, {"area_error": "unknown tag"}, {"area": (Polygon(points=()),)}])
def test_an_area_that_cannot_be_checked_withholds_nothing(fields):
    assert reasons(Handset(), at(OUTSIDE), fenced(**fields)) == ["received"]


@pytest.mark.parametrize(
    ("outside_m", "accuracy_m", "expected"),
    [(70, 50, (0, "near_area")), (90, 50, (0, "outside_area")), (90, 100, (30, "position_unknown"))],
)
def test_tolerance(outside_m, accuracy_m, expected):
    place = (INSIDE[0] + (12500 + outside_m) / DEGREE_M, INSIDE[1])
    (alert,) = alerts(with_alerts([at(place, 0, accuracy_m), fenced(plmn="310-260"), ProgressEvent(t=30)]))
    assert (alert.t, alert.reason) == expected


def test_opting_out_during_the_wait_counts():
    handset = Handset()
    assert reasons(handset, at(None), fenced()) == []
    handset.change(opt_out="extreme")
    assert reasons(handset, at(INSIDE, 1)) == ["opted_out"]


def test_only_a_trigger_checks_a_withheld_alert_again():
    handset = Handset()
    assert reasons(handset, at(OUTSIDE), fenced(), trigger()) == ["outside_area", "trigger", "outside_area"]
    assert reasons(handset, at(INSIDE), fenced(pci=2), trigger((4371, 1))) == ["duplicate", "trigger"]
    assert reasons(handset, trigger(), trigger()) == ["trigger", "inside_area", "trigger"]
    assert len(handset.view().queue) == 1


def test_a_continuing_trigger_presents_on_entering_the_area():
    handset, again = Handset(), trigger()
    reasons(handset, at(OUTSIDE), fenced(), again)
    assert reasons(handset, still_on_air(again, 1), at(INSIDE, 2)) == []
    assert reasons(handset, still_on_air(again, 3), still_on_air(again, 4)) == ["inside_area"]


def test_a_trigger_presents_a_warning_of_many_cells_once():
    cells = [fenced(serial_number=1, pci=pci, cell_id=pci) for pci in (1, 2)]
    assert reasons(Handset(), at(OUTSIDE), *cells, at(INSIDE), trigger((4371, 1)))[2:] == ["trigger", "inside_area"]


@pytest.mark.parametrize(("shared_area", "second"), [(False, "outside_area"), (True, "inside_area")])
def test_a_trigger_can_share_areas(shared_area, second):
    both = trigger((4371, 0x4010), (4373, 0x4010), shared_area=shared_area)
    stream = [at(OUTSIDE), fenced(), fenced(message_id=4373, area=(SQUARE,)), at(INSIDE), both]
    assert reasons(Handset(), *stream)[2:] == ["trigger", "inside_area", second]


def test_a_trigger_waits_for_the_longest_wait_time():
    heard = [at(OUTSIDE), fenced(wait_time_s=5), fenced(message_id=4373, wait_time_s=9), at(None)]
    stream = [*heard, trigger((4371, 0x4010), (4373, 0x4010)), *(ProgressEvent(t=t) for t in range(20))]
    assert [alert.t for alert in alerts(with_alerts(stream)) if alert.presented] == [9, 9]


def test_a_trigger_is_ignored_after_a_day_or_where_it_is_not_enabled():
    assert reasons(Handset(), at(OUTSIDE), fenced(), at(INSIDE), trigger(t=86400))[1:] == ["trigger"]
    stream = [at(OUTSIDE), fenced(plmn=CANADA), at(INSIDE), trigger(plmn=CANADA)]
    assert reasons(Handset(), *stream)[1:] == ["unknown_identifier"]
    assert decide(replace(trigger(), trigger=None, error="bad length")).reason == "unreadable"


def test_the_testbenchs_policy_cases_without_their_radio():
    cases = json.loads(shared("testbench/cases.json").read_text(encoding="utf-8"))
    for case in (case for case in cases if case["group"] == "policy"):
        cell = json.loads(shared(f"testbench/cells/{case['scene']['cells'][0]['cell']}.json").read_text("utf-8"))
        words = case.get("args", "").split()
        options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
        position = Position(*map(float, options.pop("location").split(","))) if "location" in options else None
        handset = Handset(Settings(languages=options.pop("language", "en"), **options), position=position)
        found = []
        for sent in cell["warnings"]:
            area = tuple({"polygon": Polygon, "circle": Circle}[s.pop("shape")](**s) for s in sent.get("area", []))
            fields = {
                key: sent.get(key) for key in ("sib", "message_id", "serial_number", "text", "language", "etws_type")
            }
            found += [event.to_dict() for event in handset.handle(warning(plmn=cell["plmns"][0], area=area, **fields))]
        for wanted in case["expect"]:
            assert any(wanted.items() <= event.items() for event in found), (case["name"], wanted)
