"""What holds for the command line before any signal is read."""

import subprocess
import sys

import pytest

import sdr_pws
from sdr_pws.cli import COMMANDS
from tests.command_line import run


@pytest.mark.parametrize("command", list(COMMANDS))
def test_every_help_has_an_example(command):
    result = run(command, "--help")
    assert result.returncode == 0
    assert any(line.strip().startswith(f"sdr-pws {command}") for line in result.stdout.splitlines())


def test_version():
    assert run("--version").stdout == f"sdr-pws {sdr_pws.__version__}\n"


def test_help_loads_nothing_heavy():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "sdr_pws", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "scipy", "rich", "pycrate_asn1dir", "sigmf"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("frobnicate", "frobnicate"),
        ("decode", "FILE"),
        ("decode missing\x1b[2J.cu8", "does not exist"),
        ("decode empty.cu8", "empty"),
        ("decode x.cu8 --nonsense", "--nonsense"),
        ("decode x.cu8 --rate fast", "fast"),
        ("decode x.cu8 --rate 48k", "rate"),
        ("decode x.cu8 --format mp3", "mp3"),
        ("decode x.cu8 --pci 504", "504"),
        ("decode x.cu8 --pci one", "--pci"),
        ("decode x.cu8 --location Ottawa", "LAT,LON"),
        ("decode x.cu8 --location 95,0", "latitude"),
        ("decode x.cu8 --profile mars", "mars"),
        ("decode x.cu8 --profile wea --opt-out presidential", "presidential"),
        ("decode x.cu8 --settings none.toml", "none.toml"),
        ("decode x.cu8 --status-interval -1", "--status-interval"),
        ("decode x.cu8 --detail", "--json"),
        ("decode x.cu8 --pcap x.cu8", "--pcap"),
        ("decode x.cu8 --store x.cu8", "x.cu8"),
        ("decode x.cu8 --mqtt ftp://127.0.0.1", "--mqtt"),
        ("decode x.cu8 --exec no-such-program", "no-such-program"),
        ("listen", "--freq"),
        ("listen --freq 739", "739M"),
        ("listen --freq 739M --duration 0", "--duration"),
        ("listen --freq 739M --store a.db --no-store", "not both"),
        ("listen --freq 739M --device tin-can", "tin-can"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, cause, tmp_path):
    samples = bytes(range(100, 156)) * 1000
    (tmp_path / "x.cu8").write_bytes(samples)
    (tmp_path / "empty.cu8").touch()
    result = run(*arguments.split(" "), cwd=tmp_path)
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert result.stderr.startswith("sdr-pws: ") and result.stderr[:-1].isprintable()
    assert (tmp_path / "x.cu8").read_bytes() == samples
