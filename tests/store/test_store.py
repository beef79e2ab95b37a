import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import timedelta

import pytest

from sdr_pws.cbs.warning import GeofenceTrigger, Polygon
from sdr_pws.errors import InputError
from sdr_pws.events import PositionEvent, ProgressEvent
from sdr_pws.handset import Handset, Position, decide, with_alerts
from sdr_pws.outputs.store import Selection, Store, StoreOutput, event_from_dict, output, read_warnings, schema
from sdr_pws.outputs.store.history import delete_warnings
from tests.handset.phone import START, TULSA, USA, alerts, still_on_air, summary, warning
from tests.support import ROOT


@pytest.fixture
def path(tmp_path):
    return tmp_path / "new folder?#%" / "history.db"


def run(path, *events, live=True, sensor="roof", position=None):
    handset = Handset(position=position)
    with closing(StoreOutput(path, sensor=sensor, live=live)) as store:
        handset.restore(store.past_alerts())
        stream = list(with_alerts([*events, summary(events[-1].t)], handset))
        for event in stream:
            store.handle(event)
    return [alert.reason for alert in alerts(stream)]


def stored(path):
    with Store(path, read_only=True) as store:
        return list(read_warnings(store))


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def later(seconds, **fields):
    return warning(utc=START + timedelta(seconds=seconds), **fields)


def test_every_warning_is_kept_with_its_bytes_and_decisions(path):
    area = (*TULSA, Polygon(points=((1.0, 2.0), (3.0, 4.0), (5.0, 2.0))))
    heard = [
        warning(data=b"\0\xff", area=area, area_data=b"\x30", text="'); DROP TABLE runs; -- é\0\ud800"),
        warning(pci=2),
        warning(4371, text=None, error="compressed", data=b"\1"),
        warning(4400, plmn=USA, text=None, trigger=GeofenceTrigger(shared_area=True, references=((1, 2),))),
    ]
    expected = run(path, *heard)
    assert [item.warning for item in stored(path)] == heard
    assert [[d.alert.reason for d in item.decisions] for item in stored(path)] == [[reason] for reason in expected]
    assert sql(path, "SELECT data, area_data FROM warnings WHERE id = 1") == [(b"\0\xff", b"\x30")]
    assert sql(path, "SELECT sensor, live, verdict FROM runs") == [("roof", 1, "warnings")]


def test_acknowledgements_are_kept(path):
    handset = Handset()
    with closing(StoreOutput(path)) as store:
        for event in with_alerts([warning(), ProgressEvent(t=9), summary(10)], handset):
            store.handle(event)
            if event.event == "alert":
                handset.advance(4)
                handset.acknowledge()
    assert stored(path)[0].decisions[0].acknowledged_t == 4


def test_a_live_handset_remembers_over_a_restart(path):
    assert run(path, warning()) == ["received"]
    assert run(path, later(86399)) == ["duplicate"]
    assert run(path, later(60), sensor="van") == ["received"]
    assert run(path, later(86400)) == ["received"]


def test_presented_alerts_are_kept_until_deleted(path):
    run(path, warning())
    run(path, later(400 * 86400, message_id=4371))
    handset = Handset()
    with closing(StoreOutput(path, sensor="roof", live=True)) as store:
        handset.restore(store.past_alerts())
        assert [alert.message_id for alert in handset.view().history] == [4371, 4370]
        assert delete_warnings(store.store, Selection(ids=[1])) == 1
    assert [item.warning.message_id for item in stored(path)] == [4371]


def test_replays_neither_remember_nor_are_remembered(path):
    assert [run(path, warning(), live=live) for live in (False, False, True, False)] == [["received"]] * 4


def test_what_a_phone_would_forget_is_not_restored(path):
    run(path, warning(plmn="310-410"), warning(4371), warning(4380))
    assert run(path, later(60, plmn="310-410"), later(60, message_id=4380)) == ["received", "not_opted_in"]
    assert run(path, later(-60, message_id=4371)) == ["received"]  # the clock has gone back


def test_a_trigger_presents_what_an_earlier_run_withheld(path):
    trigger = later(
        60, message_id=4400, plmn=USA, trigger=GeofenceTrigger(shared_area=False, references=((4370, 0x4010),))
    )
    assert run(path, warning(plmn=USA, area=TULSA), position=Position(0, 0)) == ["outside_area"]
    assert run(path, trigger, position=Position(36.15, -95.99)) == ["trigger", "inside_area"]
    assert run(path, trigger, position=Position(36.15, -95.99)) == ["trigger"]
    assert [decision.alert.presented for decision in stored(path)[0].decisions] == [False, True]


WRITER = """
import os, signal, sys
from sdr_pws.outputs.store import StoreOutput, writers
from tests.handset.phone import warning

store = StoreOutput(sys.argv[1], live=True)
if sys.argv[2] == "inside":
    store.handle(warning(serial_number=0))
    store.store.connection.execute("PRAGMA cache_size = 1")  # so that the unfinished write reaches the disk
    def events():
        yield from (warning(serial_number=1, data=bytes(50_000)) for _ in range(20))
        os.kill(os.getpid(), signal.SIGKILL)
    store.store.write(store.run, events())
for serial in range(60_000):
    store.handle(warning(serial_number=serial, data=bytes(20_000)))
    print(serial, flush=True)
"""


def test_a_kill_inside_a_write_loses_only_that_write(path):
    assert subprocess.run([sys.executable, "-c", WRITER, path, "inside"], cwd=ROOT).returncode == -signal.SIGKILL
    assert path.with_name("history.db-wal").stat().st_size > 1_000_000
    assert [item.warning.serial_number for item in stored(path)] == [0]
    assert run(path, warning(4371)) == ["received"]
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]


