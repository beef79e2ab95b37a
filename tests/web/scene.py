"""A page with a handset behind it, fed events as the receiver would give them."""

import http.client
import json
from dataclasses import replace
from datetime import timedelta
from urllib.parse import urlsplit

from sdr_pws import events
from sdr_pws.handset import Handset, Settings
from sdr_pws.outputs.web import WebPage
from tests.sample_events import QUALITY, UTC_START, sib1, warning

CANADA, USA, BELGIUM, NEW_ZEALAND, JAPAN = "302-990", "310-999", "206-99", "530-99", "440-99"
BANNER = "EMERGENCY ALERT / ALERTE D'URGENCE"


class Scene:
    """One cell of `plmn`, already found."""

    def __init__(self, plmn=CANADA, *, live=True, source="rtlsdr://0", **settings):
        self.plmn, self.t = plmn, 0.0
        self.handset = Handset(Settings(**settings))
        self.page = WebPage(self.handset, live=live, source=source, port=0)
        self.url = self.page.url
        self.made = []
        shape = {"duplex": "fdd", "prb": 50, "ports": 2, "cp": "normal", "frequency_hz": 739e6, "offset_hz": 0.0}
        self.send(events.CellEvent(t=0, pci=17, **shape, **QUALITY), sib1(t=0, plmns=(plmn,)))

    def send(self, *sent):
        """In the order of `with_alerts`. What the handset makes of them is added to `made`."""
        for event in sent:
            self.t = max(self.t, event.t)
            event = replace(event, t=self.t, utc=UTC_START + timedelta(seconds=self.t))
            last = isinstance(event, events.SummaryEvent)
            if not last:
                self.page.handle(event)
            made = self.handset.handle(event)
            self.made += made
            for each in [*made, event] if last else made:
                self.page.handle(each)

    def warn(self, message_id=4370, serial_number=0x4010, **fields):
        self.send(warning(message_id=message_id, serial_number=serial_number, plmns=(self.plmn,), **fields))

    def segment(self, received, missing=(), count=None):
        names = {"pci": 17, "sib": 12, "message_id": 4370, "serial_number": 0x4010}
        self.send(events.SegmentEvent(t=0, received=received, missing=missing, segment_count=count, **names))

    def measure(self, t, *, conclusive=True, on_air=(), **quality):
        cell = {"pci": 17, "frequency_hz": 739e6, "plmns": (self.plmn,), "tac": 11111, "cell_id": 1714947}
        heard = tuple(events.WarningId(sib=12, message_id=each, serial_number=0x4010) for each in on_air)
        read = {"duration_s": 1.0, "blocks_read": 9, "blocks_failed": 0, "on_air": heard, "conclusive": conclusive}
        self.send(events.MeasurementEvent(t=t, **cell, **read, **QUALITY | quality))

    def locate(self, latitude, longitude):
        self.send(events.PositionEvent(t=0, latitude=latitude, longitude=longitude))

    def finish(self, t=1.0, verdict="warnings", warnings=1, **fields):
        self.send(events.SummaryEvent(t=t, verdict=verdict, cells=(), warnings=warnings, blind_s=0.0, **fields))

    def request(self, method, path, body=None, **headers):
        """Status, headers and body. A header of None is left out."""
        usual = {"Origin": self.url.rstrip("/"), "Content-Type": "application/json"} if method == "POST" else {}
        headers = usual | {name.replace("_", "-"): value for name, value in headers.items()}
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=30)
        try:
            body = json.dumps(body) if isinstance(body, dict) else body
            connection.request(method, path, body, {name: value for name, value in headers.items() if value})
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def state(self):
        return json.loads(self.request("GET", "/state")[2])
