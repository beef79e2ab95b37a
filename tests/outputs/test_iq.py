import shutil
import threading
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import numpy as np
import pytest
import sigmf

from sdr_pws.errors import InputError
from sdr_pws.events import NoticeEvent, WarningEvent
from sdr_pws.outputs import iq
from sdr_pws.outputs.iq import IqSaver
from sdr_pws.sources.stream import SampleBlock, Tuning
from tests.sources.signals import joined, read

START = datetime(2025, 5, 7, 16, 55, tzinfo=UTC)
COUNT = 19_200
BLOCK_BYTES = 4 * COUNT


def block(index, *, gap=None, rate_hz=1.92e6, center_hz=739e6):
    samples = np.random.default_rng(index).integers(-999, 999, (COUNT, 2), np.int16)
    return SampleBlock(samples, index / 100, Tuning(rate_hz, center_hz), START + timedelta(seconds=index / 100), gap)


def warning(index, message_id=4370):
    return WarningEvent(
        t=index / 100, utc=START, pci=7, message_id=message_id, serial_number=1, text="Évacuez\n\x1b[2J"
    )


@pytest.fixture(autouse=True)
def roomy_disk(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1 << 40))


def play(folder, items, **options):
    """The metadata files that were saved, and what was reported."""
    reports = []
    saver = IqSaver(folder, report=reports.append, **{"before_s": 0.095, "after_s": 0.045, **options})
    for item in items:
        saver.tap(item) if isinstance(item, SampleBlock) else saver.handle(item)
    saver.close()
    return sorted(folder.glob("*.sigmf-meta")), reports


def blocks(start, stop):
    return [block(index) for index in range(start, stop)]


def test_the_samples_round_a_warning_are_valid_annotated_sigmf(tmp_path):
    (path,), (report,) = play(tmp_path / "new", [*blocks(0, 30), warning(28), *blocks(30, 60)])
    assert path.name == "20250507T165500Z_pci7_4370-1.sigmf-meta" and str(path) in report
    saved, _ = read(path)
    assert np.array_equal(joined(saved), joined(blocks(20, 33))) and saved[0].utc == block(20).utc
    recording = sigmf.fromfile(path)
    recording.validate()
    (annotation,) = recording.get_annotations()
    assert (annotation["core:sample_start"], annotation["core:sample_count"]) == (0, 8 * COUNT)
    assert annotation["core:comment"].isprintable() and annotation["sdr_pws:warning"]["text"] == warning(0).text


def test_nothing_is_written_without_a_warning(tmp_path):
    assert play(tmp_path, [warning(0), *blocks(0, 20), NoticeEvent(t=0, code="", message="")]) == ([], [])


def test_near_warnings_share_a_file_and_far_ones_do_not(tmp_path):
    items = [*blocks(0, 5), warning(4), *blocks(5, 8), warning(7, 4383), *blocks(8, 40), warning(39), *blocks(40, 42)]
    first, second = play(tmp_path, items)[0]
    assert [a["core:label"] for a in sigmf.fromfile(first).get_annotations()] == ["SIB12 4370", "SIB12 4383"]
    assert np.array_equal(joined(read(first)[0]), joined(blocks(0, 12)))
    assert np.array_equal(joined(read(second)[0]), joined(blocks(30, 42)))


def test_gaps_and_retunes_replay_as_they_were(tmp_path):
    items = [block(0), block(3, gap="overflow"), block(4, gap="retune", center_hz=743e6), warning(4)]
    (path,), _ = play(tmp_path, items)
    assert [(b.t, b.gap, b.tuning) for b in read(path)[0]] == [(pytest.approx(b.t), b.gap, b.tuning) for b in items[:3]]
    assert sigmf.fromfile(path).get_annotations()[0]["core:sample_count"] == 2 * COUNT


def test_a_change_of_rate_bounds_the_recording(tmp_path):
    other = {"rate_hz": 3.84e6, "gap": "retune"}
    (path,), _ = play(tmp_path, [block(0, **other), *blocks(1, 3), warning(2), block(3), block(4, **other)])
    assert np.array_equal(joined(read(path)[0]), joined(blocks(1, 4)))


def test_the_history_is_bounded_in_bytes(tmp_path):
    (path,), _ = play(tmp_path, [*blocks(0, 9), warning(8)], history_bytes=3 * BLOCK_BYTES)
    assert np.array_equal(joined(read(path)[0]), joined(blocks(6, 9)))


def test_a_run_of_warnings_does_not_make_one_endless_file(tmp_path, monkeypatch):
    monkeypatch.setattr(iq, "LONGEST_S", 0.3)
    paths, _ = play(tmp_path, [item for index in range(60) for item in (block(index), warning(index))])
    assert len(paths) > 1 and all(len(joined(read(path)[0])) <= 30 * COUNT for path in paths)
    assert sum(len(sigmf.fromfile(path).get_annotations()) for path in paths) == 60


def test_a_stalled_disk_neither_stalls_reception_nor_fills_memory(tmp_path, monkeypatch):
    disk = threading.Event()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk.wait(30) and SimpleNamespace(free=1 << 40))

    def items():
        yield from [block(0), warning(0), *blocks(1, 50), warning(49)]
        disk.set()

    (path,), reports = play(tmp_path, items(), after_s=10, history_bytes=2 * BLOCK_BYTES)
    assert np.array_equal(joined(read(path)[0]), joined(blocks(0, 5)))
    assert "ends early" in reports[0] and "not saved" in reports[1]


def test_a_nearly_full_disk_is_reported_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=1 << 20))
    paths, (report,) = play(tmp_path, [block(0), warning(0), block(1)])
    assert not paths and "less than 1 GiB is free" in report


def test_an_unusable_folder_is_refused_at_the_start(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot save samples"):
        IqSaver(tmp_path / "file")
