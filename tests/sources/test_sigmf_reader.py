import io
import json
import random
import tarfile
import zipfile
from contextlib import closing
from datetime import UTC, datetime

import numpy as np
import pytest
import sigmf

from sdr_pws.errors import InputError
from sdr_pws.sources.recording import open_recording
from sdr_pws.sources.sigmf_reader import MAX_METADATA_BYTES
from tests.sources.signals import WORDS, joined, levels, metadata, noise, read, sigmf_pair, stored, wav, write

START = "2025-05-07T16:55:00.000001Z"
TYPES = {"cu8": "u1", "ci8": "i1"} | {
    f"c{kind}{bits}_{end}": f"{order}{kind}{bits // 8}"
    for kind, bits in [("u", 16), ("i", 16), ("u", 32), ("i", 32), ("f", 32), ("f", 64)]
    for end, order in [("le", "<"), ("be", ">")]
}


@pytest.mark.parametrize(("datatype", "dtype"), TYPES.items())
def test_every_type_agrees_with_the_sigmf_package(tmp_path, datatype, dtype):
    path = sigmf_pair(tmp_path, stored(noise(), dtype), datatype=datatype)
    blocks, notices = read(path)
    assert np.allclose(levels(blocks), noise(), atol=0.01) and not notices
    assert np.allclose(levels(blocks) @ [1, 1j], sigmf.fromfile(path).read_samples(), atol=0.015)


@pytest.mark.parametrize("ending", [".sigmf-meta", ".sigmf-data", "", ".", ".sigmf-", ".sigmf"])
def test_any_name_of_a_pair(tmp_path, ending):
    sigmf_pair(tmp_path, stem="a.1_500M_4000k", captures=[{"sample_start": 0, "frequency": 739e6, "datetime": START}])
    blocks, notices = read(tmp_path / f"a.1_500M_4000k{ending}")
    assert np.array_equal(joined(blocks), WORDS) and not notices
    assert (blocks[0].tuning.rate_hz, blocks[0].tuning.center_hz) == (1.92e6, 739e6)
    assert blocks[0].utc == datetime(2025, 5, 7, 16, 55, 0, 1, UTC)


def test_an_archive_from_the_sigmf_package(tmp_path):
    sigmf.fromfile(sigmf_pair(tmp_path)).archive(tmp_path / "packed.sigmf")
    for name in ("packed.sigmf", "packed"):
        assert np.array_equal(joined(read(tmp_path / name)[0]), WORDS)


