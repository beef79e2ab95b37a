"""GPX 1.0 and 1.1 tracks to fixes.

This uses no GPX library, so that a track which ends where its logger's battery did is read up to there, and a wrong
value in a field that we do not need costs nothing.
"""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from sdr_pws.errors import InputError
from sdr_pws.field.fix import Fix, accuracy_of, position_of
from sdr_pws.field.times import YEARS, parse_time

ROOT = re.compile(r"<(\w+:)?gpx[\s>]")
_CHUNK = 1 << 16


def read_gpx(text: str, what: str) -> tuple[list[Fix], list[str]]:
    """The fixes, and what was left out. A segment ends where reception did, so it is followed by a fix of nothing."""
    fixes: list[Fix] = []
    notes: list[str] = []
    unusable = 0
    for element in _elements(text, what, notes):
        if _name(element) == "trkpt":
            try:
                fixes.append(_fix(element))
            except (KeyError, ValueError, InputError):
                unusable += 1
            element.clear()
        elif _name(element) == "trkseg" and fixes and fixes[-1].position:
            fixes.append(Fix(max(fixes[-2:], key=lambda fix: fix.time_s).time_s + 1, None))
    if not fixes:
        cause = "no track point with a place and an ISO 8601 time" if unusable else "no track"
        raise InputError(f"{what} has {cause}; export the recorded track, not a route or waypoints")
    if unusable:
        notes.append(f"points with no usable time or place were left out: {unusable:,}")
    return fixes, notes


def _elements(text: str, what: str, notes: list[str]) -> Iterator[Element]:
    parser: XMLPullParser = XMLPullParser()
    document = text.lstrip()
    try:
        for start in range(0, len(document), _CHUNK):
            parser.feed(document[start : start + _CHUNK])
            yield from (event[-1] for event in parser.read_events() if isinstance(event[-1], Element))
    except ParseError as error:
        line = error.position[0] + text.count("\n", 0, len(text) - len(document))
        raise InputError(f"{what} is not XML at line {line} ({str(error).partition(':')[0]}); mend it there") from None
    try:
        parser.close()
    except ParseError:
        notes.append("it is cut short, and was read up to there")


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _fix(point: Element) -> Fix:
    fields = {_name(child): (child.text or "").strip() for child in point}
    time = parse_time(fields["time"])
    if time is None or time.year not in YEARS or ":" not in fields["time"]:
        raise ValueError("not a time")
    # Some loggers write numbers in their user's locale.
    latitude, longitude = (float(point.attrib[name].replace(",", ".")) for name in ("lat", "lon"))
    position = position_of(latitude, longitude, accuracy_of(fields.get("hdop")))
    return Fix(time.timestamp(), None if fields.get("fix") == "none" else position)
