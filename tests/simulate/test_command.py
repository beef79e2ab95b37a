import json
import signal
import subprocess
import time

import pytest
import sigmf

from sdr_pws import cli
from tests.command_line import COMMAND, json_lines, run


@pytest.fixture
def simulate(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, which saves its start, and gives the status and both outputs."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (cli._run(["simulate", *arguments]), *capsys.readouterr())


def test_with_no_options_it_writes_valid_sigmf_marked_as_synthetic(simulate, tmp_path):
    status, out, err = simulate("alert")
    assert (status, out) == (0, "alert.sigmf-meta\n")
    assert "Never radiate" in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["alert.sigmf-data", "alert.sigmf-meta"]
    recording = sigmf.fromfile(tmp_path / "alert.sigmf-meta")
    recording.validate()
    assert recording.get_global_field("sdr_pws:synthetic") is True
    assert "001-01" in recording.get_global_field("core:description")
    assert recording.sample_count == 0.7 * 1.92e6


def test_the_same_options_give_the_same_samples(simulate, tmp_path):
    for name, seed in [("a", "1"), ("b", "1"), ("c", "2")]:
        simulate(name, "--duration", "0.02", "--seed", seed, "--fading", "eva70")
    a, b, c = ((tmp_path / f"{name}.sigmf-data").read_bytes() for name in "abc")
    assert a == b != c


def test_the_radios_options_reach_the_metadata_and_shortfalls_are_told(simulate, tmp_path):
    options = "--bandwidth 10MHz --freq 751M --center 752M --rate 2.4M --format CU8 --duration 0.01 --offset -0"
    status, _, err = simulate("narrow.sigmf-data", *options.split())
    metadata = json.loads((tmp_path / "narrow.sigmf-meta").read_text())
    assert (status, metadata["captures"][0]["core:frequency"]) == (0, 752e6)
    assert (metadata["global"]["core:datatype"], metadata["global"]["core:sample_rate"]) == ("cu8", 2.4e6)
    assert "out of view" in err
    assert "may lack segments" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("x --bandwidth 7", "not an LTE bandwidth"),
        ("x --ports 3", "ports is 3"),
        ("x --duplex half", "fdd or tdd"),
        ("x --duplex fdd --tdd-config 1", "--tdd-config"),
        ("x --tdd-config 7", "0 to 6"),
        ("x --text=", "empty"),
        ("x --text \udcff", "UTF-8"),
        ("x --text " + "ж" * 616, "needs 16 pages"),
        ("x --text a --text-file b", "not both"),
        ("x --text-file missing.txt", "does not exist"),
        ("x --language french", "two letters"),
        ("x --message-id 65536", "0 to 65535"),
        ("x --area 95,0,5km", "latitude"),
        ("x --area 45,0,-5km", "radius"),
        ("x --etws flood", "earthquake"),
        ("x --etws=", "earthquake"),
        ("x --etws test --area 45,0,5km", "no area"),
        ("x --no-warning --text a", "--no-warning"),
        ("x --plmn 00101", "001-01"),
        ("x --snr nan", "SNR"),
        ("x --fading rayleigh", "eva70"),
        ("x --offset far", "not an offset"),
        ("x --center 2G", "nothing of the cell"),
        ("x --freq 739", "739M"),
        ("x --rate 1M", "1.92"),
        ("x --format wav", "cu8"),
        ("x --duration 0", "duration"),
        ("x --duration 86400 --rate 61.44M --format cf32", "GB are free"),
        ("x --seed -1", "seed"),
        ("missing/x", "folder"),
        (".", "no name"),
        ("-", "no name"),
    ],
    ids=lambda value: ascii(value[:40]),
)
def test_a_wrong_call_gets_one_line_and_leaves_nothing(simulate, tmp_path, arguments, cause):
    status, out, err = simulate(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.sigmf-data"])
def test_nothing_is_overwritten(simulate, tmp_path, name):
    (tmp_path / name).write_text("mine")
    status, _, err = simulate("x")
    assert (status, [path.read_text() for path in tmp_path.iterdir()]) == (2, ["mine"])
    assert "exists already" in err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_run_that_is_stopped_leaves_nothing(tmp_path, number):
    with subprocess.Popen([*COMMAND, "simulate", "x", "--duration", "100", "--format", "ci8"], cwd=tmp_path) as process:
        while not (tmp_path / "x.sigmf-meta").exists() and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
    assert (process.returncode, list(tmp_path.iterdir())) == (128 + number, [])


def test_a_users_own_warning_is_decoded(simulate, tmp_path):
    text = "ESSAI SEULEMENT.\nLa rivière monte : n’y allez pas."
    (tmp_path / "text.txt").write_bytes((text + "\n").replace("\n", "\r\n").encode("utf-16"))
    warning = "--text-file text.txt --language FR --area 45.42,-75.70,5km --message-id 4371 --serial 77"
    cell = "--bandwidth 3 --ports 2 --duplex tdd --extended-cp --pci 40 --fading epa5 --ppm -12 --offset -3k"
    assert simulate("flood", *warning.split(), *cell.split())[0] == 0
    events = {event["event"]: event for event in json_lines(run("decode", "flood.sigmf-meta", "--json").stdout)}
    assert events["cell"].items() >= {"pci": 40, "prb": 15, "ports": 2, "duplex": "tdd", "cp": "extended"}.items()
    assert events["cell"]["offset_hz"] == pytest.approx(12 * 2595 - 3000, abs=300)
    assert events["sib1"]["plmns"] == ["001-01"]
    assert (
        events["warning"].items() >= {"message_id": 4371, "serial_number": 77, "text": text, "language": "fr"}.items()
    )
    (circle,) = events["warning"]["area"]
    assert (*circle["center"], circle["radius_m"]) == pytest.approx((45.42, -75.7, 5000), abs=1e-4)
