"""Events to an MQTT broker, at least once each. docs/feeds.md describes the topics and messages."""

import json
import re
import socket
import sys
import threading
import uuid
from typing import Any

from sdr_pws.errors import InputError
from sdr_pws.events import Event, MeasurementEvent, PositionEvent, StatusEvent
from sdr_pws.outputs.broker import parse_broker
from sdr_pws.outputs.feed import Feed, Notify
from sdr_pws.outputs.jsonl import to_json

FORMAT = 1
MAX_HELD = 50_000
# paho holds these until they are acknowledged, and sends them again after a reconnection. The rest wait in the feed.
_MAX_IN_FLIGHT = 20
_AT_LEAST_ONCE = 1


class MqttFeed(Feed):
    """Publishes to PREFIX/SENSOR/events/EVENT, and keeps PREFIX/SENSOR/state true by a last will.

    `sensor`, `run` and `sequence` together name a message, so that a collector can drop repeats and see gaps.
    """

    def __init__(self, url: str, sensor: str | None, notify: Notify, *, patience_s: float = 5.0) -> None:
        if sensor is None:
            sensor = re.sub(r"[^\w.-]", "-", socket.gethostname())[:64] or "sensor"
        if not re.fullmatch(r"[\w.-]{1,64}", sensor):
            raise InputError(f"--sensor {sensor!r:.80} is not a name: use up to 64 letters, digits, dots and dashes")
        broker = parse_broker(url)
        self._topic = f"{broker.prefix}/{sensor}"
        self._origin = {"format": FORMAT, "sensor": sensor, "run": uuid.uuid4().hex[:16]}
        self._acknowledged = threading.Condition()
        # Message ids that are sent or acknowledged, but not both: an acknowledgement can overtake `publish`.
        self._sent: dict[int, bool] = {}  # True for an event, false for the state.
        self._early: set[int] = set()
        self._away = self._leaving = False
        self._client = broker.client(f"sdrpws{self._origin['run']}")
        self._client.will_set(f"{self._topic}/state", self._state("lost"), _AT_LEAST_ONCE, retain=True)
        self._client.on_connect = self._on_connect
        self._client.on_connect_fail = lambda *_: self._on_away(f"cannot connect ({failure_reason(sys.exception())})")
        self._client.on_disconnect = lambda *_: self._on_away("the connection was lost")
        self._client.on_publish = self._on_publish
        super().__init__(f"MQTT broker {broker}", notify, capacity=MAX_HELD, patience_s=patience_s)
        self._client.loop_start()

    def wants(self, event: Event) -> bool:
        return not event.detail or isinstance(event, MeasurementEvent | PositionEvent)

    def deliver(self, event: Event, sequence: int) -> None:
        if self._wait_for_fewer_than(_MAX_IN_FLIGHT):
            self._publish(f"events/{event.event}", to_json(event, **self._origin, sequence=sequence))
            if isinstance(event, StatusEvent):  # The late will of an earlier run may have replaced the state.
                self._publish("state", self._state("online"))

    def finish(self) -> None:
        self._wait_for_fewer_than(1)
        self._leaving = True
        if self._client.is_connected():
            self._publish("state", self._state("stopped"))
            self._wait_for_fewer_than(1)
        self._client.disconnect()
        self._client.loop_stop()

    def unconfirmed(self) -> int:
        with self._acknowledged:
            return sum(self._sent.values())

    def _state(self, state: str) -> str:
        return json.dumps({"state": state, **self._origin})

    def _wait_for_fewer_than(self, count: int) -> bool:
        with self._acknowledged:
            while len(self._sent) >= count and not self.abandoned.is_set():
                self._acknowledged.wait(0.1)
        return not self.abandoned.is_set()

    def _publish(self, subtopic: str, payload: str) -> None:
        is_state = subtopic == "state"
        message_id = self._client.publish(f"{self._topic}/{subtopic}", payload, _AT_LEAST_ONCE, retain=is_state).mid
        with self._acknowledged:
            if message_id in self._early:
                self._early.remove(message_id)
            else:
                self._sent[message_id] = not is_state

    def _on_publish(self, client: Any, userdata: Any, message_id: int, *_: Any) -> None:
        with self._acknowledged:
            if self._sent.pop(message_id, None) is None:
                self._early.add(message_id)
            self._acknowledged.notify_all()

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason: Any, properties: Any) -> None:
        if reason.is_failure:
            self._on_away(f"it refused us ({str(reason).lower()})")
            return
        if self._away:
            self.tell("feed_back", "connected; sending the events that were held")
        self._away = False
        if not self._leaving:
            self._publish("state", self._state("online"))

    def _on_away(self, why: str) -> None:
        if not self._away and not self._leaving:
            self.tell("feed_away", f"{why}; holding up to {MAX_HELD:,} events and trying again")
        self._away = True


def failure_reason(error: BaseException | None) -> str:
    return str(getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error)
