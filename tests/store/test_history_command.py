import csv
import json
import os
import re
import subprocess
import sys
from contextlib import closing

import pytest

from sdr_pws.handset import with_alerts
from sdr_pws.outputs.store import StoreOutput, default_path
from sdr_pws.outputs.store.export import spreadsheet_cell
from tests.handset.phone import BANNER, USA, warning

HOSTILE = '=HYPERLINK("x");@SUM(1)\n+1 \x1b[2J[red]é'


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def filled():
    heard = [warning(text=HOSTILE, data=b"\x01\xe5"), warning(4398, plmn=USA, t=86400), warning(4371, utc=None)]
    with closing(StoreOutput(sensor="roof", live=True)) as store:
        for event in with_alerts(heard):
            store.handle(event)


def history(*arguments):
    command = [sys.executable, "-m", "sdr_pws", "history", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", input="", env=os.environ | {"COLUMNS": "150"})


def listed(*arguments):
    return [json.loads(line)["id"] for line in history(*arguments, "--json").stdout.splitlines()]


def test_with_no_history_nothing_is_made(tmp_path):
    result = history()
    assert (result.returncode, result.stdout) == (0, "")
    assert "Nothing is stored" in result.stderr
    assert json.loads(history("export").stdout) == {"format": 1, "warnings": []}
    assert history("delete", "--all").returncode == 0
    assert list(tmp_path.iterdir()) == []


def test_list_and_show(filled, tmp_path):
    assert default_path().is_relative_to(tmp_path)
    table, shown = history().stdout, history("--store", default_path(), "show", 1).stdout
    assert len(table.splitlines()) == 4
    assert "2023-12-24 10:08:00 live 310-999 4398 not_opted_in Test only." in " ".join(table.split())
    assert all(part in shown for part in (BANNER, "01e5", "[red]é", "profile wpas"))
    assert "\x1b" not in table + shown


def test_filters(filled):
    assert listed("--before", "2023-12-24") == [1]
    assert listed("list", "--since", "2023-12-24T11:00+01:00", "--message-id", 4398) == [2]
    assert listed("--last", 1) == [3]
    assert listed("--sensor", "van") == []


def test_json_export_is_exact(filled):
    first = json.loads(history("export").stdout)["warnings"][0]
    assert (first["warning"]["text"], first["warning"]["data"], first["run"]["sensor"]) == (HOSTILE, "01e5", "roof")
    assert first["decisions"][0]["presented"] is True


def test_csv_export_is_safe_in_a_spreadsheet(filled, tmp_path):
    history("export", "--out", "out.CSV")
    text = (tmp_path / "out.CSV").read_text(encoding="utf-8")
    assert text.startswith("\ufeffid,")
    rows = list(csv.DictReader(text.splitlines(keepends=True)))
    assert [row["reason"] for row in rows] == ["received", "not_opted_in", "received"]
    assert (rows[0]["text"], rows[0]["data"]) == ("'=HYPERLINK(\"x\");'@SUM(1)\n'+1 \ufffd[2J[red]é", "0x01e5")
    assert not re.search(r'[;\n]"*[=+@]', text)


@pytest.mark.parametrize("text", ["=1", " =1", "\t=1", "\r=1", "-1+1", "+1", "@x", "＝1"])
def test_no_formula_survives(text):
    assert spreadsheet_cell(text).startswith("'")
    assert spreadsheet_cell(-1.5) == -1.5


def test_delete(filled):
    assert history("delete", 1).stderr == "Deleted 1 warning.\n"
    assert history("delete", "--message-id", 4398, "--yes").returncode == 0
    assert listed() == [3]
    history("delete", "--all", "--yes")
    assert listed() == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["show", 10**30], "no warning"),
        (["delete", 1, 9], "no warning 9"),
        (["delete"], "say which"),
        (["delete", "--all"], "add --yes"),
        (["--before", "2000-01-01", "delete", "--all", "--yes"], "after the word delete"),
        (["--since", "06/05/2026"], "not a time"),
        (["--store", "missing.db"], "does not exist"),
        (["export", "--out", "mine.csv"], "add --force"),
        (["export", "--force", "--out", "link.db"], "the history itself"),
    ],
)
def test_a_wrong_call_is_one_line_and_loses_nothing(filled, tmp_path, arguments, message):
    (tmp_path / "mine.csv").write_text("mine")
    (tmp_path / "link.db").symlink_to(default_path())
    before = default_path().read_bytes()
    result = history(*arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert message in result.stderr
    assert (default_path().read_bytes(), (tmp_path / "mine.csv").read_text()) == (before, "mine")
