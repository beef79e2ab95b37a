import random
import subprocess
import sys
from dataclasses import replace

import pytest

from sdr_pws.cbs.area import decode_area, encode_area
from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.message import ETWS_TYPES, join_segments, split_warning
from sdr_pws.cbs.warning import Circle, GeofenceTrigger, Polygon, PublicWarning, Segment

ALERT = PublicWarning(message_id=4370, serial_number=0x4010, text="TEST ONLY. " * 9)
CIRCLE = Circle(center=(0.0, 0.0), radius_m=1000.0)


def test_area_octets_worked_out_from_the_layout():
    assert encode_area([CIRCLE], 30).hex(" ") == "10 0c 1e 30 28 80 00 02 00 00 00 00 40"


def test_areas_survive_to_half_a_step():
    rng = random.Random(2)
    for count in [*range(3, 30), 185]:
        points = [(90, 180), (-90, -180), *((rng.uniform(-90, 90), rng.uniform(-180, 180)) for _ in range(count - 2))]
        (polygon, circle), wait_time_s = decode_area(encode_area([Polygon(points=points), CIRCLE], count))
        assert (circle, wait_time_s, len(polygon.points)) == (CIRCLE, count, count)
        assert all(got == pytest.approx(sent, abs=9e-5) for got, sent in zip(polygon.points, points, strict=True))


def test_any_elements_give_places_on_earth_that_encode_to_the_same_or_a_reason():
    rng, read = random.Random(4), 0
    for _ in range(2000):
        elements = [(rng.randrange(5), rng.randbytes(rng.randrange(40))) for _ in range(rng.randrange(1, 3))]
        data = b"".join((tag << 12 | len(body) + 2 << 2).to_bytes(2) + body for tag, body in elements)
        try:
            shapes, wait_time_s = decode_area(data)
        except CbsError as error:
            assert str(error).isprintable()
            continue
        read += 1
        assert len(shapes) == sum(tag != 1 for tag, _ in elements)
        points = [point for s in shapes for point in (s.points if isinstance(s, Polygon) else [s.center])]
        assert all(-90 <= latitude < 90 and -180 <= longitude < 180 for latitude, longitude in points)
        if all(shape.radius_m <= 16e6 for shape in shapes if isinstance(shape, Circle)):
            assert decode_area(encode_area(shapes, wait_time_s)) == (shapes, wait_time_s)
    assert 400 < read < 1600


@pytest.mark.parametrize("tail", ["30", "3000", "3028ff", "700c00", "2010ffff", "1008"])
def test_one_bad_element_spoils_the_area_but_not_the_text(tail):
    warning = join_segments(split_warning(replace(ALERT, area_data=encode_area([CIRCLE]) + bytes.fromhex(tail))))
    assert (warning.text, warning.area, warning.error) == (ALERT.text, (), None)
    assert warning.area_error


def test_an_unreadable_body_keeps_its_bytes():
    warning = join_segments(split_warning(replace(ALERT, data=b"\x01\x02", dcs=0x60)))
    assert (warning.text, warning.data) == (None, b"\x01\x02")
    assert "compressed" in warning.error
    assert "coding scheme" in join_segments([replace(split_warning(ALERT, 999)[0], dcs=None)]).error


@pytest.mark.parametrize("octets", [5, 17, 84, 999])
def test_segments_keep_to_their_size(octets):
    segments = split_warning(replace(ALERT, area=(CIRCLE,), wait_time_s=0), octets)
    assert all(len(segment.data) + len(segment.area_data) <= octets for segment in segments)
    warning = join_segments(segments)
    assert (warning.text, warning.area, warning.wait_time_s) == (ALERT.text, (CIRCLE,), 0)


def test_too_many_segments():
    with pytest.raises(CbsError, match="64 segments"):
        split_warning(ALERT, 2)


@pytest.mark.parametrize("etws_type", ETWS_TYPES)
def test_etws(etws_type):
    sent = PublicWarning(sib=10, message_id=4352, serial_number=1, etws_type=etws_type, etws_popup=True)
    got = join_segments(split_warning(sent))
    assert (got.etws_type, got.etws_user_alert, got.etws_popup, got.error) == (etws_type, False, True, None)
    secondary = replace(ALERT, sib=11, message_id=4352 + ETWS_TYPES.index(etws_type), serial_number=0x2000)
    got = join_segments(split_warning(secondary))
    assert (got.etws_type, got.etws_user_alert, got.etws_popup) == (etws_type, True, False)


def test_a_reserved_etws_type_is_still_reported():
    warning = join_segments(split_warning(PublicWarning(sib=10, message_id=4357, serial_number=1, data=b"\x0a\x00")))
    assert (warning.etws_type, warning.error) == (None, "warning type 5 is reserved")


@pytest.mark.parametrize(("shared_area", "count"), [(False, 0), (True, 1), (False, 20)])
def test_trigger(shared_area, count):
    trigger = GeofenceTrigger(shared_area=shared_area, references=tuple((4370, n) for n in range(count)))
    sent = PublicWarning(message_id=4400, serial_number=1, dcs=0x44, trigger=trigger)
    assert join_segments(split_warning(sent)).trigger == trigger


def test_any_bytes_give_a_warning_with_content_or_a_reason():
    rng = random.Random(3)
    good = split_warning(replace(ALERT, area=(CIRCLE, Polygon(points=((1, 2), (3, 4), (5, 7))))), 999)[0]

    def damaged(data):
        data = bytearray(data[: rng.choice([None, rng.randrange(len(data))])] or b"\0")
        data[rng.randrange(len(data))] = rng.randrange(256)
        return bytes(data)

    for _ in range(3000):
        segment = Segment(
            sib=12,
            message_id=rng.choice([4370, 4400]),
            serial_number=0,
            number=0,
            last=True,
            data=damaged(good.data),
            dcs=rng.randrange(256),
            area_data=damaged(good.area_data),
        )
        warning = join_segments([segment])
        assert (warning.text is None and warning.trigger is None) == bool(warning.error)
        assert not (warning.area and warning.area_error)


def test_nothing_heavy_is_imported():
    code = "import sys, sdr_pws.cbs.reassembly, sdr_pws.rrc.schedule, sdr_pws.rrc.decode; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not [name for name in modules if name.startswith(("numpy", "numba", "pycrate"))]
