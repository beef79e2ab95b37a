"""A fleet's MQTT messages into one history, each once. docs/feeds.md describes the messages."""

import hashlib
import json
import re
import socket
import sqlite3
import sys
import threading
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from sdr_pws.cbs.warning import Circle
from sdr_pws.errors import InputError
from sdr_pws.events import Event, MeasurementEvent, PositionEvent, WarningEvent, WarningTimingEvent
from sdr_pws.field.times import YEARS
from sdr_pws.outputs.broker import Broker
from sdr_pws.outputs.mqtt import FORMAT, failure_reason
from sdr_pws.outputs.store import Store, event_from_dict

MAX_MESSAGE_BYTES = 1 << 20
RETRY_S = 2.0
_MAX_T = 1e9
_MAX_COMPLAINTS = 10
_NAME = re.compile(r"[\w.-]{1,64}")
_PLMN = re.compile(r"[0-9]{3}-[0-9]{2,3}")


class Message(NamedTuple):
    sensor: str
    run: str
    sequence: int
    event: Event


def parse_message(topic: str, payload: bytes) -> Message:
    """Raises ValueError, with the cause."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise ValueError(f"it is larger than {MAX_MESSAGE_BYTES:,} bytes")
    try:
        values = json.loads(payload)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON") from None
    event = event_from_dict(values)
    sensor, run, sequence = (values.get(name) for name in ("sensor", "run", "sequence"))
    if values.get("format") != FORMAT:
        raise ValueError(f"it is not of format {FORMAT}, the one that this release reads")
    if not all(isinstance(name, str) and _NAME.fullmatch(name) for name in (sensor, run)):
        raise ValueError("it does not name its sensor and run")
    # A broker's access rules go by topic, so they hold only if the topic and the message agree.
    if topic.split("/")[-3:] != [sensor, "events", event.event]:
        raise ValueError("its sensor or event is not its topic's")
    if type(sequence) is not int or not 0 <= sequence < 2**62:
        raise ValueError("it has no sequence number")
    if not _is_possible(event):
        raise ValueError("it has an impossible value")
    return Message(sensor, run, sequence, event)


def _is_place(latitude: float | None, longitude: float | None) -> bool:
    return latitude is not None and longitude is not None and abs(latitude) <= 90 and abs(longitude) <= 180


def _is_possible(event: Event) -> bool:
    """Its types are right already. These are the values that a report computes with."""
    checks = [-1 <= event.t <= _MAX_T, event.utc is None or event.utc.year in YEARS]
    named: list[Any] = []
    if isinstance(event, PositionEvent):
        checks.append((event.latitude, event.longitude) == (None, None) or _is_place(event.latitude, event.longitude))
    elif isinstance(event, MeasurementEvent):
        checks.append(0 <= event.duration_s <= _MAX_T and abs(event.frequency_hz or 0) < 1e12)
        named += event.on_air
    elif isinstance(event, WarningTimingEvent):
        times = (event.paging_t, event.scheduled_t, event.first_segment_t, event.complete_t)
        checks += [-1 <= (t or 0) <= _MAX_T for t in times]
        named.append(event)
    elif isinstance(event, WarningEvent):
        named.append(event)
        for shape in event.area:
            if isinstance(shape, Circle):
                checks.append(_is_place(*shape.center) and 0 <= shape.radius_m <= 2e7)
            else:
                checks.append(3 <= len(shape.points) <= 200 and all(_is_place(*point) for point in shape.points))
    checks += [bool(_PLMN.fullmatch(plmn)) for plmn in getattr(event, "plmns", ())]
    checks += [10 <= w.sib <= 12 and 0 <= w.message_id <= 0xFFFF and 0 <= w.serial_number <= 0xFFFF for w in named]
    return all(checks)


def store_message(store: Store, message: Message, source: str) -> bool:
    """False for a repeat. Raises sqlite3.Error or InputError if the file cannot be written."""
    event, sequence = message.event, message.sequence
    with store.transaction() as connection:
        # Not `live`: what another machine's handset has had must never silence this one's.
        run = store.start_run(sensor=message.sensor, source=source, origin=f"mqtt:{message.sensor}/{message.run}")
        if not connection.execute("INSERT OR IGNORE INTO sequences VALUES (?, ?)", (run.id, sequence)).rowcount:
            return False
        (last,) = connection.execute("SELECT max(sequence) FROM sequences WHERE run_id = ?", (run.id,)).fetchone()
        before = connection.execute("SELECT 1 FROM sequences WHERE run_id = ? AND sequence = ?", (run.id, sequence - 1))
        # A message that was lost may have been a move.
        lost_place = (
            sequence == last and sequence > 0 and not before.fetchone() and not isinstance(event, PositionEvent)
        )
        unknown = [PositionEvent(t=event.t, utc=event.utc, latitude=None, longitude=None)] if lost_place else []
        store.write(run, [*unknown, event])
    if not event.detail:
        store.sync()
    return True


class Collector:
    """Subscribes in a lasting session, and acknowledges a message only once it is stored or refused.

    `counts` is by `stored`, `repeated` and `malformed`. `tell` gets sentences and `on_message` each new message, on
    the client's thread. `failure` is set, and then `stop`, if the broker refuses us at the start.
    """

    def __init__(
        self,
        broker: Broker,
        store: Store,
        stop: threading.Event,
        tell: Callable[[str], None],
        on_message: Callable[[Message], None],
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.failure: BaseException | None = None
        self._broker, self._store, self._stop, self._tell, self._on_message = broker, store, stop, tell, on_message
        self._topic = f"{broker.prefix}/+/events/+"
        self._subscribed = self._away = False
        # The same name at each start, so that the broker keeps what comes while we are away.
        identity = repr((socket.gethostname(), str(store.path.resolve()), broker.prefix)).encode()
        self._client = broker.client(f"sdrpws{hashlib.sha256(identity).hexdigest()[:16]}", clean_session=False)
        self._client.manual_ack_set(True)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_connect_fail = lambda *_: self._on_away(f"cannot connect ({failure_reason(sys.exception())})")
        self._client.on_disconnect = lambda *_: self._on_away("the connection was lost")
        self._client.on_message = self._on_delivery
        self._client.loop_start()

    def close(self) -> None:
        self._stop.set()
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._on_refusal(f"refused us ({str(reason).lower()})")
        else:
            client.subscribe(self._topic, qos=1)

    def _on_subscribe(self, client: Any, userdata: Any, message_id: int, reasons: Any, properties: Any) -> None:
        if reasons[0].is_failure:
            self._on_refusal(f"refused the subscription to {self._topic}")
        else:
            self._subscribed, self._away = True, False
            self._tell(f"Collecting {self._topic} from {self._broker} into {self._store.path}.")

    def _on_refusal(self, what: str) -> None:
        if self._subscribed:
            self._on_away(f"it {what}")
        else:
            self._fail(InputError(f"MQTT broker {self._broker} {what}; check the user, password and access rules"))

    def _fail(self, error: BaseException) -> None:
        self.failure = error
        self._stop.set()

    def _on_away(self, why: str) -> None:
        if not self._away and not self._stop.is_set():
            self._tell(f"MQTT broker {self._broker}: {why}; trying again.")
        self._away = True

    def _on_delivery(self, client: Any, userdata: Any, delivery: Any) -> None:
        try:
            if self._take(delivery):
                client.ack(delivery.mid, delivery.qos)
        except Exception as error:  # It would end the client's thread, and leave the command waiting for nothing.
            self._fail(error)

    def _take(self, delivery: Any) -> bool:
        """False if the message is left for the broker to send again."""
        try:
            message = parse_message(delivery.topic, delivery.payload)
        except ValueError as error:
            self.counts["malformed"] += 1
            if self.counts["malformed"] <= _MAX_COMPLAINTS:
                last = " Further ones are only counted." * (self.counts["malformed"] == _MAX_COMPLAINTS)
                with suppress(UnicodeDecodeError):
                    self._tell(f"A message on {delivery.topic:.120} was left out: {error}.{last}")
            return True
        told = False
        while not self._stop.is_set():
            try:
                is_new = store_message(self._store, message, f"MQTT broker {self._broker}")
            except (sqlite3.Error, InputError) as error:
                if not told:
                    self._tell(f"The history cannot be written ({error}); the broker holds the messages meanwhile.")
                told = True
                self._stop.wait(RETRY_S)
                continue
            self.counts["stored" if is_new else "repeated"] += 1
            if is_new:
                self._on_message(message)
            return True
        return False
