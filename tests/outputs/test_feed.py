import json
import shlex
import threading
from pathlib import Path

import pytest

from sdr_pws import events
from sdr_pws.errors import InputError
from sdr_pws.outputs.command import CommandFeed
from sdr_pws.outputs.feed import Feed
from tests.sample_events import HOSTILE, Notices, alert, notice, wait_until, warning


class Gated(Feed):
    def __init__(self, **limits):
        self.gate, self.entered, self.got, self.notices = threading.Event(), threading.Event(), [], Notices()
        super().__init__("Gated", self.notices, **limits)

    def wants(self, event):
        return True

    def deliver(self, event, sequence):
        self.entered.set()
        self.gate.wait()
        self.got.append((sequence, event.event, 1 / event.t))

    def finish(self):
        self.got.append("finished")


def test_a_full_queue_keeps_warnings_and_their_order():
    feed = Gated(capacity=3)
    feed.handle(notice(1))
    feed.entered.wait()
    for event in [warning(), notice(1), *[events.ProgressEvent(t=1)] * 50, notice(1), notice(1)]:
        feed.handle(event)
    feed.gate.set()
    feed.close()
    assert feed.got == [(0, "notice", 1), (1, "warning", 2), (53, "notice", 1), (54, "notice", 1), "finished"]
    assert [code for code, _ in feed.notices] == ["feed_overflow", "feed_lost"]
    assert "51 events" in feed.notices.of("feed_lost")


def test_a_fault_costs_one_event():
    feed = Gated()
    feed.gate.set()
    for number in (0, 0, 1):
        feed.handle(notice(number))
    feed.close()
    assert feed.got == [(2, "notice", 1), "finished"]
    assert [code for code, _ in feed.notices] == ["feed_failed", "feed_lost"]


def test_closing_gives_up_on_a_stuck_feed():
    feed = Gated(patience_s=0.05)
    for _ in range(3):
        feed.handle(notice(1))
    feed.close()
    feed.gate.set()
    assert "3 events" in feed.notices.of("feed_lost")


def run(command, sent, **limits):
    notices = Notices()
    feed = CommandFeed(command, notices, **limits)
    for event in sent:
        feed.handle(event)
    feed.close()
    return notices


def test_the_command_gets_presented_alerts_as_data(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    withheld = alert(message_id=4380)
    assert not withheld.presented
    assert run("tee -a alerts", [warning(), alert(text=HOSTILE), withheld, alert(text="second")]) == []
    assert [json.loads(line)["text"] for line in (tmp_path / "alerts").read_text().splitlines()] == [HOSTILE, "second"]
    assert [path.name for path in tmp_path.iterdir()] == ["alerts"]
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 2)


def test_a_command_that_fails_is_told():
    assert "status 1" in run("false", [alert()]).of("feed_failed")


def test_a_command_that_hangs_is_stopped_with_its_children(tmp_path):
    pid_file = shlex.quote(str(tmp_path / "pid"))
    notices = run(f"sleep 600 & echo $! > {pid_file}; wait", [alert()], timeout_s=1)
    assert "was stopped" in notices.of("feed_failed")
    stat = Path(f"/proc/{(tmp_path / 'pid').read_text().strip()}/stat")
    wait_until(lambda: not stat.exists() or ") Z " in stat.read_text())


@pytest.mark.parametrize("command", ["", "  ", "no-such-program --loud", "./missing.sh"])
def test_a_mistyped_command_is_refused_at_the_start(command):
    with pytest.raises(InputError, match="--exec"):
        CommandFeed(command, Notices())
