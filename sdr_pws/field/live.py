"""Positions as they come: from gpsd, or as NMEA from a TCP port, a serial port or a pipe."""

import json
import os
import select
import socket
import stat
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import urlsplit

from sdr_pws.errors import InputError
from sdr_pws.field.fix import STALE_S, position_of
from sdr_pws.field.nmea import NmeaReader
from sdr_pws.handset import Position

GPSD_PORT = 2947
RETRY_S = 1.0
# A connection that says nothing for this long is made again, as its other end may have gone without a word.
_SILENCE_S = 10.0
_POLL_S = 0.2
_MAX_LINE = 1 << 16
_MAX_LAG_S = 60.0
_WATCH = b'?WATCH={"enable":true,"json":true};\n'
_UNMEASURED = (5, 7, 8)  # gpsd's status for dead reckoning, a time alone, and simulation

# Gives what has come, or None if nothing has yet. No bytes is the end.
_Read = Callable[[], bytes | None]


def is_live(source: str) -> bool:
    if source == "gpsd" or "://" in source:
        return True
    with suppress(OSError, ValueError):
        mode = Path(source).stat().st_mode
        return stat.S_ISCHR(mode) or stat.S_ISFIFO(mode)
    return False


def parse_address(source: str) -> tuple[str, str, int]:
    """The scheme, host and port of `gpsd`, `gpsd://HOST[:PORT]` or `tcp://HOST:PORT`."""
    with suppress(ValueError):
        url = urlsplit("gpsd://" if source == "gpsd" else source)
        port = GPSD_PORT if url.scheme == "gpsd" and url.port is None else url.port
        host = url.hostname or "127.0.0.1"
        if url.scheme in ("gpsd", "tcp") and port and not url.path.strip("/") and host.encode("idna"):
            return url.scheme, host, port
    raise InputError(f"--gps {source!r:.80} cannot be read; write gpsd, gpsd://HOST:PORT, tcp://HOST:PORT or a file")


class LivePosition:
    """Reads on its own thread, and connects again by itself. Only a failure at the start raises InputError.

    Fixes are timed by their arrival, so neither the computer's clock nor the satellite receiver's need be right.
    """

    notes = ()

    def __init__(self, source: str) -> None:
        self._source = source
        self._address = parse_address(source) if source == "gpsd" or "://" in source else None
        self._nmea = NmeaReader()
        self._fixes: deque[tuple[float, Position | None]] = deque(maxlen=2000)
        self._last_stamp: object = None
        self._device: object = None
        self._trouble: str | None = None
        self._connected, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="position", daemon=True)
        self._thread.start()
        while not self._connected.wait(0.02):
            if self._trouble:
                self.close()
                raise InputError(f"--gps {source} cannot be opened: {self._trouble}; check that it is running")

    def position_at(self, t: float, utc: datetime | None) -> Position | None:
        # The receiver works a little behind the air.
        lag_s = time.time() - utc.timestamp() if utc else 0.0
        then_s = time.monotonic() - (lag_s if 0 < lag_s < _MAX_LAG_S else 0.0)
        for arrived_s, position in reversed(self._fixes.copy()):
            if arrived_s <= then_s:
                return position if then_s - arrived_s <= STALE_S else None
        return None

    def why_unknown(self, utc: datetime | None) -> str:
        if self._trouble:
            return f"{self._source} is away ({self._trouble}), and is being tried again"
        if not self._fixes and not self._address:
            return f"{self._source} has sent no NMEA position; check the port's speed"
        return f"{self._source} has no fresh fix"

    def close(self) -> None:
        self._closed.set()
        self._thread.join(2 * _POLL_S)

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                with self._socket(*self._address) if self._address else _port(self._source) as read:
                    self._trouble = None
                    self._connected.set()
                    self._follow(read)
            except OSError as error:
                self._trouble = error.strerror or str(error)
            self._closed.wait(RETRY_S)

    @contextmanager
    def _socket(self, scheme: str, host: str, port: int) -> Iterator[_Read]:
        with socket.create_connection((host, port), timeout=5) as connection:
            if scheme == "gpsd":
                connection.sendall(_WATCH)
            yield lambda: connection.recv(_MAX_LINE) if select.select([connection], [], [], _POLL_S)[0] else None

    def _follow(self, read: _Read) -> None:
        rest, heard_s = b"", time.monotonic()
        while not self._closed.is_set():
            data = read()
            if data == b"":
                raise OSError("the connection ended")
            if data:
                heard_s = time.monotonic()
                *lines, rest = (rest[-_MAX_LINE:] + data).replace(b"\r", b"\n").split(b"\n")
                for line in lines:
                    self._take(line)
            elif self._address and time.monotonic() - heard_s > _SILENCE_S:
                return

    def _take(self, line: bytes) -> None:
        if not (self._address and self._address[0] == "gpsd"):
            for fix in self._nmea.read(line.decode("latin-1")):
                self._add(fix.time_s % 86400, fix.position)
            return
        with suppress(ValueError, TypeError, KeyError, OverflowError, RecursionError):
            report = json.loads(line)
            if report["class"] != "TPV":
                return
            position = None
            if report["mode"] >= 2 and report.get("status") not in _UNMEASURED:
                error_m = report.get("eph") or max(report.get("epx", 0), report.get("epy", 0))
                position = position_of(float(report["lat"]), float(report["lon"]), float(error_m))
                self._device = report.get("device")
            # A second receiver that has no fix says nothing about the first one's.
            if self._device in (None, report.get("device")):
                self._add(report.get("time"), position)

    def _add(self, stamp: object, position: Position | None) -> None:
        """A phone that has lost its fix may go on sending the last one, which is no fresher for that."""
        if position is None:
            self._fixes.append((time.monotonic(), None))
        elif stamp is None or stamp != self._last_stamp:
            self._fixes.append((time.monotonic(), position))
            self._last_stamp = stamp


@contextmanager
def _port(path: str) -> Iterator[_Read]:
    if os.name != "posix":
        raise OSError("ports and pipes are read on Linux and macOS only")
    import termios
    import tty

    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
    is_pipe = stat.S_ISFIFO(os.fstat(descriptor).st_mode)

    def read() -> bytes | None:
        with suppress(BlockingIOError):
            if select.select([descriptor], [], [], _POLL_S)[0]:
                if (data := os.read(descriptor, _MAX_LINE)) or not is_pipe:
                    return data
                time.sleep(_POLL_S)  # Another writer may come.
        return None

    try:
        with suppress(termios.error):  # Only a terminal has modes, and by default it would echo to the receiver.
            tty.setraw(descriptor)
        yield read
    finally:
        os.close(descriptor)
