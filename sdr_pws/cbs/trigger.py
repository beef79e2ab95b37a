"""The geo-fencing trigger, identifier 4400 (ATIS-0700041): one page that lists alerts to check again."""

import struct

from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.text import PAGE_OCTETS, join_pages
from sdr_pws.cbs.warning import GeofenceTrigger

TRIGGER_ID = 4400
_SHARED_AREA = 2
_HEADER_OCTETS = 2  # Type (4 bits), length in octets with this header (7), reserved (5).
_REFERENCE = struct.Struct(">HH")
_MAX_REFERENCES = (PAGE_OCTETS - _HEADER_OCTETS) // _REFERENCE.size


def decode_trigger(data: bytes) -> GeofenceTrigger:
    """From CB data. As on handsets, the trigger's own length counts and the page's does not. Raises CbsError."""
    page = data[1 : 1 + PAGE_OCTETS]
    header = int.from_bytes(page[:_HEADER_OCTETS])
    length = header >> 5 & 0x7F
    if not _HEADER_OCTETS <= length <= len(page):
        raise CbsError("the geo-fencing trigger has a length that does not fit its page")
    starts = range(_HEADER_OCTETS, length - _REFERENCE.size + 1, _REFERENCE.size)
    references = tuple(_REFERENCE.unpack_from(page, start) for start in starts)
    return GeofenceTrigger(shared_area=header >> 12 == _SHARED_AREA, references=references)


def encode_trigger(trigger: GeofenceTrigger) -> bytes:
    """The inverse of `decode_trigger`. Raises CbsError."""
    if len(trigger.references) > _MAX_REFERENCES:
        raise CbsError(f"a geo-fencing trigger lists at most {_MAX_REFERENCES} alerts")
    references = b"".join(_REFERENCE.pack(*reference) for reference in trigger.references)
    header = (_SHARED_AREA if trigger.shared_area else 1) << 12 | (_HEADER_OCTETS + len(references)) << 5
    return join_pages([header.to_bytes(_HEADER_OCTETS) + references])
