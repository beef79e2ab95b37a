"""Users' settings and profile files, and the `profiles` command."""

import json
import subprocess
import sys

import pytest

from sdr_pws.errors import InputError
from sdr_pws.handset import Handset, Settings, load_profile, load_settings, profile_names, signal_wav
from tests.handset.phone import BANNER, outcome, reasons, warning

PROFILE = """format = 1
inherits = "wpas"
duplicate_window_s = 60
remove = "4379"
channels = [{ ids = "4371-4372, 5000", switch = "none", title = { en = "Drill", fr = "Exercice général" } }]
"""


def saved(folder, text, name="mine.toml", encoding="utf-8", newline="\n"):
    (folder / name).write_text(text, encoding=encoding, newline=newline)
    return folder / name


def profiles(*arguments):
    command = [sys.executable, "-m", "sdr_pws", "profiles", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_profile_file_inherits(tmp_path, encoding):
    path = saved(tmp_path, PROFILE, encoding=encoding, newline="\r\n")
    alert = outcome(5000, None, profile=str(path), languages=["fr-CA"])
    assert (alert.profile, alert.title, alert.signal) == ("mine", "Exercice général", "wpas")
    assert outcome(4370, None, profile=path).title == BANNER
    assert outcome(4379, None, profile=path).reason == "unknown_identifier"
    assert load_profile(path).duplicate_window_s == 60
    assert load_profile("wpas").channels[4371].switch == "extreme"


def test_a_file_inherits_from_its_neighbour_and_is_read_once(tmp_path):
    parent, child = saved(tmp_path, PROFILE), saved(tmp_path, 'format = 1\ninherits = "mine.toml"', "child.toml")
    handset = Handset(Settings(profile=child))
    parent.unlink()
    child.unlink()
    handset.change(volume=0.5)
    assert reasons(handset, warning(5000)) == ["received"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "format = 1"),
        ("format = 2", "upgrade sdr-pws"),
        ("format = 1\nlinks = yes", "line 2"),
        ("format = 1\nx = " + "[" * 5000, "not valid TOML"),
        ("format = 1\nduplicate_window = 1", "did you mean duplicate_window_s"),
        ("format = 1\nduplicate_window_s = nan", "must be a number"),
        ('format = 1\nlinks = "no"', "true or false"),
        ('format = 1\ninherits = "mine.toml"', "inherits from itself"),
        ('format = 1\ninherits = "wpaz"', "did you mean wpas"),
        ('format = 1\ninherits = "a\\u0000.toml"', "cannot be read"),
        ("format = 1\nchannels = [1]", "each with ids"),
        ('format = 1\nchannels = [{ids = "9-1"}]', "channel 1: ids must be"),
        ('format = 1\nchannels = [{ids = 1, title = {fr = "x"}}]', "includes en"),
        ('format = 1\nchannels = [{ids = 1, signal = "siren"}]', "one of default"),
        ("format = 1\nchannels = [" + '{ids = "0-65535"},' * 3 + "]", "more than 131,072"),
        ("#" * 300_000, "larger than the limit"),
    ],
    ids=range(16),
)
def test_a_bad_profile_file_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        Handset(Settings(profile=saved(tmp_path, text)))


def test_settings_come_from_a_file_and_options_win(tmp_path):
    saved(tmp_path, PROFILE)
    text = 'profile = "mine.toml"\nlanguage = "FR, en"\nopt_out = ["Amber", "severe"]\nvolume = 0.5'
    path = saved(tmp_path, text, "settings.toml", "utf-16")
    settings = load_settings(path, profile=None, languages=[], opt_in=["amber", "state-local-test"], reminder_min=0)
    assert settings == Settings(
        profile=tmp_path / "mine.toml",
        languages=["fr", "en"],
        opt_out=["severe"],
        opt_in=["amber", "state_local_test"],
        volume=0.5,
        reminder_min=0,
    )
    assert load_settings() == Settings()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('optout = "amber"', "did you mean opt_out"),
        ('opt_out = "ambre"', "did you mean amber"),
        ('opt_out = "amber"\nopt_in = "amber"', "choose one"),
        ('languages = ["french"]', "two-letter"),
        ("volume = 50", "from 0 to 1"),
        ('time_zone = "Mars/Olympus"', "time zone such as"),
        ('time_zone = "../x"', "time zone such as"),
        ('profile = "android:canada"', "android:MCC"),
        ("format = 2", "upgrade"),
    ],
)
def test_bad_settings_are_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_settings(saved(tmp_path, text))


def test_the_command_lists_every_profile():
    words = profiles().stdout.split()
    assert all(name.removeprefix("android:") in words for name in profile_names())
    assert [json.loads(line)["name"] for line in profiles("--json").stdout.splitlines()] == list(profile_names())


def test_the_command_shows_a_networks_profile_and_writes_its_signal(tmp_path):
    shown = profiles("302-220", "--wav", tmp_path / "signal.wav").stdout
    assert f"4370, 4383 presidential always on wpas {BANNER}" in " ".join(shown.split())
    assert (tmp_path / "signal.wav").read_bytes() == signal_wav("wpas")
    assert profiles("wea", "--wav", tmp_path / "signal.wav").returncode == 2


def test_the_command_keeps_a_files_text_as_text(tmp_path):
    path = saved(tmp_path, 'format = 1\ndescription = "\\u001b[2J"\nchannels = [{ids = 1, title = "[red]\\u001b[2J"}]')
    shown = profiles(path).stdout
    assert "[red]" in shown
    assert "\x1b" not in shown


def test_the_command_refuses_an_unknown_name():
    result = profiles("wpa")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "did you mean wpas" in result.stderr
