"""The command line and the API on a real signal."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import closing

import pytest

import sdr_pws
from sdr_pws.events import AlertEvent, BlockEvent, PositionEvent, WarningEvent
from tests.command_line import COMMAND, json_lines, run
from tests.mosquitto import Mosquitto, subscribed
from tests.sample_events import wait_until
from tests.support import CAPTURES, shared, tool

CAPTURE = CAPTURES / "wpas-1m4.sigmf-meta"
RAW = ["--format", "ci8", "--rate", "1.92M"]
BANNER = "EMERGENCY ALERT / ALERTE D'URGENCE"
TEXT = (
    "TEST ONLY. Sample flood alert. No action needed. /// "
    "ESSAI SEULEMENT. Exemple d’alerte à l’inondation. Aucune manœuvre requise."
)


def named(name, events):
    return [event for event in events if event["event"] == name]


def stored(*options):
    return run("history", *options).stdout


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.fixture
def radio():
    """The URL of the testbench's rtl_tcp server."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        scene = {"cells": [{"cell": "wpas-1m4"}], "seconds": 9, "snr_db": 15}
        code = f"import socket, rtl_server; rtl_server.serve(socket.socket(fileno={listener.fileno()}), {scene})"
        command = [sys.executable, "-B", "-c", code]
        with subprocess.Popen(command, cwd=shared("testbench"), pass_fds=[listener.fileno()]) as server:
            yield f"rtl_tcp://127.0.0.1:{listener.getsockname()[1]}"
            server.kill()


@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_a_person_sees_the_alert_and_nothing_is_stored(home, encoding):
    result = run("decode", CAPTURE, env={"PYTHONIOENCODING": encoding})
    assert result.returncode == 0
    for part in ("Cell 17", "302-990", BANNER, "Sample flood alert", "1 warning in 0.50 s"):
        assert part in result.stdout
    assert "\x1b" not in result.stdout + result.stderr
    assert not home.exists()


def test_json_is_the_api_stream():
    printed = json_lines(run("decode", CAPTURE, "--json").stdout)
    assert printed == [event.to_dict() for event in sdr_pws.decode(CAPTURE)]
    assert [(event["title"], event["text"]) for event in named("alert", printed)] == [(BANNER, TEXT)]
    assert printed[-1]["verdict"] == "warnings"
    assert not named("block", printed)


def test_options_reach_the_receiver_and_the_handset():
    options = ["--json", "--detail", "--profile", "ema", "--location", "-41.3,174.8", "--status-interval", "0.2"]
    events = json_lines(run("decode", CAPTURE, *options).stdout)
    assert named("alert", events)[0]["title"] == "Emergency Alert"
    assert named("position", events)[0]["latitude"] == -41.3
    assert named("block", events) and named("status", events)
    assert json_lines(run("decode", CAPTURE, "--json", "--pci", "18").stdout)[-1]["verdict"] == "no_cell"


def test_every_feed_at_once(tmp_path):
    with Mosquitto(tmp_path) as broker, subscribed(broker.url) as received:
        feeds = ["--pcap", "cell.pcap", "--mqtt", broker.url, "--sensor", "roof", "--exec", "cat > alert.json"]
        result = run("decode", CAPTURE, "--json", *feeds, cwd=tmp_path)
        wait_until(lambda: any(message.get("state") == "stopped" for _, message in received))
    printed = json_lines(result.stdout)
    assert (result.returncode, result.stderr) == (0, "")
    published = [message for topic, message in received if "/events/" in topic]
    assert [m["event"] for m in published if m["event"] != "measurement"] == [event["event"] for event in printed]
    assert named("measurement", published)
    assert json_lines((tmp_path / "alert.json").read_text()) == named("alert", printed)
    field = "lte-rrc.warningMessageSegment.decoded_page"
    tshark = [tool("tshark"), "-n", "-2", "-r", tmp_path / "cell.pcap", "-T", "json", "-e", field]
    packets = json.loads(subprocess.check_output(tshark, env={**os.environ, "HOME": str(tmp_path)}))
    assert TEXT in ["".join(packet["_source"]["layers"].get(field, [])) for packet in packets]


