"""Opens any recording: finds its samples, settles what they are, and reads them as timed blocks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdr_pws.errors import InputError
from sdr_pws.sources import npy, sigmf_reader, wav
from sdr_pws.sources.filenames import NameHints, parse_name
from sdr_pws.sources.formats import REAL_VALUED, FloatScale, SampleFormat, find_format, parse_format, unpack
from sdr_pws.sources.guess import guess_format, is_text
from sdr_pws.sources.layout import Layout, Notice, Segment
from sdr_pws.sources.storage import Storage, open_storage
from sdr_pws.sources.stream import Recording, SampleBlock, check_rate
from sdr_pws.sources.timeline import Timeline

BLOCK_S = 0.02
# A file at a low rate is read in longer blocks, since each block costs the same whatever its length.
_FILE_BLOCKS, _FILE_BLOCK_BYTES = 4, 5 << 20
_PROBES, _PROBE_BYTES = 16, 12288
# How far into a pipe to look for something other than zeros. All of it is held in memory.
_MAX_PIPE_PROBE_BYTES = 64 << 20
_PACKED = {
    b"\x1f\x8b\x08": "gzip",
    b"\xfd7zXZ\0": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"PK\3\4": "zip",
    b"7z\xbc\xaf": "7z",
}


def open_recording(
    path: str | Path, *, rate_hz: float | None = None, center_hz: float | None = None, sample_format: str | None = None
) -> Recording:
    """A SigMF, WAV, .npy or raw file, a FIFO, or standard input for "-".

    The arguments outrank the file's metadata, which outranks its name. Raises InputError if it cannot be used.
    """
    stored = None if sample_format is None else parse_format(sample_format)
    if rate_hz is not None:
        check_rate(rate_hz, "the rate given")
    if center_hz is not None and not (math.isfinite(center_hz) and center_hz > 0):
        raise InputError(f"the frequency given, {center_hz:g} Hz, is impossible; give one such as 739M")
    is_stdin = str(path) == "-"
    sigmf = None if is_stdin else sigmf_reader.open_sigmf(Path(path), stored)
    storage = sigmf[0] if sigmf else open_storage(path)
    try:
        layout = sigmf[1] if sigmf else _read_header(storage, Path(path).suffix.lower(), stored)
        hints = NameHints() if is_stdin else parse_name(Path(path).name)
        layout = _settle_tuning(layout, hints, storage.label, rate_hz, center_hz)
        return _Recording(storage, _settle_format(layout, hints, storage, stored))
    except BaseException:
        storage.close()
        raise


def _read_header(storage: Storage, suffix: str, stored: SampleFormat | None) -> Layout:
    start = storage.look(0, 512).tobytes()
    if not start:
        raise InputError(f"{storage.label} is empty: it holds no samples")
    if wav.is_wav(start):
        return wav.read_wav(storage)
    if npy.is_npy(start):
        return npy.read_npy(storage)
    packing = next((name for magic, name in _PACKED.items() if start.startswith(magic)), None)
    if packing or start[257:262] == b"ustar":
        raise InputError(f"{storage.label} is packed with {packing or 'tar'}; unpack it first")
    if suffix in (".wav", ".npy") and stored is None:
        raise InputError(f"{storage.label} has no {suffix} header; if it holds raw samples, give --format")
    if stored is None and suffix.startswith(".r") and find_format("c" + suffix[2:]):
        raise InputError(f"{storage.label}, by its extension, {REAL_VALUED}")
    if suffix == sigmf_reader.DATA:
        return Layout(notices=(("no_metadata", "No .sigmf-meta file lies beside the samples; reading them as raw."),))
    return Layout()


def _settle_tuning(
    layout: Layout, hints: NameHints, label: str, rate_hz: float | None, center_hz: float | None
) -> Layout:
    notices, from_name = list(layout.notices), []
    if rate_hz is not None:
        if layout.rate_hz and not math.isclose(rate_hz, layout.rate_hz):
            notices.append(_overridden(f"{rate_hz / 1e6:g} MS/s", f"{layout.rate_hz / 1e6:g} MS/s"))
    elif layout.rate_hz is not None:
        rate_hz = check_rate(layout.rate_hz, f"the rate that {label} states", "; if that is wrong, give --rate")
    elif hints.rate_hz is not None:
        rate_hz = check_rate(hints.rate_hz, f"the rate in the name of {label}", "; if that is wrong, give --rate")
        from_name.append(f"{rate_hz / 1e6:g} MS/s")

    first, *rest = layout.segments
    if center_hz is not None and first.center_hz and center_hz != first.center_hz:
        notices.append(_overridden(f"{center_hz / 1e6:.10g} MHz", f"{first.center_hz / 1e6:.10g} MHz"))
        # Later segments keep their distance from the first, as behind a frequency converter.
        shift_hz = center_hz - first.center_hz
        rest = [replace(part, center_hz=part.center_hz and part.center_hz + shift_hz) for part in rest]
    elif center_hz is None and first.center_hz is None and hints.center_hz:
        from_name.append(f"{hints.center_hz / 1e6:.10g} MHz")
    if first.utc is None and hints.utc:
        zone = " (reading its time in this computer's zone)" if hints.local_time else ""
        from_name.append(f"a start at {hints.utc:%Y-%m-%d %H:%M:%S} UTC{zone}")
    first = replace(first, center_hz=center_hz or first.center_hz or hints.center_hz, utc=first.utc or hints.utc)
    if from_name:
        notices.append(("from_name", f"Taken from the file's name: {', '.join(from_name)}."))
    return replace(layout, segments=(first, *rest), rate_hz=rate_hz, notices=tuple(notices))


def _overridden(given: str, stated: str) -> Notice:
    return "overridden", f"Using {given} as given, though the file states {stated}."


def _settle_format(layout: Layout, hints: NameHints, storage: Storage, given: SampleFormat | None) -> Layout:
    if layout.format:
        notices = [_overridden(given.name, layout.format.name)] if given and given != layout.format else []
        return replace(layout, format=given or layout.format, notices=(*layout.notices, *notices))
    probes = _probe(storage, layout.segments, 16)
    data = np.concatenate([np.empty(0, np.uint8), *(probe[: len(probe) // 16 * 16] for probe in probes)])
    if is_text(storage.look(layout.segments[0].offset, 4096)) and (not len(data) or is_text(data)):
        raise InputError(f"{storage.label} is text, not IQ samples; name the recording itself")
    guess = guess_format(data)
    stored = given or hints.format or guess
    if stored is None:
        cause = "holds only zeros" if not probes else "is too short" if len(data) < 256 else "looks like no IQ samples"
        raise InputError(f"{storage.label} {cause}, so its sample type cannot be worked out; give --format")
    notices = []
    if not given and not hints.format:
        notices.append(("format_guessed", f"The sample type is not stated; the data look like {stored.name}."))
    elif guess and guess != stored and len(data) >= 4096:
        origin = "as given" if given else "as the file's name says"
        doubt = f"Reading {stored.name} {origin}, but the data look like {guess.name}: try --format {guess.name}."
        notices.append(("format_doubted", doubt))
    return replace(layout, format=stored, notices=(*layout.notices, *notices))


def _probe(storage: Storage, segments: tuple[Segment, ...], frame: int) -> list[NDArray[np.uint8]]:
    """Stretches that are not all zeros and start on a whole sample: from all over a file, or from a pipe's start."""
    sizes = [(_size(segment, storage), segment.offset) for segment in segments if not segment.may_be_trailer]
    size, start = max(sizes, key=lambda entry: math.inf if entry[0] is None else entry[0])
    length = _PROBE_BYTES // frame * frame
    spread = []
    if storage.seekable and size:
        step = max(size // _PROBES // frame * frame, length)
        spread = [storage.look(start + at, min(length, size - at)) for at in range(0, size, step)]
        if sum(np.count_nonzero(probe) for probe in spread) >= length // 4:
            return [probe for probe in spread if probe.any()]
    if not storage.seekable:
        size, start = next((entry for entry in sizes if entry[0] != 0), (None, start))
    reach = min(size or _MAX_PIPE_PROBE_BYTES, _MAX_PIPE_PROBE_BYTES - start)
    found = []
    for at in range(0, reach, length):
        probe = storage.look(start + at, min(length, reach - at))
        if probe.any():
            found.append(probe)
        if len(found) == _PROBES or not len(probe):
            break
    return found or [probe for probe in spread if probe.any()]


def _size(segment: Segment, storage: Storage) -> int | None:
    """The bytes of a segment that are really there, where that can be known."""
    if storage.size is None:
        return segment.size
    rest = max(0, storage.size - segment.offset)
    return rest if segment.size is None else min(segment.size, rest)


class _Recording:
    def __init__(self, storage: Storage, layout: Layout) -> None:
        assert layout.format
        self.rate_hz = layout.rate_hz
        self.location = layout.location
        self.places = [(0.0, layout.location)] if layout.location else []
        self._storage, self._layout, self._format = storage, layout, layout.format
        self._frame = 2 * layout.format.width * layout.channels
        self._notices = list(layout.notices)
        self._zeroed = 0
        counts = [(_size(segment, storage) or 0) // self._frame for segment in layout.segments]
        self.sample_count = None if storage.size is None else sum(counts)

        stretches = [self._unpack(probe) for probe in _probe(storage, layout.segments, self._frame)]
        self._scale = FloatScale.measure(stretches) if layout.format.becomes_float else None
        if self.sample_count == 0 or not len(self.peek(1)):
            raise InputError(f"{storage.label} is empty: it holds no whole sample")
        if stretches and _is_real(np.concatenate(stretches)):
            raise InputError(f"{storage.label} {REAL_VALUED}")
        if self._scale and self._scale.exponent:
            gain_db = 20 * math.log10(2) * self._scale.exponent
            self._note(
                "rescaled", f"The samples are not scaled to 1; levels in dBFS include {gain_db:+.0f} dB of gain."
            )
        if layout.channels > 1:
            self._note("channels", f"The recording has {layout.channels} channels; only the first is read.")
        if storage.size is not None and len(counts) > 1 and layout.segments[-1].offset > storage.size:
            self._note("truncated", "The samples end before the last capture segment that the metadata lists.")

    def take_notices(self) -> list[Notice]:
        notices, self._notices = self._notices, []
        return notices

    def peek(self, count: int) -> NDArray[Any]:
        """Stops at the first change of frequency."""
        parts, center_hz = [np.empty(0, np.uint8)], self._layout.segments[0].center_hz
        for segment in self._segments():
            if segment.center_hz not in (None, center_hz) and len(parts) > 1:
                break
            wanted = count * self._frame if segment.size is None else min(count * self._frame, segment.size)
            if not self._storage.seekable and segment.offset > _MAX_PIPE_PROBE_BYTES:
                break
            read = self._storage.take if self._storage.seekable else self._storage.look
            if len(data := read(segment.offset, wanted)):
                parts.append(data)
            count -= len(data) // self._frame
            if count <= 0 or len(data) < wanted:
                break
        return self._convert(parts[1] if len(parts) == 2 else np.concatenate(parts))[0]

    def blocks(self, rate_hz: float) -> Iterator[SampleBlock]:
        timeline = Timeline(rate_hz)
        block_bytes = round(rate_hz * BLOCK_S) * self._frame
        if self._storage.seekable and _FILE_BLOCKS * block_bytes <= _FILE_BLOCK_BYTES:
            block_bytes *= _FILE_BLOCKS
        first_zeroed = 0
        for segment in self._segments():
            timeline.enter(segment)
            if segment.location:
                self.places.append((timeline.t, segment.location))
            if segment.may_be_trailer:
                self._note(*wav.UNFINISHED)
            for data in self._read(segment, block_bytes):
                samples, zeroed = self._convert(data)
                if zeroed and not self._zeroed:
                    first_zeroed = zeroed
                    self._note(
                        "bad_samples",
                        f"{zeroed:,} samples near {timeline.t:.2f} s are NaN, infinite or absurd: read as zero.",
                    )
                self._zeroed += zeroed
                if len(data) % self._frame:
                    self._note("truncated", "The last sample is cut short, and was left out.")
                if len(samples):
                    yield timeline.block(samples)
        if self._zeroed > first_zeroed:
            self._note("bad_samples", f"In all, {self._zeroed:,} samples were unusable and read as zero.")

    def close(self) -> None:
        self._storage.close()

    def _segments(self) -> Iterator[Segment]:
        for segment in self._layout.segments:
            if segment.may_be_trailer and (
                not len(self._storage.look(segment.offset, 1)) or wav.begins_chunk(self._storage, segment.offset)
            ):
                return
            yield segment

    def _read(self, segment: Segment, block_bytes: int) -> Iterator[NDArray[np.uint8]]:
        done = 0
        while segment.size is None or done < segment.size:
            wanted = block_bytes if segment.size is None else min(block_bytes, segment.size - done)
            data = self._storage.take(segment.offset + done, wanted)
            yield data
            if len(data) < wanted:
                return
            done += wanted

    def _unpack(self, data: NDArray[np.uint8]) -> NDArray[Any]:
        return unpack(data, self._format, self._layout.channels)

    def _convert(self, data: NDArray[np.uint8]) -> tuple[NDArray[Any], int]:
        samples, zeroed = self._scale.apply(self._unpack(data)) if self._scale else (self._unpack(data), 0)
        # numba compiles a kernel anew for a read-only array, so every block is one, mapped or not.
        samples.flags.writeable = False
        return samples, zeroed

    def _note(self, code: str, message: str) -> None:
        self._notices.append((code, message))


def _is_real(samples: NDArray[Any]) -> bool:
    """Whether one of I and Q is constant or a copy of the other, while the signal varies."""
    with np.errstate(invalid="ignore"):
        i, q = samples[np.isfinite(samples).all(axis=1) & samples.any(axis=1)].T
    if len(i) < 1000:
        return False
    i_varies, q_varies = (i != i[0]).any(), (q != q[0]).any()
    return bool(i_varies != q_varies or (i_varies and np.array_equal(i, q)))
