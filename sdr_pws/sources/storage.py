"""The bytes of a recording, by offset: mapped from a regular file, or read forwards from a pipe."""

import contextlib
import lzma
import mmap
import os
import stat
import sys
import tarfile
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sdr_pws.errors import InputError

WINDOW_BYTES = 8 << 20
READ_ERRORS = (OSError, EOFError, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile, zlib.error)


class Storage(Protocol):
    """`label` names it in messages. `size` is None for a pipe. Both methods give fewer bytes only at the end."""

    label: str
    size: int | None
    seekable: bool

    def look(self, offset: int, size: int) -> NDArray[np.uint8]:
        """Bytes that can be had again."""

    def take(self, offset: int, size: int) -> NDArray[np.uint8]:
        """Bytes for the last time: nothing before their end will be asked for."""

    def close(self) -> None: ...


def open_storage(path: str | Path) -> Storage:
    """A file, a FIFO, or standard input for "-"."""
    if str(path) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("standard input is not a pipe or a file; pipe samples into it, or name a recording")
        return Pipe(sys.stdin.buffer, "standard input")
    label = repr(str(path))
    file = open_file(Path(path), label)
    status = os.fstat(file.fileno())
    if stat.S_ISREG(status.st_mode):
        return MappedFile(file, label, 0, status.st_size)
    return Pipe(file, label, owned=(file,))


def open_file(path: Path, label: str) -> IO[bytes]:
    try:
        return path.open("rb")
    except FileNotFoundError:
        raise InputError(f"{label} does not exist; check its name") from None
    except IsADirectoryError:
        raise InputError(f"{label} is a folder; name a recording in it") from None
    except (OSError, ValueError) as error:
        raise unreadable(label, error) from None


def unreadable(label: str, error: Exception) -> InputError:
    reason = getattr(error, "strerror", None) or str(error).partition("\n")[0].rstrip(":")
    return InputError(f"{label} cannot be read: {reason}")


class MappedFile:
    """`size` bytes of a regular file from `start`. A window of it stays mapped only while a view of it lives."""

    seekable = True

    def __init__(self, file: IO[bytes], label: str, start: int, size: int) -> None:
        self.label = label
        self.size: int | None = size
        self._file = file
        self._start, self._end = start, start + size
        self._window: NDArray[np.uint8] = np.empty(0, np.uint8)
        self._window_start = 0

    def look(self, offset: int, size: int) -> NDArray[np.uint8]:
        start = min(self._start + offset, self._end)
        try:
            self._file.seek(start)
            return np.frombuffer(self._file.read(min(size, self._end - start)), np.uint8)
        except OSError as error:
            raise unreadable(self.label, error) from None

    def take(self, offset: int, size: int) -> NDArray[np.uint8]:
        start = min(self._start + offset, self._end)
        end = min(start + size, self._end)
        if not self._window_start <= start <= end <= self._window_start + len(self._window):
            first = start - start % mmap.ALLOCATIONGRANULARITY
            length = min(end + WINDOW_BYTES // max(size, 1) * size, self._end) - first
            try:
                mapping = mmap.mmap(self._file.fileno(), length, access=mmap.ACCESS_READ, offset=first)
            except (OSError, ValueError):  # a file system that cannot map, or a file that has shrunk
                return self.look(offset, size)
            self._window, self._window_start = np.frombuffer(mapping, np.uint8), first
        return self._window[start - self._window_start : end - self._window_start]

    def close(self) -> None:
        self._window = np.empty(0, np.uint8)
        self._file.close()


class Pipe:
    """A stream that only goes forwards. What was looked at is held until it is taken. `owned` is closed with it."""

    seekable = False

    def __init__(self, file: IO[bytes], label: str, size: int | None = None, owned: tuple[Any, ...] = ()) -> None:
        self.label = label
        self.size = size
        self._file = file
        self._owned = owned
        self._held = bytearray()
        self._held_start = 0
        if sys.platform == "linux":
            import fcntl

            # The default of 64 kB is half a millisecond of a wide cell: the writer would stall at each pause of ours.
            with contextlib.suppress(OSError, AttributeError, ValueError):
                fcntl.fcntl(file.fileno(), fcntl.F_SETPIPE_SZ, 1 << 20)

    def look(self, offset: int, size: int) -> NDArray[np.uint8]:
        start = offset - self._held_start
        while len(self._held) < start + size:
            if not (more := self._read(min(start + size - len(self._held), WINDOW_BYTES))):
                break
            self._held += more
        return np.frombuffer(self._held[start : start + size], np.uint8)

    def take(self, offset: int, size: int) -> NDArray[np.uint8]:
        while self._held_start < offset:
            if not len(self.take(self._held_start, min(offset - self._held_start, WINDOW_BYTES))):
                return np.empty(0, np.uint8)
        if self._held:
            data = self.look(offset, size)
            del self._held[:size]
        else:
            data = np.frombuffer(self._read(size), np.uint8)
        self._held_start += len(data)
        return data

    def _read(self, size: int) -> bytes:
        try:
            return self._file.read(size)
        except READ_ERRORS as error:
            raise unreadable(self.label, error) from None

    def close(self) -> None:
        self._held = bytearray()
        for resource in self._owned:
            resource.close()