def test_a_kill_at_any_moment_loses_nothing_that_was_handled(path):
    for handled in (1, 7, 30):
        with subprocess.Popen([sys.executable, "-c", WRITER, path, "any"], cwd=ROOT, stdout=subprocess.PIPE) as writer:
            told = [writer.stdout.readline() for _ in range(handled)]
            writer.kill()
            told += writer.stdout.readlines()
        everything = stored(path)
        kept = [item.warning.serial_number for item in everything if item.run == everything[-1].run]
        assert kept in (list(range(len(told))), list(range(len(told) + 1)))
        assert sql(path, "PRAGMA integrity_check") == [("ok",)]


@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("kind", ["text", "foreign", "newer", "cut"])
def test_a_file_that_is_not_ours_to_use_is_left_alone(tmp_path, kind, read_only):
    path = tmp_path / "file"
    if kind == "text":
        path.write_text("my notes")
    elif kind == "foreign":
        sql(path, "CREATE TABLE warnings (x)")
    else:
        run(path, warning())
        if kind == "newer":
            sql(path, "PRAGMA user_version = 99")
        else:
            os.truncate(path, 5000)
    before = path.read_bytes()
    message = {"newer": "upgrade sdr-pws", "cut": "malformed"}.get(kind, "not an sdr-pws history")
    with pytest.raises(InputError, match=message):
        Store(path, read_only=read_only)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_path_that_cannot_be_a_history_is_explained(tmp_path):
    (tmp_path / "file").touch()
    for path, message in ((tmp_path, "not a file"), (tmp_path / "file" / "x.db", "cannot be opened")):
        with pytest.raises(InputError, match=message):
            StoreOutput(path)


def test_an_earlier_schema_is_migrated_wholly_or_not_at_all(path, monkeypatch):
    run(path, warning())
    released, before = list(schema.MIGRATIONS), path.read_bytes()
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, ("CREATE TABLE later (x)", "not SQL")])
    with pytest.raises(InputError):
        Store(path)
    monkeypatch.setattr(schema, "MIGRATIONS", [*released, ("CREATE TABLE later (x)",)])
    with Store(path, read_only=True) as store:
        assert store.connection.execute("SELECT * FROM later").fetchall() == []
    assert path.read_bytes() == before
    Store(path).close()
    assert sql(path, "PRAGMA user_version") == [(len(released) + 1,)]
    assert [item.warning for item in stored(path)] == [warning()]


@pytest.mark.parametrize("failure", ["locked", "full"])
def test_a_failure_does_not_stop_reception_and_loses_nothing(path, failure, monkeypatch):
    monkeypatch.setattr(output, "RETRY_S", 0)
    problems = []
    with closing(StoreOutput(path, on_problem=problems.append)) as store:
        other = sqlite3.connect(path, isolation_level=None)
        if failure == "locked":
            other.execute("BEGIN IMMEDIATE")
        else:
            store.store.connection.execute("PRAGMA max_page_count = 1")
        for serial in range(3):
            store.handle(warning(serial_number=serial, data=bytes(9000)))
        assert len(problems) == 1
        assert failure in problems[0]
        other.close()
        store.store.connection.execute("PRAGMA max_page_count = 10000")
        store.handle(ProgressEvent(t=1))
        assert [item.warning.serial_number for item in stored(path)] == [0, 1, 2]
    assert problems[1:] == [f"history {str(path)!r} is being written again"]


def test_what_could_not_be_stored_is_counted(path, monkeypatch):
    monkeypatch.setattr(output, "MAX_HELD_EVENTS", 3)
    problems = []
    with closing(StoreOutput(path, on_problem=problems.append)) as store:
        store.store.connection.execute("PRAGMA query_only = ON")
        for serial in (0, 2**70, 2, 3):
            store.handle(warning(serial_number=serial))
        store.store.connection.execute("PRAGMA query_only = OFF")
    assert [item.warning.serial_number for item in stored(path)] == [0, 2]
    assert problems[-1].endswith("could not be written: 2")


def test_deleting_everything_does_not_stop_a_run_and_leaves_no_trace(path):
    with closing(StoreOutput(path, on_problem=pytest.fail)) as store:
        store.handle(warning(text="A private place"))
        with Store(path) as other:
            delete_warnings(other, Selection())
        assert not any(b"A private place" in file.read_bytes() for file in path.parent.iterdir())
        store.handle(warning(4371))
    assert [(item.id, item.warning.message_id) for item in stored(path)] == [(2, 4371)]


def test_many_sensors_share_one_file(path):
    with Store(path) as store:
        runs = [store.start_run(sensor=name, live=True) for name in ("roof", "van")]
        for each in runs:
            store.write(each, [warning()])
        store.write(runs[0], [decide(warning())])
    assert [(item.run.sensor, len(item.decisions)) for item in stored(path)] == [("roof", 1), ("van", 0)]


def test_events_come_back_from_their_json():
    linked = decide(warning(text="https://example.org"))
    for event in (linked, summary(), still_on_air(warning(), 1), PositionEvent(t=0, latitude=None, longitude=1.0)):
        assert event_from_dict({**event.to_dict(), "from_a_later_release": 1}) == event


@pytest.mark.parametrize(
    "wrong",
    [
        {"event": []},
        {"t": "1"},
        {"t": 10**400},
        {"pci": True},
        {"pci": 2**63},
        {"data": "xyz"},
        {"utc": "2026-01-01"},
        {"area": [{}]},
    ],
)
def test_wrong_json_is_refused(wrong):
    with pytest.raises(ValueError):
        event_from_dict(warning().to_dict() | wrong)
