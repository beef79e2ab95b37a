import pytest

from sdr_pws.cbs.message import join_segments, split_warning
from sdr_pws.cbs.warning import Circle, Polygon
from sdr_pws.errors import InputError
from sdr_pws.simulate.compose import compose_warnings, parse_shape

TRIANGLE = Polygon(points=((1, 2), (3, -4), (-5.5, 0.5), (1, 2)))


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("45.42,-75.70,5km", Circle(center=(45.42, -75.7), radius_m=5000)),
        (" −33.9, +151.2 , 500 M ", Circle(center=(-33.9, 151.2), radius_m=500)),
        ("1,2 1.5km", Circle(center=(1, 2), radius_m=1500)),
        ("1,2 3,-4 -5.5,.5", TRIANGLE),
        ("1, 2; 3, -4;\n-5.5, 0.5; 1, 2", TRIANGLE),
    ],
)
def test_areas_as_people_type_them(text, shape):
    assert parse_shape(text) == shape


@pytest.mark.parametrize(
    "text", ["", "1,2", "1,2,5", "1,2 3,4", "1,2 3,4 1,2", "1,2 3,4 5,6 x", "nan,2,5km", "1,2,5mi"]
)
def test_what_is_no_area_is_refused(text):
    with pytest.raises(InputError, match="not an area"):
        parse_shape(text)


@pytest.mark.parametrize(
    ("text", "language", "dcs"),
    [("Essai à 5 €", None, 0x0F), ("Essai\nà 5 €", "fr", 0x10), ("試験 🌊", None, 0x48), ("Проверка", "ru", 0x11)],
)
def test_the_coding_suits_the_text_which_comes_back(text, language, dcs):
    (warning,) = compose_warnings(text, language=language)
    received = join_segments(split_warning(warning))
    assert (received.dcs, received.text, received.language) == (dcs, text, language)


def test_a_separate_accent_joins_its_letter():
    (warning,) = compose_warnings("e\u0301vacuez\n")
    assert (warning.text, warning.dcs) == ("évacuez", 0x0F)


def test_etws_is_a_primary_and_a_secondary_notification():
    primary, secondary = (join_segments(split_warning(warning)) for warning in compose_warnings(etws_type="tsunami"))
    assert (primary.sib, primary.message_id, primary.data) == (10, 4353, b"\x03\x80")
    assert (secondary.sib, secondary.etws_type, secondary.etws_popup) == (11, "tsunami", True)
