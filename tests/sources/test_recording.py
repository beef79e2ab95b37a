"""Raw files, .npy and pipes, and what every kind of recording shares."""

import gzip
import io
import os
import random
import sys
import threading
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from sdr_pws.errors import InputError
from sdr_pws.sources.recording import open_recording
from sdr_pws.sources.storage import WINDOW_BYTES
from tests.sources.signals import RATE_HZ, WORDS, joined, levels, noise, pipe_in, read, stored, write
from tests.support import shared

EXTENSIONS = {
    "cu8": "u1", "complex16u": "u1", "cs8": "i1", "ci8": "i1", "complex16s": "i1", "cs16": "<i2", "CS16": "<i2",
    "ci16": "<i2", "sc16": "<i2", "cu16": "<u2", "cs32": "<i4", "cf32": "<f4", "fc32": "<f4", "cfile": "<f4",
    "complex": "<f4", "cf64": "<f8",
}  # fmt: skip


@pytest.mark.parametrize(("extension", "dtype"), EXTENSIONS.items())
def test_raw_by_extension(tmp_path, extension, dtype):
    blocks, notices = read(write(tmp_path / f"x.{extension}", stored(noise(), dtype)))
    assert np.allclose(levels(blocks), noise(), atol=0.01)
    assert not notices


@pytest.mark.parametrize(
    ("piped", "rate_hz", "block_s"), [(False, RATE_HZ, 0.08), (False, 19.2e6, 0.02), (True, RATE_HZ, 0.02)]
)
def test_blocks_follow_on_and_are_20_ms_but_for_a_slow_file(tmp_path, monkeypatch, piped, rate_hz, block_s):
    size = round(block_s * rate_hz)
    words = np.resize(WORDS, (2 * size + 1000, 2))
    if piped:
        pipe_in(monkeypatch, words.tobytes())
    path = "-" if piped else write(tmp_path / "x.ci16", words)
    blocks, _ = read(path, sample_format="ci16", rate_hz=rate_hz, center_hz=739e6)
    assert [(len(b.samples), b.t, b.gap) for b in blocks] == [
        (size, 0, None),
        (size, block_s, None),
        (1000, 2 * block_s, None),
    ]
    assert (blocks[0].tuning.rate_hz, blocks[0].tuning.center_hz, blocks[0].utc) == (rate_hz, 739e6, None)


def test_options_outrank_the_name(tmp_path):
    path = write(tmp_path / "g001_739M_2000k.cu8", WORDS)
    blocks, notices = read(path, rate_hz=3e6, center_hz=751e6, sample_format="ci16")
    assert (blocks[0].tuning.rate_hz, blocks[0].tuning.center_hz) == (3e6, 751e6)
    assert np.array_equal(joined(blocks), WORDS) and not notices
    _, notices = read(path)
    assert "2 MS/s, 739 MHz" in notices["from_name"] and "--format ci16" in notices["format_doubted"]


def test_an_unstated_rate_is_left_open(tmp_path):
    with closing(open_recording(write(tmp_path / "x.bin", WORDS))) as recording:
        assert (recording.rate_hz, recording.sample_count) == (None, len(WORDS))
        assert np.array_equal(recording.peek(8_000_000), WORDS)


def guessable():
    for dtype in ["u1", "i1", "<i2", ">i2", "<u2", "<i4", "<f4", ">f4", "<f8"]:
        for level in [0.004, 0.03, 0.2, 0.45]:
            for dc in [0, 0.02]:
                values = np.clip(noise(level=level) + np.array([dc, -dc / 2]), -1, 0.99)
                yield pytest.param(stored(values, dtype), id=f"{dtype}-{level}-{dc}")
    for dtype in ["u1", "i1", "<i2"]:
        yield pytest.param(stored(noise(level=1.0), dtype), id=f"{dtype}-clipped")
    for size in [0.7, 3, 20, 60, 100, 300]:
        yield pytest.param(np.rint(noise() / 0.15 * size).astype("<i2"), id=f"few-bits-{size}")
    yield pytest.param(stored(noise(), "<i2") & ~15, id="12-bits-at-the-top")
    yield pytest.param(stored(noise(), "i1").astype("<i2") << 8, id="8-bits-at-the-top")
    yield pytest.param((stored(noise(), "u1").astype(int) * 257 - 32768).astype("<i2"), id="8-bits-stretched")
    yield pytest.param(stored(noise(), "i1").astype("<f4") / 128, id="floats-from-8-bits")
    yield pytest.param(stored(noise(), "i1").astype("<f8") / 128, id="doubles-from-8-bits")
    yield pytest.param(noise().astype("<f4").astype("<f8"), id="doubles-from-floats")


