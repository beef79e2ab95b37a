"""What is kept of each second, and its deletion."""

from dataclasses import replace

import numpy as np
import pytest

from sdr_pws.events import PositionEvent
from sdr_pws.field import store_events
from sdr_pws.outputs.store import Store
from tests.command_line import run
from tests.field.drives import ALERT, CENTRE, cell, stored


def column(path, statement):
    with Store(path, read_only=True) as store:
        return [row[0] for row in store.connection.execute(statement)]


def test_a_measurement_has_the_position_of_its_time(tmp_path):
    first, second, third = cell(1, range(3))
    places = [PositionEvent(t=t, latitude=degrees, longitude=degrees) for t, degrees in ((1.5, 45.0), (2.5, None))]
    store_events([first, *places, replace(second, blocks_read=np.int64(7)), third], tmp_path / "a.db")
    assert column(tmp_path / "a.db", "SELECT latitude FROM measurements") == [None, 45, None]
    assert column(tmp_path / "a.db", "SELECT blocks_read FROM measurements") == [20, 7, 20]


@pytest.mark.parametrize(
    ("options", "kept"),
    [("--before 2026-05-06T17:55:08", [8, 9, 10]), ("--sensor van", []), ("--message-id 4370", list(range(1, 11)))],
)
def test_deleting_by_time_or_sensor_takes_the_track_too(tmp_path, options, kept):
    path = stored(tmp_path / "a.db", cell(1, range(10), ALERT), location=CENTRE)
    result = run("history", "delete", "--store", path, "--yes", *options.split())
    assert ("measurements and positions" in result.stderr) == (len(kept) < 10)
    assert column(path, "SELECT t FROM measurements") == column(path, "SELECT t FROM positions WHERE t > 0") == kept
