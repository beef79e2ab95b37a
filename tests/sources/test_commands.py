"""`record` and `devices`, as a user runs them."""

import json
import resource
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import sigmf

from tests.sources.radios import Server, assert_timed, wait_for
from tests.sources.signals import joined, noise, read, stored

COMMAND = [sys.executable, "-c", "from sdr_pws.cli import main; main()"]


def run(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options)


def test_record_writes_valid_sigmf(server, tmp_path):
    done = run("record", tmp_path / "cell.v1", "--device", server.url, "--earfcn", 5110, "--duration", 0.125)
    assert (done.returncode, done.stdout) == (0, f"{tmp_path}/cell.v1.sigmf-meta\n"), done.stderr
    recording = sigmf.fromfile(done.stdout.strip())
    recording.validate()
    assert (recording.sample_count, recording.get_captures()[0]["core:frequency"]) == (300_000, 739e6)
    blocks, notices = read(done.stdout.strip())
    assert_timed(blocks)
    assert blocks[0].utc and not notices
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cell.v1.sigmf-data", "cell.v1.sigmf-meta"]


@pytest.mark.parametrize(("level", "clipping"), [(0.15, False), (2, True)])
def test_record_warns_of_clipping(tmp_path, level, clipping):
    with closing(Server(stored(noise(level=level), "u1"))) as server:
        done = run("record", tmp_path / "x", "--device", server.url, "--freq", "739M", "--duration", 0.05)
    assert (done.returncode, done.stderr.count("lower --gain")) == (0, clipping)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_stopping_keeps_the_file_with_its_gaps(player, tmp_path, number):
    data = tmp_path / "x.sigmf-data"
    with subprocess.Popen(
        [*COMMAND, "record", data, "--device", "soapy://", "--freq", "739M", "--rate", "2.4M"]
    ) as child:
        try:
            wait_for(lambda: data.exists() and data.stat().st_size)
            player.set("overflow")
            wait_for(lambda: not player.pending("overflow"))
            size = data.stat().st_size
            wait_for(lambda: data.stat().st_size > size + 5_000_000)
        finally:
            child.send_signal(number)
    blocks, _ = read(data)
    assert blocks[0].tuning.center_hz == 739e6 and len(joined(blocks)) > 1_250_000
    if number != signal.SIGKILL:
        assert child.returncode == 0 and player.calls[-1] == "unmake"
        assert_timed(blocks)
        assert [block.gap for block in blocks if block.gap] == ["overflow"]
        sigmf.fromfile(data.with_suffix(".sigmf-meta")).validate()


def test_a_full_disk_keeps_what_was_written(server, tmp_path):
    done = run(
        *("record", tmp_path / "x", "--device", server.url, "--freq", "739M"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_001, 500_001)),
    )
    assert done.returncode == 2 and "is kept in" in done.stderr.splitlines()[-1]
    blocks, _ = read(tmp_path / "x")
    assert_timed(blocks)
    assert joined(blocks).shape == (250_000, 2) and joined(blocks).dtype == np.uint8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("x", "--freq or --earfcn"),
        ("x --freq 739M --earfcn 5110", "not both"),
        ("x --freq 739", "write --freq 739M"),
        ("x --freq 739M --gain high", "not a gain"),
        ("x --freq 739M --duration 0", "above 0"),
        ("x --freq 739M --rate 10M", "3.2 MS/s at most"),
        ("nowhere/x --freq 739M", "does not exist"),
        ("old --freq 739M", "exists already"),
    ],
)
def test_a_wrong_call_is_one_line(server, tmp_path, arguments, cause):
    (tmp_path / "old.sigmf-data").write_text("kept")
    done = run("record", "--device", server.url, *arguments.split(), cwd=tmp_path)
    assert done.returncode == 2 and cause in done.stderr and done.stderr.count("\n") == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_devices(player, dongle):
    player.set("second")
    shown = " ".join(run("devices").stdout.split())
    assert "rtlsdr://0 RTL-SDR, serial 00000042" in shown and "soapy://driver=player,serial=B2 Player B2" in shown
    drivers = [json.loads(line) for line in run("devices", "--json").stdout.splitlines()]
    assert [(d["scheme"], d["usable"], len(d["radios"])) for d in drivers] == [
        ("rtlsdr", True, 1), ("soapy", True, 2), ("rtl_tcp", True, 0)
    ]  # fmt: skip
