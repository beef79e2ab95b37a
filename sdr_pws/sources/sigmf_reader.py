"""SigMF recordings by any of their names: metadata, dataset, archive, or the stem that they share.

The `sigmf` package's reader is not used for the samples: it unpacks a compressed archive into memory, and it refuses
files that can be read well, such as metadata with a byte-order mark.
"""

import contextlib
import json
import math
import os
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import IO, Any

from sdr_pws.errors import InputError
from sdr_pws.sources.formats import REAL_VALUED, SampleFormat, find_format
from sdr_pws.sources.layout import PLAUSIBLE_YEARS, Layout, Notice, Segment
from sdr_pws.sources.storage import READ_ERRORS, MappedFile, Pipe, Storage, open_file, open_storage, unreadable
from sdr_pws.textfile import decode_text, read_text

MAX_METADATA_BYTES = 16 << 20
MAX_ARCHIVE_MEMBERS = 1000
MAX_CHANNELS = 16
META, DATA = ".sigmf-meta", ".sigmf-data"
# Our own extension: why a capture segment does not follow on from the one before.
GAP_KEY = "sdr_pws:gap"
ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".sigmf.tar", ".sigmf.tar.gz", ".sigmf.tar.xz")
_GAPS = ("overflow", "timeout", "reconnect", "retune")

Metadata = dict[str, Any]


def open_sigmf(path: Path, stored: SampleFormat | None) -> tuple[Storage, Layout] | None:
    """The samples and their layout, or None if `path` names no SigMF. `stored` overrides the metadata's type."""
    if path.name.lower().endswith(ARCHIVES) and _is_file(path):
        return _open_archive(path, stored)
    meta_path = _metadata_path(path)
    if meta_path is None:
        archive = Path(f"{path}.sigmf")
        return _open_archive(archive, stored) if _is_file(archive) and not _is_file(path) else None
    what = f"SigMF metadata {str(meta_path)!r}"
    metadata = _parse(read_text(meta_path, what="SigMF metadata", max_bytes=MAX_METADATA_BYTES), what)
    data_path = meta_path.with_name(_dataset_name(metadata, meta_path.name, lambda n: _is_file(meta_path.parent / n)))
    if path.suffix.lower() == DATA:
        data_path = path
    elif path not in (meta_path, data_path) and _is_file(path):
        return None  # the metadata beside this file describes another
    if not os.path.exists(data_path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(f"{what} has no samples beside it: {data_path.name!r} is missing")
    layout = _layout(metadata, what, stored)
    storage = open_storage(data_path.absolute() if str(data_path) == "-" else data_path)
    return storage, _without_trailer(layout, metadata, storage)


def _is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on a name that is too long)


def _metadata_path(path: Path) -> Path | None:
    if path.suffix.lower() == META:
        return path
    if not path.name or path.name == "..":
        return None
    # Shell completion stops at "name.sigmf-", where the two files' names part.
    stem = path.name.removesuffix(".sigmf-").removesuffix(".")
    names = [stem + META, path.stem + META, path.stem + META.upper()]
    if not _is_file(path) and path.suffix.lower() not in (DATA, ".sigmf"):
        names = names[:1]
    return next(filter(_is_file, map(path.with_name, names)), None)


def _dataset_name(metadata: Metadata, meta_name: str, exists: Callable[[str], bool]) -> str:
    """The dataset lies beside its metadata, whatever folder `core:dataset` may name."""
    conforming = meta_name[: -len(META)] + (DATA.upper() if meta_name.endswith(META.upper()) else DATA)
    stated = metadata["global"].get("core:dataset")
    name = PureWindowsPath(stated).name if isinstance(stated, str) else ""
    return name if name.strip(".") and (exists(name) or not exists(conforming)) else conforming


