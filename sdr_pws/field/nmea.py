"""NMEA 0183 sentences to fixes, from a log or a stream."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import pynmea2

from sdr_pws.field.fix import Fix, accuracy_of, position_of
from sdr_pws.field.times import YEARS
from sdr_pws.handset import Position

DAY_S = 86400
# Found anywhere in a line, since loggers add stamps, quotes and binary messages round it.
SENTENCE = re.compile(r"\$(?!P)[A-Z]{2}(?:RMC|GGA|GLL|GNS|ZDA),[\w,.+ -]{0,200}(\*[0-9A-Fa-f]{2})?", re.ASCII)
_ANGLE = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)")
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-6]\d(?:\.\d*)?)")
# The modes of a measured fix, and not those of an estimated, manual or simulated one.
_MEASURED = "ADFPR"


class NmeaReader:
    """Remembers the date, which only RMC and ZDA carry. Until one comes, times count from the first day's midnight.

    `undated_s` is then what must be added to those earlier times. `damaged` counts the sentences that were left out.
    """

    def __init__(self) -> None:
        self.undated_s: float | None = None
        self.damaged = 0
        self._last_s: float | None = None
        self._accuracy_m: float | None = None
        self._has_checksums = False

    def read(self, text: str) -> Iterator[Fix]:
        for found in SENTENCE.finditer(text):
            try:
                # Where others have a checksum, a sentence without one was cut short.
                sentence = pynmea2.parse(found[0], check=self._has_checksums)
                self._has_checksums |= bool(found[1])
                if fix := self._fix(sentence):
                    yield fix
            except ValueError:
                self.damaged += 1

    def _fix(self, sentence: Any) -> Fix | None:
        kind = sentence.sentence_type
        if kind in ("GGA", "GNS"):
            self._accuracy_m = accuracy_of(_field(sentence, "horizontal_dil" if kind == "GGA" else "hdop"))
        position = self._position(sentence) if kind != "ZDA" and _has_fix(sentence) else None
        if not _field(sentence, "timestamp"):
            return None if kind == "ZDA" or position or self._last_s is None else Fix(self._last_s + 1e-3, None)
        # A receiver with no fix may be counting from its factory's date.
        time_s = self._time_s(sentence, trust_date=position is not None or kind == "ZDA")
        return None if kind == "ZDA" else Fix(time_s, position)

    def _position(self, sentence: Any) -> Position | None:
        latitude = _degrees(_field(sentence, "lat"), _field(sentence, "lat_dir"), ("N", "S"))
        longitude = _degrees(_field(sentence, "lon"), _field(sentence, "lon_dir"), ("E", "W"))
        return position_of(latitude, longitude, self._accuracy_m)

    def _time_s(self, sentence: Any, trust_date: bool) -> float:
        if not (time := _TIME.fullmatch(_field(sentence, "timestamp"))):
            raise ValueError("not a time")
        time_s = int(time[1]) * 3600 + int(time[2]) * 60 + float(time[3])
        of_day_s = time_s
        if self._last_s is not None:
            time_s += DAY_S * round((self._last_s - time_s) / DAY_S)
        if trust_date and (midnight_s := _midnight_s(sentence)) is not None:
            if self.undated_s is None:
                self.undated_s = midnight_s + of_day_s - time_s
            time_s = midnight_s + of_day_s
        self._last_s = time_s
        return time_s


def _field(sentence: Any, name: str) -> str:
    """As it was sent: pynmea2's own conversions give 0 degrees for a field that is missing."""
    index = sentence.name_to_idx[name]
    return str(sentence.data[index]).strip() if index < len(sentence.data) else ""


def _has_fix(sentence: Any) -> bool:
    """pynmea2's `is_valid` refuses the "V" that receivers put last in every RMC of NMEA 4.1."""
    if sentence.sentence_type == "GGA":
        return _field(sentence, "gps_qual").lstrip("0") in ("1", "2", "3", "4", "5", "9")
    if sentence.sentence_type == "GNS":
        return any(mode in _MEASURED for mode in _field(sentence, "mode_indicator"))
    mode = _field(sentence, "mode_indicator" if sentence.sentence_type == "RMC" else "faa_mode")
    return _field(sentence, "status") == "A" and mode in ("", *_MEASURED)


def _degrees(angle: str, side: str, sides: tuple[str, str]) -> float:
    if not (parts := _ANGLE.fullmatch(angle)):
        raise ValueError("not an angle")
    return (int(parts[1]) + float(parts[2]) / 60) * (1, -1)[sides.index(side)]


def _midnight_s(sentence: Any) -> float | None:
    date = None
    with suppress(ValueError, OverflowError):
        if sentence.sentence_type == "RMC" and len(stamp := _field(sentence, "datestamp")) == 6:
            date = datetime.strptime(stamp, "%d%m%y").replace(tzinfo=UTC)
        elif sentence.sentence_type == "ZDA":
            year, month, day = (int(_field(sentence, name)) for name in ("year", "month", "day"))
            date = datetime(year, month, day, tzinfo=UTC)
    return date.timestamp() if date and date.year in YEARS else None


def read_log(text: str) -> tuple[list[Fix], bool, list[str]]:
    """A log's fixes, whether they have a date, and what was left out."""
    reader, fixes, undated = NmeaReader(), [], 0
    for fix in reader.read(text):
        fixes.append(fix)
        undated += reader.undated_s is None
    fixes[:undated] = [Fix(time_s + (reader.undated_s or 0), position) for time_s, position in fixes[:undated]]
    notes = [f"damaged sentences were left out: {reader.damaged:,}"] if reader.damaged else []
    return fixes, reader.undated_s is not None, notes