@pytest.mark.parametrize("samples", list(guessable()))
def test_sample_type_is_worked_out(tmp_path, samples):
    dtype = samples.dtype
    name = f"c{dtype.kind}{8 * dtype.itemsize}{'_be' if dtype.str[0] == '>' else ''}"
    assert read(write(tmp_path / "x.bin", samples))[1]["format_guessed"].endswith(f" {name}.")


@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "i1", "<i2", "<f4"])
def test_leading_zeros_do_not_hide_the_type(tmp_path, monkeypatch, dtype, piped):
    samples = np.concatenate([np.zeros((1_000_001, 2), dtype), stored(noise(5000), dtype)])
    blocks, _ = read(pipe_in(monkeypatch, samples.tobytes()) if piped else write(tmp_path / "x.raw", samples))
    assert blocks[0].samples.dtype == dtype and np.array_equal(joined(blocks), samples)


def test_real_recordings_need_no_options():
    paths = sorted(shared("testbench/recordings").glob("*.bin"))
    assert paths
    for path in paths:
        blocks, _ = read(path)
        assert blocks[0].samples.dtype == (np.uint8 if "rtlsdr" in path.name else np.int8)
        center, rate = path.name.split("_")[:2]
        assert blocks[0].tuning.center_hz == pytest.approx(float(center[1:]) * 1e6)
        assert blocks[0].tuning.rate_hz == pytest.approx(float(rate[1:]) * 1e6)


@pytest.mark.parametrize("piped", [False, True])
def test_a_truncated_last_sample_costs_only_itself(tmp_path, monkeypatch, piped):
    data = WORDS.tobytes()[:-1]
    blocks, notices = read(pipe_in(monkeypatch, data) if piped else write(tmp_path / "x", data))
    assert np.array_equal(joined(blocks), WORDS[:-1]) and "truncated" in notices


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38, -1e6])
@pytest.mark.parametrize("stretch", [slice(0, 1), slice(0, 9000), slice(30_000, 40_000)])
def test_bad_floats_cost_only_themselves(tmp_path, bad, stretch):
    samples = stored(noise(), "<f4")
    expected = samples.copy()
    samples[stretch, 1], expected[stretch] = bad, 0
    blocks, notices = read(write(tmp_path / "x.cf32", samples))
    assert np.array_equal(joined(blocks), expected)
    assert f"{stretch.stop - stretch.start:,} samples" in notices["bad_samples"]


@pytest.mark.parametrize(
    ("dtype", "scale"),
    [("f4", 1e-38), ("f4", 1e-7), ("f4", 5), ("f4", 32768), ("f4", 1e37), ("f8", 1e250), ("f8", 1e-250)],
)
def test_floats_at_any_scale(tmp_path, dtype, scale):
    blocks, notices = read(write(tmp_path / f"x.cf{8 * int(dtype[1])}", (noise() * scale).astype(dtype)))
    gain = joined(blocks).std() / noise().std()
    assert 0.5 < gain < 1.5 and np.allclose(joined(blocks), noise() * gain, atol=1e-4)
    assert "rescaled" in notices and "bad_samples" not in notices


def test_a_pipe_that_starts_quiet_may_grow_loud(monkeypatch):
    samples = np.concatenate([noise(38400) * 0.1, noise(38400) * 3000]).astype("<f4")
    blocks, notices = read(pipe_in(monkeypatch, samples.tobytes()), sample_format="cf32")
    assert np.array_equal(joined(blocks), samples) and not notices


