"""Warnings from what a user types."""

import re
import unicodedata
from collections.abc import Sequence

from sdr_pws.cbs import gsm7
from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.message import ETWS_TYPES
from sdr_pws.cbs.serial import SerialNumber
from sdr_pws.cbs.warning import Circle, Polygon, PublicWarning
from sdr_pws.errors import InputError
from sdr_pws.simulate.cell import check_choice

DEFAULT_TEXT = "TEST ONLY. This is a simulated alert. No action is needed."
_NATIONAL_ALERT_ID = 4370
_FIRST_ETWS_ID = 4352
# Both are the same message throughout the network. The second also has ETWS's popup and user alert bits.
_SERIAL, _ETWS_SERIAL = int(SerialNumber(1, 1, 0)), int(SerialNumber(1, 0x301, 0))
# TS 23.038 5, by whether the GSM alphabet will do and whether the language is given.
_DCS = {(True, False): 0x0F, (True, True): 0x10, (False, False): 0x48, (False, True): 0x11}

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+))"
_POINT = rf"{_NUMBER},{_NUMBER}"


def parse_shape(text: str) -> Polygon | Circle:
    """A circle from `LAT,LON,5km` (or `500m`), or a polygon from `LAT,LON LAT,LON LAT,LON`, which is then closed."""
    plain = re.sub(r" ?, ?", ",", " ".join(text.lower().replace("−", "-").replace(";", " ").split()))
    if circle := re.fullmatch(rf"{_POINT}[, ]{_NUMBER} ?(k?)m", plain, re.ASCII):
        radius_m = float(circle[3]) * (1000 if circle[4] else 1)
        return Circle(center=(float(circle[1]), float(circle[2])), radius_m=radius_m)
    corners = [re.fullmatch(_POINT, corner, re.ASCII) for corner in plain.split()]
    points = [(float(corner[1]), float(corner[2])) for corner in corners if corner]
    if len(points) < len(corners) or len(set(points)) < 3:
        raise InputError(
            f"{text!r:.60} is not an area; write a circle as LAT,LON,5km, "
            'or three or more corners as "LAT,LON LAT,LON LAT,LON"'
        )
    return Polygon(points=tuple(points if points[0] == points[-1] else [*points, points[0]]))


def _fits_gsm(text: str) -> bool:
    try:
        gsm7.encode(text)
    except CbsError:
        return False
    return True


def compose_warnings(
    text: str = DEFAULT_TEXT,
    *,
    message_id: int | None = None,
    serial_number: int | None = None,
    language: str | None = None,
    area: Sequence[Polygon | Circle] = (),
    etws_type: str | None = None,
) -> tuple[PublicWarning, ...]:
    """A SIB12, or with `etws_type` a SIB10 and a SIB11, in the GSM alphabet if it has the text. Raises InputError."""
    text = unicodedata.normalize("NFC", text).strip()
    if not text:
        raise InputError("the text is empty")
    if re.search("[\ud800-\udfff]", text):
        raise InputError("the text has bytes that are not characters; give it as UTF-8")
    if language is not None and not re.fullmatch("[A-Za-z]{2}", language):
        raise InputError(f"{language!r:.40} is not a language; give its two letters, such as fr")
    if etws_type is not None:
        check_choice("the ETWS type", etws_type, ETWS_TYPES)
        if area:
            raise InputError("an ETWS warning has no area; leave out one or the other")
    if message_id is None:
        message_id = _FIRST_ETWS_ID + ETWS_TYPES.index(etws_type) if etws_type else _NATIONAL_ALERT_ID
    if serial_number is None:
        serial_number = _ETWS_SERIAL if etws_type else _SERIAL
    check_choice("the message identifier", message_id, range(1 << 16))
    check_choice("the serial number", serial_number, range(1 << 16))

    with_text = PublicWarning(
        sib=11 if etws_type else 12,
        message_id=message_id,
        serial_number=serial_number,
        dcs=_DCS[_fits_gsm(text), language is not None],
        text=text,
        language=language and language.lower(),
        area=tuple(area),
    )
    if not etws_type:
        return (with_text,)
    serial = SerialNumber.from_int(serial_number)
    primary = PublicWarning(
        sib=10,
        message_id=message_id,
        serial_number=serial_number,
        etws_type=etws_type,
        etws_user_alert=serial.etws_user_alert,
        etws_popup=serial.etws_popup,
    )
    return primary, with_text
