"""Drives as the receiver would tell of them, with no signal, and the files of a satellite receiver."""

import math
from dataclasses import replace
from datetime import timedelta
from functools import reduce
from operator import xor

from sdr_pws import events
from sdr_pws.cbs.warning import Circle
from sdr_pws.field import Track, store_events
from sdr_pws.field.position import with_position
from sdr_pws.handset import with_alerts
from sdr_pws.pipeline import position_from
from tests.sample_events import QUALITY, UTC_START, warning

CENTRE = (45.0, -75.0)
ALERT = warning(text="TEST ONLY. Flood.", area=(Circle(center=CENTRE, radius_m=1000.0),), plmns=("310-999",))


def at(seconds):
    return UTC_START + timedelta(seconds=seconds)


def meridian_arc_m(south, north):
    """Metres between two latitudes on WGS 84, by Simpson's rule on the meridian's radius of curvature."""

    def radius_m(latitude):
        squared = 0.00669437999014
        return 6378137 * (1 - squared) / (1 - squared * math.sin(math.radians(latitude)) ** 2) ** 1.5

    return math.radians(north - south) * (radius_m(south) + 4 * radius_m((south + north) / 2) + radius_m(north)) / 6


def latitude_at(t):
    """Northwards through the centre, which is passed at 30 s, at about 56 m a second."""
    return CENTRE[0] + (t - 30) * 0.0005


def northwards(duration_s=60):
    return Track((at(t), latitude_at(t), CENTRE[1]) for t in range(duration_s + 1))


def cell(pci, seconds, *sent, whole=True, paged=True, **measured):
    """The events of a cell that is followed in these seconds, and sends these warnings all the while."""
    plmns, tac = measured.pop("plmns", ALERT.plmns), measured.pop("tac", 100)
    names = {"pci": pci, "cell_index": pci, "plmns": plmns, "tac": tac, "cell_id": measured.pop("cell_id", 25600 + pci)}
    keys = [{"sib": w.sib, "message_id": w.message_id, "serial_number": w.serial_number} for w in sent]
    usual = {"duration_s": 1.0, "frequency_hz": 739e6, "blocks_read": 20, "blocks_failed": 0, "conclusive": True}
    on_air = tuple(events.WarningId(**key) for key in keys)
    stream = [events.MeasurementEvent(t=t + 1.0, on_air=on_air, **QUALITY | usual | names | measured) for t in seconds]
    start, end = seconds[0], seconds[-1] + 1.0
    for sending, key in zip(sent, keys, strict=True):
        stream += [replace(sending, t=start + 0.5, **names)] * whole
        times = {"scheduled_t": start + 0.1, "first_segment_t": start + 0.2, "last_seen_t": end}
        times |= {"paging_t": start + 0.15 if paged else None, "complete_t": start + 0.5 if whole else None}
        rest = {"repeats": 3, "stopped": False, "missing_segments": () if whole else (1, 3)}
        stream.append(events.WarningTimingEvent(t=end, pci=pci, cell_index=pci, **key, **times, **rest))
    return stream


def stream(*cells, location=None, start_s=0, duration_s=None):
    """A whole run. With no `start_s` it has no UTC."""
    heard = [event for events_of_cell in cells for event in events_of_cell]
    end = duration_s or max(event.t for event in heard)
    ticks = [events.ProgressEvent(t=float(t)) for t in range(int(end) + 1)]
    last = events.SummaryEvent(t=float(end), verdict="warnings", cells=(), warnings=1, blind_s=0.0)
    ordered = [*sorted([*ticks, *heard], key=lambda event: event.t), last]
    timed = [replace(event, utc=None if start_s is None else at(start_s + event.t)) for event in ordered]
    return list(with_alerts(with_position(timed, position_from(location))))


def stored(path, *cells, sensor="van", **options):
    store_events(stream(*cells, **options), path, sensor=sensor)
    return path


def past_a_silent_cell(path, alert=ALERT, **options):
    cells = cell(1, range(25), alert), cell(2, range(25, 35)), cell(3, range(35, 55), alert)
    return stored(path, *cells, location=northwards(), duration_s=60, **options)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}"


def nmea(time, latitude, longitude, kinds=("GGA", "RMC"), talker="GP"):
    def angle(degrees, width, sides):
        whole, minutes = divmod(round(abs(degrees) * 60, 5), 60)
        return f"{whole:0{width}.0f}{minutes:08.5f},{sides[degrees < 0]}"

    stamp, place = f"{time:%H%M%S.%f}"[:9], f"{angle(latitude, 2, 'NS')},{angle(longitude, 3, 'EW')}"
    bodies = {
        "GGA": f"{stamp},{place},1,08,0.8,70.0,M,-34.0,M,,",
        "RMC": f"{stamp},A,{place},20.0,0.0,{time:%d%m%y},,,A",
        "GLL": f"{place},{stamp},A,A",
        "GNS": f"{stamp},{place},AN,08,0.8,70.0,-34.0,,",
        "ZDA": f"{stamp},{time:%d,%m,%Y},00,00",
    }
    return "".join(sentence(f"{talker}{kind},{bodies[kind]}") + "\r\n" for kind in kinds)


def gpx(points):
    body = "".join(
        f'<trkpt lat="{latitude:.7f}" lon="{longitude:.7f}"><ele>70.5</ele>'
        f"<time>{time:%Y-%m-%dT%H:%M:%S}Z</time><hdop>0.8</hdop></trkpt>\n"
        for time, latitude, longitude in points
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="test" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<trk><name>Tournée</name><trkseg>\n{body}</trkseg></trk></gpx>\n"
    )
