"""The recordings in a folder, and which of them a history has already."""

import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from sdr_pws.errors import InputError
from sdr_pws.events import Event
from sdr_pws.outputs.store import Store
from sdr_pws.outputs.store.writers import encodable
from sdr_pws.sources.formats import find_format
from sdr_pws.sources.sigmf_reader import ARCHIVES, DATA, META

MAX_FILES = 1_000_000
_SUFFIXES = (DATA, ".wav", ".npy", ".bin", ".iq", ".raw", ".dat", ".cfile")


@dataclass(frozen=True)
class Entry:
    """`origin` is "file:", a digest of the path, and one of all that would change the result."""

    path: Path
    origin: str


def find_recordings(folder: Path, options: object, on_unreadable: Callable[[OSError], None]) -> tuple[list[Entry], int]:
    """The recordings at any depth, by name, and how many other files there are. Hidden names are passed over."""
    if not folder.is_dir():
        cause = (
            "is not a folder; `sdr-pws decode` takes one file" if folder.exists() else "does not exist; check its name"
        )
        raise InputError(f"{str(folder)!r} {cause}")
    entries, others = [], 0
    for parent, folders, names in os.walk(folder.resolve(), onerror=on_unreadable):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        paths = [Path(parent, name) for name in sorted(names) if not name.startswith(".")]
        parts: dict[str, list[Path]] = {path.stem: [path] for path in paths if path.suffix.lower() == META}
        for path in paths:
            if _holds_samples(path) and path.stem in parts:
                parts[path.stem].append(path)
            elif _holds_samples(path) or path.name.lower().endswith(ARCHIVES):
                parts[f"/{path.name}"] = [path]
            else:
                others += path.suffix.lower() != META
        for first, *rest in sorted(parts.values()):
            # With its own samples there, metadata does not stand for another file of the same stem.
            own = [path for path in rest if path.suffix.lower() == DATA] or rest
            entries += [_entry([first, *own], options), *(_entry([path], options) for path in rest if path not in own)]
        if len(entries) + others > MAX_FILES:
            raise InputError(f"{str(folder)!r} has more than {MAX_FILES:,} files; name a folder within it")
    return entries, others


def _holds_samples(path: Path) -> bool:
    is_named = path.suffix.lower() in _SUFFIXES or find_format(path.suffix[1:]) is not None
    return is_named and not (path.is_fifo() or path.is_char_device())  # Those may never end.


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:24]


def stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def _entry(paths: Sequence[Path], options: object) -> Entry:
    return Entry(paths[0], f"file:{_digest(str(paths[0]))}:{_digest((list(map(stamp, paths)), options))}")


def stored_verdicts(store: Store) -> dict[str, str]:
    """By origin."""
    with store.explained("read"):
        return dict(store.connection.execute("SELECT origin, verdict FROM runs WHERE origin LIKE 'file:%'").fetchall())


def store_result(store: Store, entry: Entry, sensor: str, events: Iterable[Event]) -> None:
    """Whole or not at all, in place of what the same file gave before."""
    of_file = entry.origin.rpartition(":")[0]
    with store.explained("written"):
        with store.transaction() as connection:
            connection.execute("DELETE FROM runs WHERE origin > ? AND origin < ?", (f"{of_file}:", f"{of_file};"))
            store.write(store.start_run(sensor=sensor, source=encodable(str(entry.path)), origin=entry.origin), events)
        store.sync()
