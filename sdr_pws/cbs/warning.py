"""A public warning as it was broadcast, and the pieces that it arrives in."""

from dataclasses import dataclass, field

LatLon = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Polygon:
    """Corners as (latitude, longitude) in degrees, as sent: the first may be repeated at the end."""

    shape: str = field(default="polygon", init=False)
    points: tuple[LatLon, ...]


@dataclass(frozen=True, kw_only=True)
class Circle:
    """A centre as (latitude, longitude) in degrees, and a radius along the ground."""

    shape: str = field(default="circle", init=False)
    center: LatLon
    radius_m: float


@dataclass(frozen=True, kw_only=True)
class GeofenceTrigger:
    """The body of identifier 4400: the (message_id, serial_number) pairs whose areas a handset checks again."""

    shared_area: bool
    references: tuple[tuple[int, int], ...]


@dataclass(frozen=True, kw_only=True)
class PublicWarning:
    """A whole SIB10, SIB11 or SIB12 message (TS 23.041 9.4).

    `data` is the reassembled body (for SIB10, the two octets of the warning type) and `area_data` the reassembled
    area. When either cannot be read, `error` or `area_error` says why and the bytes are all there is.
    `wait_time_s` is None when the handset's default applies.
    """

    sib: int = 12
    message_id: int
    serial_number: int
    dcs: int | None = None
    text: str | None = None
    language: str | None = None
    area: tuple[Polygon | Circle, ...] = ()
    wait_time_s: int | None = None
    etws_type: str | None = None
    etws_user_alert: bool | None = None
    etws_popup: bool | None = None
    trigger: GeofenceTrigger | None = None
    data: bytes = b""
    area_data: bytes = b""
    error: str | None = None
    area_error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Segment:
    """One SIB10, SIB11 or SIB12 (TS 36.331 6.3.1). A SIB10 is a last segment 0 whose `data` is the warning type."""

    sib: int
    message_id: int
    serial_number: int
    number: int
    last: bool
    data: bytes
    dcs: int | None = None
    area_data: bytes | None = None
