"""A history as each release wrote it opens whole."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from sdr_pws.field import read_coverage
from sdr_pws.outputs.store import Store, read_warnings, schema
from tests.field.drives import ALERT, cell, stored

HERE = Path(__file__).parent


def restored(folder, version):
    with closing(sqlite3.connect(folder / "old.db")) as connection:
        connection.executescript((HERE / f"version-{version}.sql").read_text(encoding="utf-8"))
    return folder / "old.db"


def contents(path):
    """Each table's definition and rows."""
    with closing(sqlite3.connect(path)) as connection:
        connection.row_factory = sqlite3.Row
        tables = [row["name"] for row in connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        rows = {table: list(map(dict, connection.execute(f"SELECT * FROM {table}"))) for table in tables}
        return {
            " ".join(row["sql"].split()) for row in connection.execute("SELECT sql FROM sqlite_master WHERE sql > ''")
        }, rows


def test_a_change_of_the_schema_is_a_new_version(tmp_path):
    Store(tmp_path / "new.db").close()
    assert contents(tmp_path / "new.db")[0] == contents(restored(tmp_path, len(schema.MIGRATIONS)))[0]


@pytest.mark.parametrize("later_steps", [[], [("ALTER TABLE measurements ADD COLUMN later",)]])
def test_version_1_opens_whole(tmp_path, later_steps, monkeypatch):
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, *later_steps])
    path = restored(tmp_path, 1)
    before = contents(path)[1]
    assert all(before.values())
    with Store(path, read_only=True) as store:
        first, *rest = read_warnings(store)
    assert [(item.run.sensor, item.run.kind) for item in (first, *rest)] == [("van", "live")] * 2 + [
        ("roof", "collected")
    ]
    assert (first.warning.text, first.warning.data, first.warning.area) == (
        "TEST ONLY. Crue à l'est.",
        b"\1\2",
        ALERT.area,
    )
    assert [(item.alert.reason, item.acknowledged_t) for item in first.decisions] == [("inside_area", 34)]
    (warning,) = read_coverage(path).warnings
    assert (warning.seconds["received"], len(warning.holes[0].points)) == (4, 2)
    assert (warning.holes[0].points[0].latitude, warning.time_to_get_s) == pytest.approx((45.001, 0.4))

    after = contents(stored(path, cell(1, range(3), ALERT)))[1]
    del before["sqlite_sequence"]
    for table, rows in before.items():
        assert all(old.items() <= new.items() for old, new in zip(rows, after[table][: len(rows)], strict=True))
    assert len(after["measurements"]) == len(before["measurements"]) + 3
