"""A SoapySDR receive stream, read a block at a time."""

import contextlib
import math
import time
from ctypes import byref, c_double, c_size_t
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from sdr_pws.sources import soapy_library as soapy
from sdr_pws.sources.device import BLOCK_S, READ_TIMEOUT_S, Chunk
from sdr_pws.sources.soapy_library import HAS_TIME, RX

_TIMEOUT_US = round(READ_TIMEOUT_S * 1e6)
_NO_TIME = -(1 << 62)
# A timestamp that jumps further than this is a restarted counter.
_LONGEST_LOSS_S = 60.0
_LONGEST_READ_S = 0.08


@numba.njit(nogil=True)
def _fill(read_stream: Any, device: int, stream: int, values: NDArray[Any], scrub: bool) -> tuple[int, int, int]:
    """Read I and Q into `values` until it is full or a read gives nothing: (samples, last result, first time in ns).

    Some drivers give a few hundred samples a call. A loop in Python would queue for the interpreter's lock after each
    one, for 5 ms while the receiver is busy, and could never keep up.
    """
    buffers, flags, time_ns = np.zeros(1, np.uintp), np.zeros(1, np.intc), np.zeros(1, np.int64)
    wanted, count, result, first_ns = len(values) // 2, 0, 0, _NO_TIME
    while count < wanted:
        buffers[0], flags[0] = values[2 * count :].ctypes.data, 0
        result = read_stream(
            device, stream, buffers.ctypes.data, wanted - count, flags.ctypes.data, time_ns.ctypes.data, _TIMEOUT_US
        )
        # Reading `buffers` again keeps its memory alive through the call.
        if result <= 0 or buffers[0] == 0:
            break
        if count == 0 and flags[0] & HAS_TIME:
            first_ns = time_ns[0]
        count += result
    if scrub:
        for index in range(2 * count):
            if not abs(values[index]) < 1e3:
                values[index] = 0
    return count, result, first_ns


class SoapyStream:
    def __init__(self, device: int, rate_hz: float) -> None:
        self._device, self._rate_hz = device, rate_hz
        self._overflow = False
        self._read_s, self._last_read_s = BLOCK_S, math.inf
        self._next_ns: float | None = None
        self._read_stream = soapy.library().SoapySDRDevice_readStream
        full_scale = c_double()
        native = soapy.take_string(soapy.call("getNativeStreamFormat", device, RX, 0, byref(full_scale)))
        # Floats are always scaled to 1, where 16-bit words may use only 12 of their bits.
        self._dtype: Any = np.float32
        wire = b"CF32"
        if native == "CS8" and full_scale.value >= 127:
            self._dtype, wire = np.int8, b"CS8"
        elif native == "CS16" and full_scale.value >= 32767:
            self._dtype, wire = np.int16, b"CS16"
        _fill(self._read_stream, 0, 0, np.empty(0, self._dtype), False)  # compile before any sample is waiting
        self._stream = soapy.call("setupStream", device, RX, wire, byref(c_size_t(0)), 1, None)
        try:
            soapy.call("activateStream", device, self._stream, 0, 0, 0)
        except OSError:
            self.close()
            raise

    def read(self) -> Chunk:
        # Each read costs a wait for the interpreter, so reads grow while they fall behind the signal.
        now_s = time.monotonic()
        growth = 2.0 if now_s - self._last_read_s > 1.2 * self._read_s else 0.95
        self._read_s, self._last_read_s = min(max(growth * self._read_s, BLOCK_S), _LONGEST_READ_S), now_s
        values = np.empty(2 * round(self._read_s * self._rate_hz), self._dtype)
        count, result, first_ns = _fill(self._read_stream, self._device, self._stream, values, values.itemsize == 4)
        failed = result < 0 and result not in (soapy.TIMEOUT, soapy.OVERFLOW, soapy.CORRUPTION)
        if failed and not count:
            raise OSError(soapy.last_error() or f"its stream failed with error {result}")
        overflow, lost_s = self._overflow, None
        if count:
            if overflow and first_ns != _NO_TIME and self._next_ns is not None:
                jump_s = (first_ns - self._next_ns) / 1e9
                lost_s = jump_s if 0 < jump_s < _LONGEST_LOSS_S else None
            self._next_ns = None if first_ns == _NO_TIME else first_ns + round(count / self._rate_hz * 1e9)
            self._overflow = False
        # The loss lies after the samples in hand, so it is reported with the next ones.
        self._overflow |= result < 0 and result != soapy.TIMEOUT
        return Chunk(values[: 2 * count].reshape(-1, 2), overflow, lost_s)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            soapy.call("deactivateStream", self._device, self._stream, 0, 0)
        with contextlib.suppress(OSError):
            soapy.call("closeStream", self._device, self._stream)
