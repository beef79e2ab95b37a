"""A real mosquitto on loopback."""

import getpass
import json
import socket
import subprocess
from contextlib import contextmanager, suppress

from sdr_pws.outputs.broker import parse_broker
from tests.sample_events import wait_until
from tests.support import tool


class Mosquitto:
    """Keeps its sessions in `folder` over a restart. `config` is further lines for its listener."""

    def __init__(self, folder, config="allow_anonymous true"):
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config = folder / "mosquitto.conf"
        self._config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\nlog_dest none\n"
            f"max_queued_messages 100000\nlistener {self.port} 127.0.0.1\n{config}\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop()

    def start(self):
        self._process = subprocess.Popen([tool("mosquitto"), "-c", self._config])
        wait_until(self._listening)

    def stop(self):
        self._process.terminate()
        self._process.wait(30)

    def _listening(self):
        assert self._process.poll() is None, "mosquitto did not start"
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False


@contextmanager
def subscribed(url):
    """A growing list of (topic, message), from a session that outlives the broker's restart."""
    received, ready = [], []
    client = parse_broker(url).client("test-subscriber", clean_session=False)
    client.on_connect = lambda *_: client.subscribe("#", qos=1)
    client.on_subscribe = lambda *_: ready.append(True)
    client.on_message = lambda _, __, message: received.append((message.topic, json.loads(message.payload)))
    client.loop_start()
    try:
        wait_until(lambda: ready)
        yield received
    finally:
        client.disconnect()
        client.loop_stop()
