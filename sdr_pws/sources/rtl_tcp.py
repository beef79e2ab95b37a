"""An RTL-SDR behind an rtl_tcp server, which acknowledges nothing and reads nothing back."""

import contextlib
import socket
import struct
from urllib.parse import urlsplit

import numpy as np

from sdr_pws.errors import InputError
from sdr_pws.sources import rtl
from sdr_pws.sources.device import READ_TIMEOUT_S, Chunk, Notify, RadioOptions, Span
from sdr_pws.sources.stream import Tuning

DEFAULT_PORT = 1234
CONNECT_TIMEOUT_S = 5.0
_FREQUENCY, _RATE, _GAIN_MODE, _GAIN, _PPM, _BIAS_TEE = 1, 2, 3, 4, 5, 14
_GREETING = struct.Struct(">4sII")
# Large, so that one read clears whatever came while this thread waited for the interpreter.
_READ_BYTES = 1 << 20


class RtlTcp:
    holds_s = 8.0
    stale_at_open_s = 0.2
    stale_after_tune_s: float | None = None

    def __init__(self, address: str, options: RadioOptions) -> None:
        rtl.check_options(options)
        try:
            parts = urlsplit(f"//{address}")
            host, port = parts.hostname, DEFAULT_PORT if parts.port is None else parts.port
            if not host or not port or not host.encode("idna") or parts.path.strip("/") or parts.query:
                raise ValueError
        except ValueError:
            raise InputError(f"{address!r} is no rtl_tcp address; write rtl_tcp://HOST:PORT") from None
        self.name = f"rtl_tcp://{f'[{host}]' if ':' in host else host}:{port}"
        self.rates = rtl.RATES
        self.centers: list[Span] = []
        self._address, self._options = (host, port), options
        self._socket: socket.socket | None = None
        self._rate_hz = 0
        self._inbox = bytearray(_READ_BYTES)
        self._odd = 0  # 1 when a read ended between I and Q; the I is then first in the inbox

    def open(self, notify: Notify) -> None:
        try:
            self._socket = socket.create_connection(self._address, CONNECT_TIMEOUT_S)
        except ConnectionRefusedError:
            raise OSError("the connection was refused; start rtl_tcp there, and check its -a and -p") from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        greeting = b""
        try:
            while len(greeting) < _GREETING.size and (more := self._socket.recv(_GREETING.size - len(greeting))):
                greeting += more
        except TimeoutError:
            raise OSError("it sent no greeting; rtl_tcp serves one client at a time, so close any other") from None
        if len(greeting) < _GREETING.size or not greeting.startswith(b"RTL0"):
            raise OSError("what answers there is not rtl_tcp; check the port")
        self.centers = rtl.TUNER_RANGES.get(_GREETING.unpack(greeting)[1], [])
        self._socket.settimeout(READ_TIMEOUT_S)
        self._rate_hz = self._odd = 0
        options = self._options
        self._send(_GAIN_MODE, options.gain_db is not None)
        if options.gain_db is not None:
            self._send(_GAIN, round(10 * options.gain_db))
        # Left alone, the server keeps the correction and bias tee that it was started with.
        if round(options.ppm):
            self._send(_PPM, round(options.ppm))
        if options.bias_tee:
            self._send(_BIAS_TEE, 1)

    def tune(self, tuning: Tuning) -> Tuning:
        rate_hz, center_hz = rtl.whole_hertz(tuning)
        if rate_hz != self._rate_hz:  # setting it, even to the same, disturbs the stream
            self._send(_RATE, rate_hz)
            self._rate_hz = rate_hz
        self._send(_FREQUENCY, center_hz)
        return Tuning(float(rate_hz), float(center_hz))

    def read(self) -> Chunk:
        assert self._socket
        inbox = memoryview(self._inbox)
        try:
            count = self._socket.recv_into(inbox[self._odd :])
        except TimeoutError:
            return Chunk(np.empty((0, 2), np.uint8))
        if not count:
            raise ConnectionError("the server closed the connection")
        count += self._odd
        self._odd = count % 2
        samples = np.frombuffer(bytes(inbox[: count - self._odd]), np.uint8).reshape(-1, 2)
        self._inbox[0] = self._inbox[count - 1]
        return Chunk(samples)

    def close(self) -> None:
        if self._socket:
            if self._options.bias_tee:
                # Closing with samples unread resets the connection, and the server might then miss the command.
                with contextlib.suppress(OSError):
                    self._send(_BIAS_TEE, 0)
                    for _ in range(10):
                        self.read()
            self._socket.close()
            self._socket = None

    def _send(self, command: int, value: int) -> None:
        assert self._socket
        self._socket.sendall(struct.pack(">BI", command, value & 0xFFFFFFFF))
