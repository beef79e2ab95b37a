"""Where the receiver was at each time, from a GPX track or an NMEA log."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from sdr_pws.errors import InputError
from sdr_pws.field.fix import STALE_S, Fix
from sdr_pws.field.times import clock, parse_time
from sdr_pws.handset import Position
from sdr_pws.textfile import decode_text

MAX_BYTES = 256 << 20
MAX_GAP_S = 15.0
_MAX_OFFSET_S = 2e9
_DAY_S = 86400


class Track:
    """Positions in time, from (time, latitude, longitude) points or from `read_track`. Raises InputError.

    `offset_s` is added to the recording's clock to give the track's. Between points that are at most `max_gap_s` apart
    the position is on the line that joins them. Otherwise a point holds for 3 s, and the position is then unknown.
    """

    def __init__(
        self,
        points: Iterable[tuple[datetime | str, float, float] | Fix],
        *,
        offset_s: float = 0.0,
        max_gap_s: float = MAX_GAP_S,
    ) -> None:
        if not abs(offset_s) <= _MAX_OFFSET_S:
            raise InputError(f"a clock offset of {offset_s:g} s is impossible; give seconds, such as -3600")
        if not 0 < max_gap_s < math.inf:
            raise InputError(f"a longest gap of {max_gap_s:g} s is impossible; give a number of seconds above zero")
        self._offset_s, self._max_gap_s = offset_s, max_gap_s
        self._name, self._dated = "the track", True
        self.notes: Sequence[str] = ()
        positions: dict[float, Position | None] = {}
        for time_s, position in map(_as_fix, points):
            # A receiver tells of one instant in several sentences, of which some may lack the fix.
            positions[time_s] = position or positions.get(time_s)
        self._times = sorted(positions)
        self._positions = [positions[time_s] for time_s in self._times]
        self._placed = [time_s for time_s in self._times if positions[time_s]]
        if not self._placed:
            raise InputError("the track has no points")

    def position_at(self, t: float, utc: datetime | None) -> Position | None:
        if utc is None:
            raise InputError(f"the recording has no start time, so {self._name} cannot be aligned; give --start-time")
        time_s = self._track_time_s(utc)
        index = bisect_right(self._times, time_s) - 1
        if index < 0 or (before := self._positions[index]) is None:
            return None
        since_s = time_s - self._times[index]
        if index + 1 < len(self._times) and (after := self._positions[index + 1]):
            gap_s = self._times[index + 1] - self._times[index]
            if gap_s <= self._max_gap_s:
                return _between(before, after, since_s / gap_s)
        return before if since_s <= STALE_S else None

    def why_unknown(self, utc: datetime | None) -> str:
        first_s, last_s = self._placed[0], self._placed[-1]
        if utc is None or first_s <= self._track_time_s(utc) <= last_s:
            return f"{self._name} has no fix for this time (--gps-max-gap bridges longer gaps)"
        shown = slice(0 if self._dated else 11, None)
        return (
            f"{self._name} runs from {clock(first_s)[shown]} to {clock(last_s)[shown]} UTC, and the signal is at "
            f"{clock(utc.timestamp() + self._offset_s)} (--gps-offset corrects a clock)"
        )

    def _track_time_s(self, utc: datetime) -> float:
        time_s = utc.timestamp() + self._offset_s
        return time_s if self._dated else self._placed[0] + (time_s - self._placed[0]) % _DAY_S


def _as_fix(point: tuple[datetime | str, float, float] | Fix) -> Fix:
    if isinstance(point, Fix):
        return point
    time = parse_time(point[0])
    if time is None:
        raise InputError("a point of the track has no time")
    return Fix(time.timestamp(), Position(float(point[1]), float(point[2])))


def _between(before: Position, after: Position, share: float) -> Position:
    east = (after.longitude - before.longitude + 180) % 360 - 180
    return Position(
        round(before.latitude + share * (after.latitude - before.latitude), 8),
        round((before.longitude + share * east + 180) % 360 - 180, 8),
        max(filter(None, (before.accuracy_m, after.accuracy_m)), default=None),
    )


def read_track(path: str | Path, *, offset_s: float = 0.0, max_gap_s: float = MAX_GAP_S) -> Track:
    """A GPX track or an NMEA log, told apart by what it holds. `Track.notes` says what was left out."""
    from sdr_pws.field import gpx, nmea
    from sdr_pws.sources.storage import open_file

    what = f"the track {str(path)!r}"
    too_large = InputError(f"{what} is larger than the limit of {MAX_BYTES:,} bytes; cut it to the time of the test")
    if Path(path).is_dir():
        raise InputError(f"{what} is a folder; name a GPX or NMEA file")
    with open_file(Path(path), what) as file:
        if Path(path).stat().st_size > MAX_BYTES or len(data := file.read(MAX_BYTES + 1)) > MAX_BYTES:
            raise too_large
    if not data:
        raise InputError(f"{what} is empty; check that the logger wrote to it")
    # A receiver's own log may have its binary messages between the sentences.
    text = data.decode("latin-1")
    if gpx.ROOT.search(text) or not nmea.SENTENCE.search(text):
        text = decode_text(data, what=what)
    if gpx.ROOT.search(text):
        dated, (fixes, notes) = True, gpx.read_gpx(text, what)
    elif nmea.SENTENCE.search(text):
        fixes, dated, notes = nmea.read_log(text)
    else:
        raise InputError(f"{what} is neither GPX nor NMEA with positions (RMC, GGA, GLL, GNS); convert it to GPX")
    if not any(fix.position for fix in fixes):
        raise InputError(f"{what} has no valid fix{''.join(f'; {note}' for note in notes)}")
    track = Track(fixes, offset_s=offset_s, max_gap_s=max_gap_s)
    track._name, track._dated = what, dated
    if not dated:
        notes.append("it has no dates, so it is aligned by the time of day")
    track.notes = [f"In {what}, {note}." for note in notes]
    return track