def _open_archive(path: Path, stored: SampleFormat | None) -> tuple[Storage, Layout]:
    label = repr(str(path))
    with contextlib.ExitStack() as opened:
        file = opened.enter_context(open_file(path, label))
        try:
            members, extract = _list_archive(file, opened)
            meta_names = [name for name in members if name.endswith(META) and "/._" not in f"/{name}"]
            if len(meta_names) != 1:
                raise InputError(f"{label} holds {len(meta_names)} SigMF recordings; unpack it and name one")
            meta_name, what = PurePosixPath(meta_names[0]), f"the SigMF metadata in {label}"
            if members[str(meta_name)][0] > MAX_METADATA_BYTES:
                raise InputError(f"{what} is larger than the limit of {MAX_METADATA_BYTES:,} bytes")
            metadata = _parse(decode_text(extract(str(meta_name)).read(MAX_METADATA_BYTES), what=what), what)
            folder = meta_name.parent
            data_name = str(folder / _dataset_name(metadata, meta_name.name, lambda n: str(folder / n) in members))
            if data_name not in members:
                raise InputError(f"{label} holds metadata but no samples: {data_name!r} is missing")
            layout = _layout(metadata, what, stored)
            size, offset = members[data_name]
            storage: Storage
            if offset is None:
                storage = Pipe(extract(data_name), label, size, owned=(opened.pop_all(),))
            else:
                storage = MappedFile(file, label, offset, size)
                opened.pop_all()
        except (*READ_ERRORS, RuntimeError) as error:  # zipfile's RuntimeError: a password, or an unknown method
            raise unreadable(f"the SigMF archive {label}", error) from None
    return storage, _without_trailer(layout, metadata, storage)


def _list_archive(
    file: IO[bytes], opened: contextlib.ExitStack
) -> tuple[dict[str, tuple[int, int | None]], Callable[[str], Any]]:
    """Each member's size and, if it is stored as it is, its offset; and a function that opens a member."""
    start = file.read(512)
    file.seek(0)
    if start.startswith(b"PK\3\4"):
        zipped = opened.enter_context(zipfile.ZipFile(file))
        entries = {str(PurePosixPath(entry.filename)): entry for entry in zipped.infolist()}
        return {name: (e.file_size, None) for name, e in entries.items()}, lambda name: zipped.open(entries[name])
    tar = opened.enter_context(tarfile.open(fileobj=file))  # noqa: SIM115
    plain = tar.fileobj is file
    files = {}
    for count, member in enumerate(tar):
        if count >= MAX_ARCHIVE_MEMBERS:
            raise tarfile.TarError(f"it has more than {MAX_ARCHIVE_MEMBERS} members")
        if member.isfile():
            files[str(PurePosixPath(member.name))] = member
    listing = {name: (m.size, m.offset_data if plain and not m.issparse() else None) for name, m in files.items()}
    return listing, lambda name: tar.extractfile(files[name])


def _parse(text: str, what: str) -> Metadata:
    if not text.strip():
        raise InputError(f"{what} is empty; restore it, or remove it and give --rate and --format")
    try:
        metadata = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{what} is not JSON: {error.msg} (line {error.lineno}, column {error.colno})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{what} is nested too deeply or holds too long a number") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError(f'{what} has no "global" object, so it is not SigMF')
    captures = metadata["captures"] = metadata.get("captures") or [{}]
    if not isinstance(captures, list) or not all(isinstance(capture, dict) for capture in captures):
        raise InputError(f'{what} is broken: "captures" must be a list of objects')
    _count(metadata["global"], "core:trailing_bytes", what)
    return metadata


