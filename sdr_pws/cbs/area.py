"""Warning area coordinates (ATIS-0700041 5.2.3-5.2.5): tagged elements, most significant bit first."""

from collections.abc import Iterator, Sequence

from sdr_pws.cbs.errors import CbsError
from sdr_pws.cbs.warning import Circle, LatLon, Polygon

_WAIT_TIME, _POLYGON, _CIRCLE = 1, 2, 3
_HEADER_OCTETS = 2  # Tag (4 bits), length in octets with this header (10), reserved (2).
_MAX_ELEMENT_OCTETS = 1023
_DEFAULT_WAIT = 255
_ANGLE_BITS = 22
_POINT_BITS = 2 * _ANGLE_BITS
_RADIUS_BITS = 20
_RADIUS_STEP_M = 1000 / 64
_STEPS = 1 << _ANGLE_BITS


def decode_area(data: bytes) -> tuple[tuple[Polygon | Circle, ...], int | None]:
    """The shapes, and the wait time in seconds (None for the handset's default). Raises CbsError.

    One bad element spoils the whole: a part of the area would withhold the alert from people in the rest.
    """
    shapes: list[Polygon | Circle] = []
    wait_time_s = None
    for tag, content in _elements(data):
        if tag == _WAIT_TIME and content:
            wait_time_s = None if content[0] == _DEFAULT_WAIT else content[0]
        elif tag == _POLYGON and (count := len(content) * 8 // _POINT_BITS) >= 3:
            shapes.append(Polygon(points=tuple(_point(content, index * _POINT_BITS) for index in range(count))))
        elif tag == _CIRCLE and len(content) * 8 >= _POINT_BITS + _RADIUS_BITS:
            radius_m = _field(content, _POINT_BITS, _RADIUS_BITS) * _RADIUS_STEP_M
            shapes.append(Circle(center=_point(content, 0), radius_m=radius_m))
        elif tag in (_WAIT_TIME, _POLYGON, _CIRCLE):
            raise CbsError(f"an element of the area (tag {tag}) is too short for its kind")
        else:
            raise CbsError(f"the area has an element of unknown kind (tag {tag})")
    return tuple(shapes), wait_time_s


def encode_area(shapes: Sequence[Polygon | Circle], wait_time_s: int | None = None) -> bytes:
    """The inverse of `decode_area`, to the nearest step: under 0.0001 degrees, and 1/64 km. Raises CbsError."""
    data = b""
    if wait_time_s is not None:
        if not 0 <= wait_time_s < _DEFAULT_WAIT:
            raise CbsError(f"a wait time is 0 to {_DEFAULT_WAIT - 1} s")
        data += _element(_WAIT_TIME, f"{wait_time_s:08b}")
    for shape in shapes:
        if isinstance(shape, Polygon):
            if len(shape.points) < 3:
                raise CbsError("a polygon needs three points")
            data += _element(_POLYGON, "".join(map(_point_bits, shape.points)))
        else:
            if not 0 <= shape.radius_m <= 16_000_000:
                raise CbsError("a radius is 0 to 16,000 km")
            radius = round(shape.radius_m / _RADIUS_STEP_M)
            data += _element(_CIRCLE, f"{_point_bits(shape.center)}{radius:0{_RADIUS_BITS}b}")
    return data


def _elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    start = 0
    while start < len(data):
        header = int.from_bytes(data[start : start + _HEADER_OCTETS])
        length = header >> 2 & _MAX_ELEMENT_OCTETS
        if not _HEADER_OCTETS <= length <= len(data) - start:
            raise CbsError(f"the area's element at octet {start} has a length that does not fit")
        yield header >> 12, data[start + _HEADER_OCTETS : start + length]
        start += length


def _element(tag: int, bits: str) -> bytes:
    octets = (len(bits) + 7) // 8
    if _HEADER_OCTETS + octets > _MAX_ELEMENT_OCTETS:
        raise CbsError(f"a polygon holds {(_MAX_ELEMENT_OCTETS - _HEADER_OCTETS) * 8 // _POINT_BITS} points")
    header = tag << 12 | (_HEADER_OCTETS + octets) << 2
    return header.to_bytes(_HEADER_OCTETS) + int(bits.ljust(8 * octets, "0"), 2).to_bytes(octets)


def _field(content: bytes, start_bit: int, width: int) -> int:
    return int.from_bytes(content) >> (8 * len(content) - start_bit - width) & ((1 << width) - 1)


def _point(content: bytes, start_bit: int) -> LatLon:
    latitude, longitude = divmod(_field(content, start_bit, _POINT_BITS), _STEPS)
    return latitude * 180 / _STEPS - 90, longitude * 360 / _STEPS - 180


def _point_bits(point: LatLon) -> str:
    latitude, longitude = point
    if not (-90 <= latitude <= 90 and -180 <= longitude <= 180):
        raise CbsError(f"{latitude}, {longitude} is not a latitude and longitude")
    shares = ((latitude + 90) / 180, (longitude + 180) / 360)
    return "".join(f"{min(round(share * _STEPS), _STEPS - 1):0{_ANGLE_BITS}b}" for share in shares)
