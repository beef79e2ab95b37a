"""Samples and files for the tests of recordings."""

import io
import json
import struct
import sys
from contextlib import closing

import numpy as np

from sdr_pws.sources.recording import open_recording
from sdr_pws.sources.stream import SAMPLE_LEVELS

RATE_HZ = 1_920_000


def noise(count=50_000, level=0.15, seed=1):
    return np.clip(np.random.default_rng(seed).normal(0, level, (count, 2)), -1, 0.99)


def stored(values, dtype):
    """Values on which 1 is full scale, in a storage type."""
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return values.astype(dtype)
    full = 2.0 ** (8 * dtype.itemsize - 1)
    return np.floor(values * full + (full if dtype.kind == "u" else 0)).astype(dtype)


WORDS = stored(noise(), "<i2")


def read(path, **options):
    """A recording's blocks and its notices by code, having checked what the receiver relies on."""
    with closing(open_recording(path, **options)) as recording:
        first = recording.peek(100).copy()
        blocks = list(recording.blocks(recording.rate_hz or RATE_HZ))
        for block in blocks:
            samples = block.samples
            assert samples.dtype in SAMPLE_LEVELS and samples.shape[1:] == (2,) and len(samples)
            assert samples.flags.c_contiguous and samples.flags.aligned and not samples.flags.writeable
            assert np.isfinite(samples).all()
        assert np.array_equal(first, joined(blocks)[: len(first)])
        assert recording.sample_count in (None, len(joined(blocks)))
        return blocks, dict(recording.take_notices())


def joined(blocks):
    return np.concatenate([block.samples for block in blocks])


def levels(blocks):
    zero, full = SAMPLE_LEVELS[blocks[0].samples.dtype]
    return (joined(blocks).astype(float) - zero) / full


def write(path, data):
    path.write_bytes(data if isinstance(data, bytes) else data.tobytes())
    return path


def pipe_in(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
    return "-"


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def wav(
    data, *, code=1, bits=16, channels=2, rate_hz=RATE_HZ, size=None, before=b"", after=b"", magic=b"RIFF", more=b""
):
    frame = channels * bits // 8
    layout = struct.pack("<HHIIHH", code, channels, rate_hz, rate_hz * frame, frame, bits) + more
    body = b"WAVE" + chunk(b"fmt ", layout) + before + chunk(b"data", data, size) + after
    return magic + struct.pack("<I", len(body)) + body


def metadata(captures=({"sample_start": 0},), **top):
    def core(fields):
        return {key if ":" in key else f"core:{key}": value for key, value in fields.items()}

    top = {"datatype": "ci16_le", "sample_rate": RATE_HZ, "version": "1.2.0", **top}
    return json.dumps({"global": core(top), "captures": list(map(core, captures)), "annotations": []})


def sigmf_pair(folder, data=WORDS, captures=({"sample_start": 0},), stem="x", **top):
    write(folder / f"{stem}.sigmf-data", data)
    return write(folder / f"{stem}.sigmf-meta", metadata(captures, **top).encode())