def _layout(metadata: Metadata, what: str, stored: SampleFormat | None) -> Layout:
    top, captures = metadata["global"], metadata["captures"]
    notices: list[Notice] = []
    stored = stored or _datatype(top.get("core:datatype"), what)
    channels = _count(top, "core:num_channels", what) or 1
    if channels > MAX_CHANNELS:
        raise InputError(f"{what} states {channels} channels; the limit is {MAX_CHANNELS}")
    if stored is None and len(captures) > 1:
        raise InputError(f"{what} states no core:datatype; give --format")
    frame = 2 * stored.width * channels if stored else 0

    captures = sorted(captures, key=lambda capture: _count(capture, "core:sample_start", what) or 0)
    starts = [_count(capture, "core:sample_start", what) or 0 for capture in captures]
    # One file of a split recording may count its samples from the start of the whole.
    origin = _count(top, "core:offset", what) or 0
    starts = [start - origin for start in starts] if starts[0] >= origin else starts
    if starts[0] and stored:
        captures, starts = [{"core:frequency": captures[0].get("core:frequency")}, *captures], [0, *starts]
    segments, offset = [], 0
    for capture, (start, end) in zip(captures, pairwise([*starts, None]), strict=True):
        assert start is not None
        offset += _count(capture, "core:header_bytes", what) or 0
        size = None if end is None else (end - start) * frame
        gap = capture.get(GAP_KEY)
        segments.append(
            Segment(
                offset,
                size,
                center_hz=_frequency(capture, what),
                utc=_datetime(capture.get("core:datetime"), notices),
                first_sample=start,
                global_index=_count(capture, "core:global_index", what),
                gap=None if gap is None else gap if gap in _GAPS else "segment",
                location=_location(capture.get("core:geolocation") or None, notices),
            )
        )
        offset += size or 0
    point = next((part["core:geolocation"] for part in [*captures, top] if part.get("core:geolocation")), None)
    location = _location(point, notices)
    rate_hz = _number(top, "core:sample_rate", what)
    return Layout(tuple(segments), stored, rate_hz, channels, location, tuple(dict(notices).items()))


def _without_trailer(layout: Layout, metadata: Metadata, storage: Storage) -> Layout:
    trailing = _count(metadata["global"], "core:trailing_bytes", "") or 0
    if not trailing or storage.size is None:
        return layout
    last = layout.segments[-1]
    return replace(
        layout, segments=(*layout.segments[:-1], replace(last, size=max(0, storage.size - trailing - last.offset)))
    )


def _datatype(name: Any, what: str) -> SampleFormat | None:
    if name is None:
        return None
    if isinstance(name, str) and name.strip().lower().startswith("r") and find_format("c" + name.strip()[1:]):
        raise InputError(f"{what} describes a dataset ({name.strip()}) that {REAL_VALUED}")
    if not isinstance(name, str) or not (stored := find_format(name)):
        raise InputError(f"{what} has an unknown core:datatype, {_shown(name)}; correct it, or give --format")
    return stored


def _number(fields: Metadata, key: str, what: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    raise InputError(f"{what} is broken: {key} is {_shown(value)}, and must be a number")


def _count(fields: Metadata, key: str, what: str) -> int | None:
    number = _number(fields, key, what)
    if number is not None and not (0 <= number <= 2**63 and number.is_integer()):
        raise InputError(f"{what} is broken: {key} is {_shown(fields[key])}, and must be a whole number from 0")
    return None if number is None else fields[key] if isinstance(fields[key], int) else int(number)


def _frequency(capture: Metadata, what: str) -> float | None:
    """Tools write 0 for a frequency that they do not know."""
    center_hz = _number(capture, "core:frequency", what)
    return center_hz if center_hz and center_hz > 0 else None


def _datetime(text: Any, notices: list[Notice]) -> datetime | None:
    if not text:
        return None
    with contextlib.suppress(AttributeError, ValueError):
        instant = datetime.fromisoformat(text.strip().upper().replace("+00:00Z", "Z"))
        if instant.year in PLAUSIBLE_YEARS:
            return instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
    notices.append(("bad_datetime", f"The metadata's core:datetime, {_shown(text)}, is not usable and was ignored."))
    return None


def _location(point: Any, notices: list[Notice]) -> tuple[float, float] | None:
    if point is None:
        return None
    with contextlib.suppress(TypeError, ValueError, LookupError, OverflowError):
        longitude, latitude = map(float, point["coordinates"][:2])
        if isinstance(point["coordinates"], list) and abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    notices.append(("bad_location", "The metadata's core:geolocation is not [longitude, latitude] and was ignored."))
    return None


def _shown(value: Any) -> str:
    return "a list or object" if isinstance(value, list | dict) else ascii(value)[:40]
