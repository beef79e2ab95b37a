"""A whole set of segments to a warning, and a warning to its segments."""

from collections.abc import Sequence
from dataclasses import replace

from sdr_pws.cbs.area import decode_area, encode_area
from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.serial import SerialNumber
from sdr_pws.cbs.text import decode_text, encode_text
from sdr_pws.cbs.trigger import TRIGGER_ID, decode_trigger, encode_trigger
from sdr_pws.cbs.warning import PublicWarning, Segment

MAX_SEGMENTS = 64
# By the value of the warning type (TS 23.041 9.3.24), which is also the identifier's distance from 4352.
ETWS_TYPES = ("earthquake", "tsunami", "earthquake_and_tsunami", "test", "other")
_FIRST_ETWS_ID = 4352
_USER_ALERT, _POPUP, _TYPE_SHIFT = 0x0100, 0x0080, 9
_UCS2 = 0x48


def join_segments(segments: Sequence[Segment]) -> PublicWarning:
    """The warning in all of its segments, given in order. What cannot be read is told in its error fields."""
    first = segments[0]
    warning = PublicWarning(
        sib=first.sib,
        message_id=first.message_id,
        serial_number=first.serial_number,
        dcs=next((segment.dcs for segment in segments if segment.dcs is not None), None),
        data=b"".join(segment.data for segment in segments),
        area_data=b"".join(segment.area_data or b"" for segment in segments),
    )
    if warning.sib == 10:
        return _with_warning_type(warning)
    if warning.sib == 11:
        serial = SerialNumber.from_int(warning.serial_number)
        etws_type = _etws_type(warning.message_id - _FIRST_ETWS_ID)
        warning = replace(
            warning, etws_type=etws_type, etws_user_alert=serial.etws_user_alert, etws_popup=serial.etws_popup
        )
    return _with_area(_with_body(warning))


def _etws_type(value: int) -> str | None:
    return ETWS_TYPES[value] if 0 <= value < len(ETWS_TYPES) else None


def _with_warning_type(warning: PublicWarning) -> PublicWarning:
    bits = int.from_bytes(warning.data)
    etws_type = _etws_type(bits >> _TYPE_SHIFT)
    return replace(
        warning,
        etws_type=etws_type,
        etws_user_alert=bool(bits & _USER_ALERT),
        etws_popup=bool(bits & _POPUP),
        error=None if etws_type else f"warning type {bits >> _TYPE_SHIFT} is reserved",
    )


def _with_body(warning: PublicWarning) -> PublicWarning:
    try:
        if warning.message_id == TRIGGER_ID:
            return replace(warning, trigger=decode_trigger(warning.data))
        if warning.dcs is None:
            raise CbsError("no segment has the data coding scheme")
        text, language = decode_text(warning.data, warning.dcs)
    except CbsError as error:
        return replace(warning, error=str(error))
    return replace(warning, text=text, language=language)


def _with_area(warning: PublicWarning) -> PublicWarning:
    try:
        area, wait_time_s = decode_area(warning.area_data)
    except CbsError as error:
        return replace(warning, area_error=str(error))
    return replace(warning, area=area, wait_time_s=wait_time_s)


def split_warning(warning: PublicWarning, segment_octets: int = 200) -> tuple[Segment, ...]:
    """The segments that broadcast a warning, each with at most `segment_octets` of body and area together.

    `data` and `area_data` are sent as they are if set, and otherwise made from the other fields, in UCS-2 unless
    `dcs` says otherwise. Raises CbsError.
    """
    dcs = None if warning.sib == 10 else _UCS2 if warning.dcs is None else warning.dcs
    data = warning.data or _encode_body(warning, dcs)
    area_data = warning.area_data or encode_area(warning.area, warning.wait_time_s)
    if area_data and warning.sib != 12:
        raise CbsError("only SIB12 carries an area")
    # Body and area are spread evenly, so that every segment has a part of each.
    for count in range(1, MAX_SEGMENTS + 1):
        if warning.sib == 10 or -(-len(data) // count) - (-len(area_data) // count) <= segment_octets:
            break
    else:
        raise CbsError(f"the warning does not fit {MAX_SEGMENTS} segments of {segment_octets} octets")
    return tuple(
        Segment(
            sib=warning.sib,
            message_id=warning.message_id,
            serial_number=warning.serial_number,
            number=number,
            last=number == count - 1,
            data=_share(data, number, count),
            dcs=None if number else dcs,
            area_data=_share(area_data, number, count) if area_data else None,
        )
        for number in range(count)
    )


def _share(data: bytes, number: int, count: int) -> bytes:
    return data[len(data) * number // count : len(data) * (number + 1) // count]


def _encode_body(warning: PublicWarning, dcs: int | None) -> bytes:
    if dcs is not None:
        if warning.trigger:
            return encode_trigger(warning.trigger)
        return encode_text(warning.text or "", dcs, warning.language)
    if warning.etws_type not in ETWS_TYPES:
        raise CbsError(f"SIB10 needs an ETWS type: one of {', '.join(ETWS_TYPES)}")
    flags = _USER_ALERT * bool(warning.etws_user_alert) | _POPUP * bool(warning.etws_popup)
    return (ETWS_TYPES.index(warning.etws_type) << _TYPE_SHIFT | flags).to_bytes(2)