def test_a_failing_feed_costs_no_result():
    result = run("decode", CAPTURE, "--exec", "false", "--pcap", "/dev/full")
    assert result.returncode == 0 and BANNER in result.stdout
    assert "status 1" in result.stderr and "No space left" in result.stderr


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_ends_quietly(options):
    read_end, write_end = os.pipe()
    os.close(read_end)
    result = subprocess.run([*COMMAND, "decode", CAPTURE, *options], stdout=write_end, stderr=subprocess.PIPE)
    os.close(write_end)
    assert (result.returncode, result.stderr) == (0, b"")


def interrupt_after_the_alert(process, number):
    """Every event of the run."""
    events = []
    for line in process.stdout:
        events.append(json.loads(line))
        if events[-1]["event"] == "alert":
            process.send_signal(number)
    return events


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_replay_keeps_its_results(number, tmp_path):
    samples = CAPTURE.with_suffix(".sigmf-data")
    command = [*COMMAND, "decode", "-", *RAW, "--json", "--store", tmp_path / "a.db"]
    with (
        subprocess.Popen(["sh", "-c", 'while cat "$0"; do :; done', samples], stdout=subprocess.PIPE) as endless,
        subprocess.Popen(command, stdin=endless.stdout, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process,
    ):
        events = interrupt_after_the_alert(process, number)
        assert (process.wait(), process.stderr.read()) == (128 + number, b"")
    assert (events[-1]["verdict"], events[-1]["interrupted"]) == ("warnings", True)
    assert "4370" in stored("--store", tmp_path / "a.db")


def test_ctrl_c_ends_a_wait_on_a_silent_pipe():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "decode", "-", *RAW, "--json"], **pipes) as process:
        process.stdin.write(CAPTURE.with_suffix(".sigmf-data").read_bytes() * 3)
        process.stdin.flush()
        assert named("alert", interrupt_after_the_alert(process, signal.SIGINT))
        assert (process.wait(), process.stderr.read()) == (130, b"")


def test_listen_stores_by_default_and_stops_cleanly(radio, home, tmp_path):
    command = [*COMMAND, "listen", "--device", radio, "--earfcn", "5110", "--json", "--save-iq", tmp_path / "iq"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        events = interrupt_after_the_alert(process, signal.SIGTERM)
    assert (process.returncode, events[-1]["verdict"], events[-1]["interrupted"]) == (0, "warnings", True)
    assert "4370" in stored()
    (saved,) = (tmp_path / "iq").glob("*.sigmf-meta")
    assert [event.text for event in sdr_pws.decode(saved) if isinstance(event, WarningEvent)] == [TEXT]


def test_listen_goes_on_without_a_data_folder(radio, home):
    home.touch()
    result = run("listen", "--device", radio, "--freq", "739M", "--duration", "2")
    assert result.returncode == 0 and BANNER in result.stdout
    assert "Nothing will be stored" in result.stderr


def test_the_api_listens(radio, home):
    with closing(sdr_pws.listen(739e6, device=radio, duration_s=5, language="fr")) as events:
        assert next(event for event in events if isinstance(event, AlertEvent)).text == TEXT
    assert not home.exists()


def test_the_api_gives_detail_and_stops():
    events = list(sdr_pws.decode(str(CAPTURE), location=(45, -75), opt_out="amber", profile="wea", detail=True))
    assert isinstance(events[0], PositionEvent) and any(isinstance(event, BlockEvent) for event in events)
    assert {event.profile for event in events if isinstance(event, AlertEvent)} == {"wea"}
    stop = threading.Event()
    stop.set()
    assert list(sdr_pws.decode(CAPTURE, stop=stop))[-1].interrupted


@pytest.mark.parametrize(
    "wrong", [{"path": "missing"}, {"rate_hz": 1}, {"pcis": [-1]}, {"profile": "mars"}, {"location": (1,)}]
)
def test_the_api_refuses_bad_input_at_the_call(wrong):
    with pytest.raises(sdr_pws.InputError):
        sdr_pws.decode(**{"path": CAPTURE} | wrong)
