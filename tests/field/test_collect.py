"""`collect`, against a real mosquitto."""

import json
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from sdr_pws.events import PositionEvent
from sdr_pws.field import read_coverage
from sdr_pws.field.collector import parse_message, store_message
from sdr_pws.outputs.jsonl import to_json
from sdr_pws.outputs.mqtt import MqttFeed
from sdr_pws.outputs.store import Store, StoreOutput, read_warnings
from tests.command_line import COMMAND, run
from tests.field.drives import ALERT, CENTRE, cell, stored, stream
from tests.mosquitto import Mosquitto
from tests.sample_events import HOSTILE, Notices, wait_until
from tests.support import tool


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fleet.db"


@contextmanager
def collecting(url, path):
    """On leaving, `result` has the status and both outputs."""
    command = [*COMMAND, "collect", "--mqtt", url, "--store", path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any(line.startswith("Collecting") for line in process.stderr)
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.result = (*process.communicate(timeout=60), process.returncode)


def send(url, sensor, events):
    with closing(MqttFeed(url, sensor, Notices(), patience_s=30)) as feed:
        for event in events:
            feed.handle(event)


def publish(broker, topic, payload):
    command = [tool("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(broker.port), "-q", "1", "-t", topic, "-s"]
    subprocess.run(command, input=payload, check=True)


def message(event, sequence=0, **changes):
    values = json.loads(to_json(event, format=1, sensor="van", run="r1", sequence=sequence)) | changes
    return f"sdr-pws/van/events/{event.event}", json.dumps(values).encode()


def ended_runs(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT count(verdict) FROM runs").fetchone()[0]


def test_a_fleet_gives_the_report_that_its_own_histories_do(tmp_path, path):
    fleet = {"roof": cell(1, range(20), replace(ALERT, text=HOSTILE)), "mast": cell(2, range(20))}
    with Mosquitto(tmp_path) as broker, collecting(broker.url, path) as collector:
        for sensor, events in fleet.items():
            send(broker.url, sensor, stream(events, location=CENTRE))
            stored(tmp_path / "own.db", events, sensor=sensor, location=CENTRE)
        wait_until(lambda: ended_runs(path) == 2)
    out, err, status = collector.result
    assert status == 0 and "from 2 sensors; left out 0 repeated and 0 malformed" in err
    assert out.startswith("roof: warning 4370") and out[:-1].isprintable()
    collected, own = read_coverage(path), read_coverage(tmp_path / "own.db")
    assert collected.warnings == own.warnings and len(collected.warnings[0].holes) == 1
    assert len(read_coverage(path, tmp_path / "own.db").track) == 40
    assert "collected" in run("history", "--store", path).stdout
    with closing(StoreOutput(path, sensor="roof", live=True)) as local:
        assert local.past_alerts() == []


def test_repeats_and_malformed_messages_do_no_harm(tmp_path, path):
    topic, good = message(ALERT)
    bad = [b"\xff\0", b"[" * 100_000, b"{}", good[:-9], good + b" " * 2**20, message(ALERT, sensor="roof")[1]]
    with Mosquitto(tmp_path) as broker:
        for counts in ("1 event from 1 sensor; left out 1", "0 events from 0 sensors; left out 2"):
            with collecting(broker.url, path) as collector:
                for payload in (good, good, *bad):
                    publish(broker, topic, payload)
                while "not its topic's" not in collector.stderr.readline():
                    assert collector.poll() is None
            assert f"Took {counts} repeated and 6 malformed" in collector.result[1]
    with Store(path, read_only=True) as store:
        assert [item.warning for item in read_warnings(store)] == [ALERT]


def test_nothing_is_lost_to_a_kill_a_locked_file_or_the_brokers_restart(tmp_path, path):
    def send_run(sensor):
        send(broker.url, sensor, stream(cell(1, range(30), ALERT), location=CENTRE))

    with Mosquitto(tmp_path) as broker:
        with collecting(broker.url, path) as collector, closing(sqlite3.connect(path)) as lock:
            lock.execute("BEGIN IMMEDIATE")
            send_run("locked")
            collector.kill()
        send_run("away")
        with collecting(broker.url, path):
            broker.stop()
            broker.start()
            send_run("restarted")
            wait_until(lambda: ended_runs(path) == 3, 60)
    assert read_coverage(path).warnings[0].seconds["received"] == 90


def test_a_refusal_ends_the_command(tmp_path, path):
    with Mosquitto(tmp_path, "allow_anonymous false") as broker:
        result = run("collect", "--mqtt", broker.url, "--store", path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1) and "refused us" in result.stderr


MEASURED = cell(1, range(1), ALERT)[0]
HERE = PositionEvent(t=0.0, latitude=45.0, longitude=-75.0)


@pytest.mark.parametrize(
    "wrong",
    [
        message(ALERT, format=2),
        message(ALERT, run=None),
        message(ALERT, run="a/b"),
        message(ALERT, sequence=-1),
        message(ALERT, sequence=2**70),
        message(ALERT, t=1e300),
        message(ALERT, utc="0001-01-01T00:00:00Z"),
        message(ALERT, serial_number=-1),
        message(ALERT, plmns=["<b>"]),
        message(ALERT, area=[{"points": []}]),
        message(ALERT, area=[{"center": [95, 0], "radius_m": 1}]),
        message(HERE, latitude=None),
        message(HERE, longitude=181),
        message(MEASURED, duration_s=-1),
        message(MEASURED, on_air=[{"sib": 12, "message_id": 70000, "serial_number": 0}]),
    ],
)
def test_what_no_receiver_sends_is_refused(wrong):
    with pytest.raises(ValueError):
        parse_message(*wrong)


def test_a_lost_message_may_have_been_a_move(path):
    sent = {0: HERE, 1: replace(MEASURED, sinr_db=float("nan")), 3: replace(MEASURED, t=2.0)}
    sent |= {5: replace(HERE, t=3.0), 6: replace(MEASURED, t=3.0)}
    with Store(path) as store:
        assert all(store_message(store, parse_message(*message(event, n)), "") for n, event in sent.items())
        rows = store.connection.execute("SELECT latitude, sinr_db FROM measurements").fetchall()
    assert list(map(tuple, rows)) == [(45, None), (None, 14.6), (45, 14.6)]
