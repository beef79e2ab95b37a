"""The options that give a moving position."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from sdr_pws.errors import InputError

if TYPE_CHECKING:
    from sdr_pws.field.track import Track

GpsOffset = Annotated[
    float | None, Option(metavar="SECONDS", help="Add this to the signal's time to get the track's. Default: 0.")
]
GpsMaxGap = Annotated[
    float | None, Option(metavar="SECONDS", help="Join a track's points that are at most this far apart. Default: 15.")
]


def track_from(gps: str | None, offset_s: float | None, max_gap_s: float | None) -> "Track | None":
    """The track, if `gps` names a file."""
    if gps is not None:
        from sdr_pws.field.live import is_live
        from sdr_pws.field.track import MAX_GAP_S, read_track

        if not is_live(gps):
            return read_track(gps, offset_s=offset_s or 0.0, max_gap_s=MAX_GAP_S if max_gap_s is None else max_gap_s)
    if (offset_s, max_gap_s) != (None, None):
        raise InputError("--gps-offset and --gps-max-gap are for a track; give --gps with a GPX or NMEA file")
    return None
