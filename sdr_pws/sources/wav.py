"""The header of a WAV file of I and Q: RIFF, RIFX or RF64 (EBU Tech 3306), with the `auxi` chunk of SDR programs."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from sdr_pws.errors import InputError
from sdr_pws.sources.formats import REAL_VALUED, SampleFormat
from sdr_pws.sources.layout import PLAUSIBLE_YEARS, Layout, Segment
from sdr_pws.sources.storage import Storage

MAX_HEADER_BYTES = 16 << 20
MAX_CHUNKS = 1000
_MAX_CHANNELS = 16
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CHUNK_NAME = re.compile(rb"[A-Za-z_][A-Za-z0-9_ ]{3}")
UNFINISHED = ("wav_length", "The WAV header's length is not the file's, so the samples are read to the file's end.")


def is_wav(start: bytes) -> bool:
    return start[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def begins_chunk(storage: Storage, offset: int) -> bool:
    """Whether a chunk starts here, or after one byte of padding. Samples very seldom look like one."""
    data = storage.look(offset, 9).tobytes()
    return any(
        len(head) == 8 and _CHUNK_NAME.match(head) and 0 in (head[4], head[7])
        for head in (data[:8], data[1:] if data[:1] == b"\0" else b"")
    )


def read_wav(storage: Storage) -> Layout:
    order = ">" if storage.look(0, 4).tobytes() == b"RIFX" else "<"
    bodies: dict[bytes, bytes] = {}
    for name, offset, size in _chunks(storage, 12, order):
        if name == b"data":
            break
        bodies.setdefault(name, storage.look(offset, min(size, 1 << 14)).tobytes())
    else:
        raise InputError(f"{storage.label} is a WAV file with no samples: its header is cut short or damaged")
    layout = _read_format(bodies.get(b"fmt ", b""), order, storage.label)
    if size == 0xFFFFFFFF and len(bodies.get(b"ds64", b"")) >= 16:
        size = struct.unpack_from("<Q", bodies[b"ds64"], 8)[0]

    end = offset + size
    finished = storage.size is None or 0 <= storage.size - end <= size % 2
    if storage.seekable and not finished and begins_chunk(storage, end):
        finished = True
        for name, at, length in _chunks(storage, end, order):
            bodies.setdefault(name, storage.look(at, min(length, 1 << 14)).tobytes())
    first = Segment(offset, size if finished else None, *_read_auxi(bodies.get(b"auxi", b"")))
    if storage.size is not None:
        return replace(layout, segments=(first,), notices=() if finished else (UNFINISHED,))
    assert layout.format
    if size % (2 * layout.format.width * layout.channels):
        return replace(layout, segments=(replace(first, size=None),))
    return replace(layout, segments=(first, Segment(end, may_be_trailer=True)))


def _chunks(storage: Storage, start: int, order: str) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's name, and its body's offset and stated size."""
    offset = start
    for _ in range(MAX_CHUNKS):
        if offset - start > MAX_HEADER_BYTES:
            return
        # Odd chunks should be padded with a zero byte, and some writers leave it out.
        offset += storage.look(offset, 1).tobytes() == b"\0"
        head = storage.look(offset, 8).tobytes()
        if len(head) < 8:
            return
        name, size = struct.unpack(order + "4sI", head)
        yield name, offset + 8, size
        offset += 8 + size


def _read_format(body: bytes, order: str, label: str) -> Layout:
    if len(body) < 16:
        raise InputError(f"{label} is a WAV file that does not state its format: its header is damaged")
    code, channels, rate_hz, _, frame, bits = struct.unpack_from(order + "HHIIHH", body)
    if code == _EXTENSIBLE and len(body) >= 28:
        code = struct.unpack_from(order + "I", body, 24)[0]
    if channels == 1:
        raise InputError(f"{label} has one channel: it {REAL_VALUED}")
    if channels % 2 or not 0 < channels <= _MAX_CHANNELS:
        raise InputError(f"{label} has {channels} channels; a recording of I and Q has two")
    width = (bits + 7) // 8
    if (width, frame) == (3, 4 * channels):
        width = 4
    kind = "f" if code == _FLOAT else "u" if width == 1 else "i"
    stored = SampleFormat(kind, width, order == ">" and width > 1)
    if code not in (_PCM, _FLOAT) or not stored.is_supported:
        raise InputError(f"{label} holds {bits}-bit samples in WAV coding {code}; save it as plain PCM or float")
    return Layout(format=stored, rate_hz=float(rate_hz) or None, channels=channels // 2)


def _read_auxi(body: bytes) -> tuple[float | None, datetime | None]:
    """The centre frequency and start time. Two Windows SYSTEMTIMEs and a frequency, or SDR Console's XML."""
    if b"<?xml" in (text := body.replace(b"\0", b""))[:8]:
        center = re.search(rb'RadioCenterFreq="(\d{1,11})"', text)
        seconds = re.search(rb'UTCSeconds="(\d{9,10})"', text)
        return (
            float(center[1]) or None if center else None,
            datetime.fromtimestamp(int(seconds[1]), UTC) if seconds else None,
        )
    if len(body) < 36:
        return None, None
    year, month, _, day, hour, minute, second, millisecond, center_hz = struct.unpack_from("<8H16xI", body)
    try:
        start = datetime(year, month, day, hour, minute, second, millisecond * 1000, UTC)
    except ValueError:
        start = None
    return float(center_hz) or None, start if year in PLAUSIBLE_YEARS else None
