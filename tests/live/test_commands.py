"""`scan` and `listen` as a user runs them, over rtl_tcp on loopback."""

import json
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import closing, contextmanager

import numpy as np
import pytest
import sigmf

from sdr_pws.cli.scan import _ranges_from
from sdr_pws.errors import InputError
from sdr_pws.simulate import sample_blocks
from tests.command_line import COMMAND, json_lines, run
from tests.live.radio import WARNING, cell, scene
from tests.sources.radios import Server
from tests.support import shared

# The testbench's server takes one client, so this one starts it anew for each.
SERVE = """
import json, socket, sys, rtl_server
listener = socket.socket(fileno=int(sys.argv[1]))
while True:
    rtl_server.serve(listener, json.loads(sys.argv[2]))
"""


@contextmanager
def dongle_hearing(*cells):
    air = json.dumps({"cells": cells, "snr_db": 15, "ppm": 40, "dc": 0.01})
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = [sys.executable, "-B", "-c", SERVE, str(listener.fileno()), air]
        with subprocess.Popen(arguments, cwd=shared("testbench"), pass_fds=[listener.fileno()]) as server:
            try:
                yield f"rtl_tcp://127.0.0.1:{listener.getsockname()[1]}"
            finally:
                server.kill()


@pytest.fixture
def looping():
    """A dongle that hears one second of a warning, again and again."""
    blocks = sample_blocks(scene(cell(warnings=[WARNING]), duration_s=1))
    with closing(Server(np.concatenate([block.samples for block in blocks]))) as server:
        yield server


@contextmanager
def running(*arguments):
    with subprocess.Popen([*COMMAND, *map(str, arguments), "--json"], stdout=subprocess.PIPE, text=True) as child:
        try:
            yield child, (json.loads(line) for line in child.stdout)
        finally:
            child.kill()


def first(events, **fields):
    return next(event for event in events if fields.items() <= event.items())


def test_from_a_scan_to_listening():
    with dongle_hearing({"cell": "wpas-1m4"}, {"cell": "wpas-10m-steady", "frequency": 745e6}) as url:
        done = run("scan", "--freq", "738.5-739.5M,745M,2140M", "--device", url, "--gain", "30 dB")
        assert done.returncode == 0 and "Scanning 738.5 to 739.5 MHz, 745 MHz, 2140 MHz." in done.stderr, done.stderr
        table, remarks, advice = done.stdout.split("\n\n")
        rows = [row.split() for row in table.splitlines()[1:]]
        assert [(row[0], row[3], row[4], *row[-2:]) for row in rows] == [
            ("739.0", "302-990", "1.4", "yes:", "SIB12"),
            ("745.0", "302-990", "10", "yes:", "SIB12"),
        ]
        assert remarks.endswith("Not scanned, since the radio does not tune there: 2140 MHz.")
        program, *arguments = shlex.split(advice.splitlines()[-1])
        assert program == "sdr-pws" and arguments[-4:] == ["--device", url, "--gain", "30 dB"]
        with running(*arguments, "--no-store", "--duration", 15) as (_, events):
            assert first(events, event="warning")["plmns"] == ["302-990"]


def test_a_scan_as_json_ends_cleanly_on_ctrl_c():
    with (
        dongle_hearing({"cell": "wpas-1m4", "frequency": 729.7e6}) as url,
        running("scan", "--country", "Canada", "--device", url) as (child, events),
    ):
        found = first(events, event="scan_cell")
        child.send_signal(signal.SIGINT)
        summary = first(events, event="scan_summary")
        assert child.wait() == 0
    assert (found["frequency_hz"], found["prb"], found["warning_sibs"]) == (729.7e6, 6, [12])
    assert (summary["cells"], summary["interrupted"]) == (1, True)


@pytest.mark.parametrize(
    ("country", "bands", "freqs", "first_mhz"),
    [
        ("ca", [], [], (729, 746)),
        (" the Netherlands", [], [], (791, 821)),
        ("U.K.", [], [], (791, 821)),
        ("Türkiye", [], [], (791, 821)),
        (None, ["13, 12"], [], (746, 756)),
        (None, ["B13", "12"], [], (746, 756)),
        (None, [], ["729M-756M"], (729, 756)),
        (None, [], ["756 – 729 MHz"], (729, 756)),
        (None, [], ["1.8..1.9G"], (1800, 1900)),
        (None, [], ["729e6:756e6"], (729, 756)),
        (None, [], ["739M"], (739, 739)),
    ],
)
def test_where_to_scan_as_people_write_it(country, bands, freqs, first_mhz):
    assert _ranges_from(country, bands, freqs)[0] == (first_mhz[0] * 1e6, first_mhz[1] * 1e6)


@pytest.mark.parametrize(
    ("country", "bands", "freqs", "cause"),
    [
        (None, [], [], "--country CA"),
        ("Atlantis", [], [], "no bands are listed"),
        (None, ["99"], [], "no LTE band 99"),
        (None, ["700M"], [], "use --freq"),
        (None, [], ["729-756"], "like 729M-756M"),
        (None, [], ["729M-"], "not a range"),
        (None, [], ["1G-90G"], "7.2 GHz"),
    ],
)
def test_a_wrong_place_names_its_cause(country, bands, freqs, cause):
    with pytest.raises(InputError, match=cause):
        _ranges_from(country, bands, freqs)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_listening_with_a_summary_and_the_samples(looping, tmp_path, number):
    call = "listen", "--device", looping.url, "--earfcn", 5110, "--no-store", "--save-iq", tmp_path
    with running(*call) as (child, events):
        warning = first(events, event="warning")
        child.send_signal(number)
        *_, summary = events
        assert child.wait() == 0
    assert (summary["event"], summary["verdict"], summary["interrupted"]) == ("summary", "warnings", True)
    (meta,) = tmp_path.glob("*_pci1_4370-*.sigmf-meta")
    saved = sigmf.fromfile(meta)
    saved.validate()
    assert [note["sdr_pws:warning"] for note in saved.get_annotations()] == [warning]
    if number == signal.SIGINT:
        assert first(json_lines(run("decode", meta, "--json").stdout), event="warning")["text"] == WARNING.text


def test_listening_outlives_a_dropped_connection(looping):
    call = "listen", "--device", looping.url, "--freq", "739M", "--no-store", "--status-interval", 0.5
    with running(*call, "--duration", 60) as (_, events):
        first(events, event="warning")
        looping.mode = "drop"
        first(events, code="radio_lost")
        looping.mode = "send"
        blind = first(events, event="blind", reason="reconnect")
        before = first(events, event="status")
        after = next(e for e in events if e["event"] == "status" and e["t"] > before["t"] + 1)
    assert after["blind_s"] >= blind["duration_s"] - 1e-3 > 0
    assert after["cells"][0]["blocks_read"] > before["cells"][0]["blocks_read"] and after["warnings"] == 1