def archive(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as zipped:
            for name, data in members.items():
                zipped.writestr(name, data)
        return path
    with tarfile.open(path, "w:" + path.suffix[1:].replace("sigmf", "")) as tar:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            tar.addfile(entry, io.BytesIO(data))
    return path


MEMBERS = {
    "./a/a.sigmf-data": WORDS.tobytes(),
    "./a/._a.sigmf-meta": b"\0\5",
    "./a/a.sigmf-meta": metadata().encode("utf-16"),
}


@pytest.mark.parametrize("suffix", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_whole_and_damaged(tmp_path, suffix):
    path = archive(tmp_path / f"a{suffix}", MEMBERS)
    assert np.array_equal(joined(read(path)[0]), WORDS)
    with pytest.raises(InputError, match="cannot be read"):
        read(write(path, path.read_bytes()[:50_000]))
    with pytest.raises(InputError, match="holds 2 SigMF recordings"):
        read(archive(path, MEMBERS | {"b.sigmf-meta": b"{}"}))
    with pytest.raises(InputError, match="no samples"):
        read(archive(path, {"a.sigmf-meta": metadata().encode()}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_metadata_in_any_encoding(tmp_path, encoding):
    path = sigmf_pair(tmp_path)
    write(path, metadata(author="X").replace("X", "Zoé").replace(", ", ",\r\n").encode(encoding))
    blocks, notices = read(path)
    assert np.array_equal(joined(blocks), WORDS) and not notices


@pytest.mark.parametrize("name", ["x.sigmf-meta", "x.dat"])
def test_headers_and_trailer_of_a_non_conforming_dataset(tmp_path, name):
    write(tmp_path / "x.dat", b"abc" + WORDS[:500].tobytes() + b"defg" + WORDS[500:].tobytes() + b"trailer!")
    captures = [{"sample_start": 0, "header_bytes": 3}, {"sample_start": 500, "header_bytes": 4}]
    write(tmp_path / "x.sigmf-meta", metadata(captures, dataset="C:\\iq\\x.dat", trailing_bytes=8).encode())
    blocks, notices = read(tmp_path / name)
    assert np.array_equal(joined(blocks), WORDS) and not notices and not any(block.gap for block in blocks)


def test_a_neighbour_of_the_same_stem_keeps_its_own_header(tmp_path):
    sigmf_pair(tmp_path, -WORDS)
    assert np.array_equal(joined(read(write(tmp_path / "x.wav", wav(WORDS.tobytes())))[0]), WORDS)


def test_a_dataset_is_only_sought_beside_its_metadata(tmp_path):
    write(tmp_path / "other.dat", WORDS)
    (tmp_path / "in").mkdir()
    with pytest.raises(InputError, match=r"'other\.dat' is missing"):
        open_recording(write(tmp_path / "in/x.sigmf-meta", metadata(dataset="../other.dat").encode()))


@pytest.mark.parametrize(
    ("second", "gap", "t", "center_hz"),
    [
        ({}, None, 0.01, 739e6),
        ({"frequency": 739e6, "datetime": "2025-05-07T16:55:00.0105Z"}, None, 0.01, 739e6),
        ({"frequency": 751e6}, "retune", 0.01, 751e6),
        ({"datetime": "2025-05-07T16:55:02.500001999Z"}, "segment", 2.5, 739e6),
        ({"datetime": "2025-05-07T16:54:00Z"}, "segment", 0.01, 739e6),
        ({"global_index": 1000 + 19200, "datetime": "2025-05-07T16:55:09Z"}, None, 0.01, 739e6),
        ({"global_index": 1000 + 57600}, "segment", 0.03, 739e6),
        ({"global_index": 0}, "segment", 0.01, 739e6),
        ({"global_index": 2**63 - 1}, "segment", 0.01, 739e6),
        ({"sdr_pws:gap": "overflow"}, "overflow", 0.01, 739e6),
    ],
)
def test_capture_segments(tmp_path, second, gap, t, center_hz):
    first = {"sample_start": 0, "frequency": 739e6, "datetime": START, "global_index": 1000}
    blocks, _ = read(sigmf_pair(tmp_path, captures=[first, {"sample_start": 19200, **second}]))
    assert np.array_equal(joined(blocks), WORDS)
    assert [(b.gap, b.t, b.tuning.center_hz) for b in blocks] == [(None, 0, 739e6), (gap, pytest.approx(t), center_hz)]


@pytest.mark.parametrize(("starts", "offset"), [([700, 900], 0), ([5700, 5900], 5000), ([900, 0], 0), ([0, 0, 900], 0)])
def test_segments_that_start_late_or_out_of_order(tmp_path, starts, offset):
    captures = [{"sample_start": start, "frequency": 1e9 + (start % 1000 == 900)} for start in starts]
    blocks, _ = read(sigmf_pair(tmp_path, captures=captures, offset=offset))
    assert np.array_equal(joined(blocks), WORDS)
    assert [b.t * 1.92e6 for b in blocks if b.gap] == [pytest.approx(900)]


def test_options_outrank_metadata(tmp_path):
    captures = [{"sample_start": 0, "frequency": 600e6}, {"sample_start": 40_000, "frequency": 610e6}]
    path = sigmf_pair(tmp_path, captures=captures, datatype="ri16_le", sample_rate=1)
    blocks, notices = read(path, rate_hz=2e6, center_hz=2600e6, sample_format="ci16")
    assert [(b.tuning.rate_hz, b.tuning.center_hz) for b in blocks] == [(2e6, 2600e6), (2e6, 2610e6)]
    assert "overridden" in notices


def test_location(tmp_path):
    here, there = ({"type": "Point", "coordinates": point} for point in ([-78.9, 43.92, 80], [4.35, 50.85]))
    for captures, expected in [([{"geolocation": here}], (43.92, -78.9)), ([], (50.85, 4.35))]:
        with closing(open_recording(sigmf_pair(tmp_path, captures=captures, geolocation=there))) as recording:
            assert recording.location == expected


def test_what_can_be_done_without_is_only_a_notice(tmp_path):
    captures = [{"datetime": "yesterday", "geolocation": {"coordinates": [43, -178]}}, {"sample_start": 10**9}]
    blocks, notices = read(sigmf_pair(tmp_path, np.hstack([WORDS, -WORDS]), captures, num_channels=2))
    assert np.array_equal(joined(blocks), WORDS)
    assert set(notices) == {"bad_datetime", "bad_location", "channels", "truncated"}


def test_samples_without_their_metadata(tmp_path):
    blocks, notices = read(write(tmp_path / "x.sigmf-data", WORDS))
    assert np.array_equal(joined(blocks), WORDS) and set(notices) == {"no_metadata", "format_guessed"}


BROKEN = {
    "is empty": "",
    "line 1, column 12": '{"global": ',
    'no "global"': "[]",
    "nested too deeply": "[" * 100_000,
    "list of objects": '{"global": {}, "captures": [1]}',
    "real-valued": metadata(datatype="rf32_le"),
    "unknown core:datatype": metadata(datatype="cq15"),
    "must be a number": metadata(sample_rate="fast"),
    "is nan": metadata(sample_rate=float("nan")),
    "LTE needs": metadata(sample_rate=1e9),
    "whole number": metadata([{"sample_start": -1}]),
    "no whole sample": metadata([{"sample_start": 0, "header_bytes": 2**63}]),
    "larger than the limit": metadata() + " " * MAX_METADATA_BYTES,
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_metadata_is_refused_by_cause(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write(sigmf_pair(tmp_path), BROKEN[cause].encode()))


def test_any_value_in_any_field_gives_samples_or_one_line(tmp_path):
    rng, refused = random.Random(1), 0
    path = sigmf_pair(tmp_path, WORDS[:300])
    values = [None, True, -1, 0, 1, 3, 0.5, 200, 2**63, 10**400, 1e308, "", "7", "\x1b\n", "a\0", "/", "..", [], [[]],
              {}, {"coordinates": 5}, "9999-12-31T23:59:59Z", "2199-01-01T00:00:00Z"]  # fmt: skip
    keys = ["datatype", "sample_rate", "num_channels", "offset", "dataset", "trailing_bytes", "geolocation",
            "sample_start", "frequency", "datetime", "global_index", "header_bytes"]  # fmt: skip
    for _ in range(1500):
        document = json.loads(metadata([{"sample_start": 0, "datetime": START}, {"sample_start": 100}]))
        for _ in range(rng.randrange(1, 5)):
            rng.choice([document["global"], *document["captures"]])[f"core:{rng.choice(keys)}"] = rng.choice(values)
        try:
            times = [block.t for block in read(write(path, json.dumps(document).encode()))[0]]
            assert times == sorted(times)
        except InputError as error:
            refused += 1
            assert str(error).isprintable()
    assert 100 < refused < 1400
