"""Messages bit by bit: the MIB, the SI message round a segment (TS 36.331 6), and a whole warning (TS 23.041 9.4)."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.message import ETWS_TYPES
from sdr_pws.cbs.serial import SCOPE_NAMES
from sdr_pws.cbs.text import PAGE_OCTETS, coding_of, decode_text, join_pages, split_pages
from sdr_pws.cbs.warning import Circle, Polygon, PublicWarning
from sdr_pws.errors import InputError
from sdr_pws.inspection.copies import message_in
from sdr_pws.phy.cell import BANDWIDTHS_PRB, PHICH_RESOURCES
from sdr_pws.rrc.messages import SystemInformation

_ALPHABETS = {"gsm7": "the GSM 7-bit alphabet", "8bit": "8-bit data", "ucs2": "UCS-2, two octets a character"}
_FIRST_ROOT_SIB, _FIRST_ADDED_SIB = 2, 12


@dataclass(frozen=True)
class Field:
    """`bit_count` bits from `start_bit`, most significant first. A `meaning` may be text from the air."""

    name: str
    start_bit: int
    bit_count: int
    value: int
    meaning: str

    @property
    def digits(self) -> str:
        """Whole octets in hexadecimal with spaces between, and anything else in binary."""
        if self.bit_count % 8:
            return f"{self.value:0{self.bit_count}b}"
        return self.value.to_bytes(self.bit_count // 8).hex(" ")


class _Reader:
    """Notes each field as it is taken, so the fields always add up to the data."""

    def __init__(self, data: bytes) -> None:
        self.fields: list[Field] = []
        self.place, self._data, self._size = 0, int.from_bytes(data), 8 * len(data)

    @property
    def left(self) -> int:
        return self._size - self.place

    def peek(self, count: int) -> int:
        count = min(count, self.left)
        return self._data >> (self.left - count) & ((1 << count) - 1)

    def take(self, name: str, count: int, meaning: str | Callable[[int], object] = str) -> int:
        count, value = min(count, self.left), self.peek(count)
        if count > 0:
            words = meaning if isinstance(meaning, str) else str(meaning(value))
            self.fields.append(Field(name, self.place, count, value, words))
            self.place += count
        return value

    def flag(self, name: str, if_clear: str = "no", if_set: str = "yes") -> bool:
        return bool(self.take(name, 1, (if_clear, if_set).__getitem__))

    def length(self, name: str) -> int:
        """X.691 11.9.3, in octets."""
        return self.take(name, 16 if self.peek(1) else 8, lambda value: f"{value & 0x3FFF} octets") & 0x3FFF

    def rest(self, name: str, meaning: str) -> tuple[Field, ...]:
        self.take(name, self.left, meaning)
        return tuple(self.fields)


def mib_fields(mib: bytes) -> tuple[Field, ...]:
    """Of the three octets in a `bch` block."""
    if len(mib) != 3 or mib[0] >> 5 >= len(BANDWIDTHS_PRB):
        raise InputError("this is no MIB; give the data of a block whose channel is bch")
    reader = _Reader(mib)
    reader.take("bandwidth", 3, lambda value: f"{BANDWIDTHS_PRB[value]} resource blocks")
    reader.flag("PHICH duration", "normal", "extended")
    reader.take("PHICH resource", 2, PHICH_RESOURCES.__getitem__)
    reader.take("frame number", 8, lambda value: f"{4 * value} to {4 * value + 3}")
    return reader.rest("spare", "for later releases")


def block_fields(block: bytes) -> tuple[Field, ...]:
    """Of an SI message, in unaligned PER. SIB10, SIB11 and SIB12 are opened, up to the first SIB below 10."""
    if not isinstance(message_in(block), SystemInformation):
        raise InputError("this is no SI message; give the data of a block that holds SIB2 or a later one")
    reader = _Reader(block)
    reader.take("message type", 2, "SystemInformation")
    if reader.flag("release", "8", "a later one"):
        return reader.rest("content", "not read")
    reader.flag("has extension")
    for _ in range(reader.take("SIB count", 5, lambda value: value + 1) + 1):
        if reader.peek(1):
            # From SIB12 on, a SIB is wrapped with its length, so that older handsets can step over it.
            index = reader.take("SIB type", 8, lambda value: "SIB12" if value == 0x80 else "a SIB after 12") & 0x7F
            octets = reader.length("SIB length")
            stop = reader.place + 8 * octets
            if index == 0:
                _warning_sib(reader, _FIRST_ADDED_SIB)
            reader.take("rest of SIB", stop - reader.place, "not read" if index else "fills its last octet")
        elif (sib := reader.take("SIB type", 5, lambda value: f"SIB{value + _FIRST_ROOT_SIB}") + _FIRST_ROOT_SIB) >= 10:
            _warning_sib(reader, sib)
        else:
            return reader.rest("content", "this SIB and all that follows it")
    return reader.rest("padding", "fills the transport block")


def _warning_sib(reader: _Reader, sib: int) -> None:
    extended = reader.flag("has additions")
    has_option = reader.flag("has security data" if sib == 10 else "has coding scheme")
    has_late = sib == 12 and reader.flag("has late extension")
    reader.take("message identifier", 16)
    _serial_number(reader)
    if sib == 10:
        _warning_type(reader)
        reader.take("security data", 400 * has_option, "handsets ignore it")
    else:
        reader.flag("last segment")
        reader.take("segment number", 6)
        reader.take("segment", 8 * reader.length("segment length"), "a piece of the warning's body")
        reader.take("data coding scheme", 8 * has_option, _coding)
    if has_late:
        reader.take("late extension", 8 * reader.length("late extension length"), "not read")
    if extended:
        count = reader.take("addition count", 7, lambda value: value + 1) + 1
        for position in range(reader.take("additions present", count, "one bit for each").bit_count()):
            meaning = "holds a piece of the area" if sib == 12 and position == 0 else "not read"
            reader.take("addition", 8 * reader.length("addition length"), meaning)


def _serial_number(reader: _Reader) -> None:
    reader.take("serial: scope", 2, SCOPE_NAMES.__getitem__)
    reader.take("serial: code", 10)
    reader.take("serial: update", 4)


def _warning_type(reader: _Reader) -> None:
    reader.take("warning type", 7, lambda value: ETWS_TYPES[value] if value < len(ETWS_TYPES) else "reserved")
    reader.flag("user alert")
    reader.flag("popup")
    reader.take("spare", 7, "")


def _coding(dcs: int) -> str:
    try:
        coding = coding_of(dcs)
    except CbsError as error:
        return str(error)
    language = "; the text starts with its language" if coding.prefixed else f"; language {coding.language}"
    return _ALPHABETS[coding.alphabet] + (language if coding.prefixed or coding.language else "")


def warning_fields(warning: PublicWarning) -> tuple[Field, ...]:
    """Of a received warning: its identifier, serial number and coding scheme, then its joined body and area."""
    dcs = b"" if warning.dcs is None else bytes([warning.dcs])
    head = warning.message_id.to_bytes(2) + warning.serial_number.to_bytes(2) + dcs
    reader = _Reader(head + warning.data + warning.area_data)
    reader.take("message identifier", 16)
    _serial_number(reader)
    reader.take("data coding scheme", 8 * len(dcs), _coding)
    body_stop = reader.place + 8 * len(warning.data)
    if warning.sib == 10:
        _warning_type(reader)
    elif warning.text is not None and warning.dcs is not None:
        with suppress(CbsError):
            _pages(reader, split_pages(warning.data), warning.dcs)
    trigger = warning.trigger and f"names (identifier, serial number) {', '.join(map(str, warning.trigger.references))}"
    reader.take("body", body_stop - reader.place, warning.error or trigger or "after the last page")
    shapes = iter(warning.area)
    while reader.left and not warning.area_error:
        _area_element(reader, lambda: next(shapes))
    return reader.rest("area", warning.area_error or "")


def _pages(reader: _Reader, pages: list[bytes], dcs: int) -> None:
    reader.take("page count", 8)
    # How a page reads can depend on the first, which may name the language.
    first = decode_text(join_pages(pages[:1]), dcs)[0]
    for number, page in enumerate(pages, start=1):
        text = first if number == 1 else decode_text(join_pages([pages[0], page]), dcs)[0][len(first) :]
        reader.take(f"page {number}", 8 * len(page), text)
        reader.take(f"page {number} padding", 8 * (PAGE_OCTETS - len(page)), "")
        reader.take(f"page {number} length", 8, lambda value: f"{value} octets")


def _area_element(reader: _Reader, next_shape: Callable[[], Polygon | Circle]) -> None:
    """ATIS-0700041 5.2.3."""
    start = reader.place
    kind = reader.take("area: tag", 4, lambda tag: ("wait time", "polygon", "circle")[tag - 1])
    stop = start + 8 * reader.take("area: length", 10, lambda value: f"{value} octets")
    reader.take("area: reserved", 2, "")
    if kind == 1:
        reader.take("area: wait time", 8, lambda value: "the handset's default" if value == 255 else f"{value} s")
    else:
        shape = next_shape()
        for latitude, longitude in shape.points if isinstance(shape, Polygon) else [shape.center]:
            reader.take("area: point", 44, f"{latitude:.4f}, {longitude:.4f}")
        if isinstance(shape, Circle):
            reader.take("area: radius", 20, f"{shape.radius_m:g} m")
    reader.take("area: padding", stop - reader.place, "")