def npy_bytes(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


COMPLEX = noise() @ [1, 1j]


@pytest.mark.parametrize(
    "array",
    [COMPLEX, COMPLEX.astype("c8"), COMPLEX.astype(">c8"), COMPLEX[None], COMPLEX[:, None], noise(), WORDS, WORDS.T,
     WORDS.view([("i", "<i2"), ("q", "<i2")]).ravel()],
)  # fmt: skip
def test_npy(tmp_path, array):
    assert np.allclose(levels(read(write(tmp_path / "x.npy", npy_bytes(array)))[0]), noise(), atol=1e-4)


def test_a_damaged_npy_header_gives_samples_or_one_line(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(400):
        data = bytearray(npy_bytes(COMPLEX[:50]))
        data[rng.randrange(6, 80)] = rng.choice([rng.randrange(256), *b"(){}',-0"])
        try:
            read(write(tmp_path / "x.npy", bytes(data)))
        except InputError as error:
            refused += 1
            assert "\n" not in str(error)
    assert 0 < refused < 400


def test_a_fifo_written_in_odd_pieces(tmp_path):
    os.mkfifo(path := tmp_path / "live_739M_2400k")

    def feed(data):
        with path.open("wb", buffering=0) as fifo:
            for start in range(0, len(data), 777):
                fifo.write(data[start : start + 777])

    threading.Thread(target=feed, args=(WORDS.tobytes(),), daemon=True).start()
    blocks, _ = read(path)
    assert np.array_equal(joined(blocks), WORDS) and blocks[0].tuning.rate_hz == 2.4e6


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_only_the_blocks_in_use_stay_mapped(tmp_path):
    with write(path := tmp_path / "long.ci16", WORDS).open("ab") as file:
        file.truncate(20 * WINDOW_BYTES)
    with closing(open_recording(path)) as recording:
        windows = [Path("/proc/self/maps").read_text().count(str(path)) for _ in recording.blocks(30.72e6)]
    assert set(windows) <= {1, 2}


BAD_FILES = [
    ("x.cu8", b"", "is empty"),
    ("x.cf32", b"\1\2\3", "no whole sample"),
    ("x.bin", bytes(100_000), "only zeros"),
    ("x.bin", b"\x80\x81\x7f\x7e", "too short"),
    ("x.bin", random.Random(1).randbytes(200_000), "looks like no IQ"),
    ("x.cu8", b"version https://git-lfs.example/spec/v1\nsize 123456\n", "is text"),
    ("x.csv", b"0.1,0.2\n" * 1000, "is text"),
    ("x.cu8.gz", gzip.compress(WORDS.tobytes()), "packed with gzip"),
    ("x.wav", WORDS.tobytes(), "no .wav header"),
    ("x.cf32", (noise() * [1, 0]).astype("f4").tobytes(), "real-valued"),
    ("x.bin", (noise() * [1, 0]).astype("f4").tobytes(), "real-valued"),
    ("x.ci16", WORDS[:, [0, 0]].tobytes(), "real-valued"),
    ("x.ri16", WORDS.tobytes(), "real-valued"),
    ("x.npy", npy_bytes(noise()[:, 0]), "real-valued"),
    ("x.npy", npy_bytes(noise().T.copy()), "do not alternate"),
    ("x.npy", npy_bytes(np.array([{}, []], object)), "not samples"),
    ("x.npy", npy_bytes(COMPLEX[:0]), "is empty"),
    ("g001_433.92M_250k.ci16", WORDS.tobytes(), "name of .* is 0.25 MS/s, and LTE needs 1.92 to 61.44"),
]


@pytest.mark.parametrize(("name", "data", "cause"), BAD_FILES, ids=[f"{n}-{c}" for n, _, c in BAD_FILES])
def test_bad_files_are_refused_by_cause(tmp_path, name, data, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write(tmp_path / name, data))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gone.cu8", "does not exist"), ("gone.sigmf", "does not exist"), ("a\nb", "does not exist"), ("", "is a folder"),
     ("x" * 999, "cannot be read"), ("a\0b", "cannot be read")],
)  # fmt: skip
def test_bad_paths_are_refused_by_cause(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        open_recording(tmp_path / name)
    assert str(refusal.value).isprintable()


@pytest.mark.parametrize(
    "options",
    [*({"rate_hz": rate} for rate in (0, -2e6, 2.4, 1.9e6, 62e6, np.nan, np.inf)), {"center_hz": -1},
     {"center_hz": np.nan}, {"sample_format": "ri16"}, {"sample_format": "cf8"}],
)  # fmt: skip
def test_impossible_options_are_refused(tmp_path, options):
    with pytest.raises(InputError, match=r"LTE needs|impossible|not a complex sample type"):
        open_recording(write(tmp_path / "x.ci16", WORDS), **options)


def test_an_empty_pipe_is_refused(monkeypatch):
    with pytest.raises(InputError, match="standard input is empty"):
        open_recording(pipe_in(monkeypatch, b""), sample_format="cu8")
