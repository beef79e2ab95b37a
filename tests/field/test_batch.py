"""`batch`, with real processes and a real Dask cluster."""

import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from sdr_pws.errors import InputError
from sdr_pws.field import read_coverage, workers
from sdr_pws.field.archive import find_recordings
from sdr_pws.simulate import Scene, SimulatedCell, write_sigmf
from tests.command_line import COMMAND, json_lines, run
from tests.field.drives import CENTRE, at, gpx
from tests.support import CAPTURES

VERDICTS = {"alert.sigmf-meta": "warnings", "bad.wav": "failed", "day 2/quiet.sigmf-meta": "no_warnings"}
# Every address is given, or Dask would listen on all interfaces and look for a route to the internet.
CLUSTER = """
import sys
from distributed import LocalCluster

here = "127.0.0.1:0"
with LocalCluster(
    n_workers=2, threads_per_worker=1, host="127.0.0.1", protocol="tcp://", scheduler_port=0, silence_logs=50,
    dashboard_address=None, worker_dashboard_address=here, scheduler_kwargs={"dashboard_address": here},
    local_directory=sys.argv[1],
) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def archive(tmp_path):
    folder = tmp_path / "archive"
    (folder / "day 2").mkdir(parents=True)
    for end in (".sigmf-meta", ".sigmf-data"):
        shutil.copy(CAPTURES / f"wpas-1m4{end}", folder / f"alert{end}")
    write_sigmf(Scene([SimulatedCell()], 0.4, start_utc=at(0)), folder / "day 2" / "quiet")
    (folder / "bad.wav").write_bytes(b"not a recording")
    (folder / "notes.txt").touch()
    return folder


def batch(archive, *options):
    result = run("batch", archive, "--json", *options, cwd=archive.parent)
    return result, {str(Path(line["file"]).relative_to(archive)): line["verdict"] for line in json_lines(result.stdout)}


def stored_runs(archive):
    with closing(sqlite3.connect(archive.parent / "batch.db")) as connection:
        return sorted(
            (Path(source).name, verdict) for source, verdict in connection.execute("SELECT source, verdict FROM runs")
        )


def test_a_bad_file_is_passed_over_and_only_changes_are_decoded_again(archive):
    result, verdicts = batch(archive)
    assert (result.returncode, verdicts) == (1, VERDICTS)
    assert "1 other file" in result.stderr and "1 with warnings, 1 with no warnings, 1 failed" in result.stderr
    assert batch(archive)[1] == {"bad.wav": "failed"}
    (archive / "bad.wav").unlink()
    (archive / "alert.sigmf-data").write_bytes(os.urandom(400_000))
    result, verdicts = batch(archive)
    assert (result.returncode, verdicts) == (0, {"alert.sigmf-meta": "no_cell"})
    assert stored_runs(archive) == [("alert.sigmf-meta", "no_cell"), ("quiet.sigmf-meta", "no_warnings")]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_it_goes_on_after_an_interruption(archive, stop):
    (archive / "bad.wav").unlink()
    # A file whose samples never come, so that the batch cannot end before it is stopped.
    shutil.copy(archive / "alert.sigmf-meta", archive / "b.sigmf-meta")
    os.mkfifo(archive / "b.sigmf-data")
    command = [*COMMAND, "batch", archive, "--jobs", "1"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=archive.parent, start_new_session=True, **pipes) as process:
        assert process.stdout.readline() == f"[1/3] {archive}/alert.sigmf-meta: warnings 4370\n"
        os.killpg(process.pid, stop)
        told = process.communicate(timeout=60)[1]
    if stop == signal.SIGINT:
        assert (process.returncode, told.splitlines()[1:]) == (
            130,
            ["Stopped after 1 of 3. Run the same command to go on."],
        )
    (archive / "b.sigmf-meta").unlink()
    assert batch(archive)[1] == {"day 2/quiet.sigmf-meta": "no_warnings"}
    assert stored_runs(archive) == [("alert.sigmf-meta", "warnings"), ("quiet.sigmf-meta", "no_warnings")]


def test_a_workers_death_fails_only_its_own_file():
    tasks = ["'first'", "__import__('os')._exit(9)", "'third'", "'fourth'"]
    results = dict(workers.on_this_machine(eval, tasks, jobs=2))
    assert [results[task] for task in tasks] == [
        "first",
        "its worker died, perhaps for lack of memory",
        "third",
        "fourth",
    ]


@contextmanager
def cluster(folder):
    command = [sys.executable, "-c", CLUSTER, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process.stdout.readline().strip()


def test_a_real_dask_cluster_gives_the_same(archive, tmp_path):
    (tmp_path / "track.gpx").write_text(gpx([(at(0), *CENTRE)]))
    with cluster(tmp_path) as address:
        assert address.startswith("tcp://127.0.0.1:")
        result, verdicts = batch(archive, "--scheduler", address, "--gps", "track.gpx")
    assert (result.returncode, verdicts) == (1, VERDICTS), result.stderr
    assert result.stderr.count("\n") == 2
    coverage = read_coverage(tmp_path / "batch.db")
    assert [warning.message_id for warning in coverage.warnings] == [4370]
    assert {(second.latitude, second.longitude) for second in coverage.track} == {CENTRE, (None, None)}
    assert batch(archive, "--gps", "track.gpx")[1] == {"bad.wav": "failed"}


def test_a_scheduler_that_is_not_there_is_explained(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_S", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            next(workers.on_cluster(str, [Path()], f"tcp://127.0.0.1:{closed.getsockname()[1]}", print))


def test_each_recording_is_found_once(tmp_path):
    recordings = ["a.cu8", "a.sigmf-meta", "b.sigmf-meta", "c.SIGMF.XZ", "d.sigmf-data", "e.WAV"]
    for name in (*recordings, "a.sigmf-data", "b.iq", "._e.WAV", "track.gpx"):
        (tmp_path / name).touch()
    os.mkfifo(tmp_path / "pipe.cu8")
    (tmp_path / "loop").symlink_to(tmp_path)
    entries, others = find_recordings(tmp_path, None, pytest.fail)
    assert (sorted(entry.path.name for entry in entries), others) == (recordings, 2)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing", "does not exist"),
        ("file", "not a folder"),
        (".", "no recordings"),
        (". --format mp3", "mp3"),
        (". --gps file", "is empty"),
        (". --jobs 2 --scheduler x", "not both"),
    ],
)
def test_a_wrong_call_is_one_line_and_stores_nothing(tmp_path, arguments, cause):
    (tmp_path / "file").touch()
    result = run("batch", *arguments.split(), cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr and not (tmp_path / "batch.db").exists()
