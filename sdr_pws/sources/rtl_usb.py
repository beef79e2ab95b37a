"""An RTL-SDR on USB, through pyrtlsdr."""

import contextlib
import functools
import io
import queue
import threading
import time
from typing import Any

import numpy as np

from sdr_pws.errors import InputError
from sdr_pws.sources import rtl
from sdr_pws.sources.device import READ_TIMEOUT_S, AttachedRadio, Chunk, Notify, RadioOptions, Span
from sdr_pws.sources.stream import Tuning

INSTALL = "pip install pyrtlsdr pyrtlsdrlib"
# About 10 ms. librtlsdr asks for a multiple of 512 bytes, and best of 16384.
_TRANSFER_BYTES = 3 * 16384
_TRANSFERS = 64
_MAX_QUEUED = 256
_STOP_WAIT_S = 2.0
_CURES = {
    -3: "permission denied; install the udev rules (the rtl-sdr package has them), then plug it in again",
    -6: "it is busy; close the program that uses it, or unload the kernel's dvb_usb_rtl28xxu",
}


@functools.cache
def _dongle_class() -> Any:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyrtlsdrlib prints each library that it fails to load
            from rtlsdr.rtlsdr import RtlSdr
    except ModuleNotFoundError:
        raise InputError(f"the RTL-SDR driver is not installed; install it with: {INSTALL}") from None
    except (ImportError, AttributeError, OSError):  # AttributeError: a symbol that stock librtlsdr lacks
        raise InputError(f"pyrtlsdr finds no librtlsdr that it can use; install one with: {INSTALL}") from None

    class Dongle(RtlSdr):
        DEFAULT_ASYNC_BUF_NUMBER = _TRANSFERS

        def close(self) -> None:
            """pyrtlsdr closes after any failed call, which hangs or crashes while another thread is streaming."""

        def release(self) -> None:
            super().close()

    return Dongle


def version() -> str:
    """Raises InputError, naming the cure, if the driver cannot be used."""
    _dongle_class()
    import rtlsdr

    return f"pyrtlsdr {rtlsdr.__version__}"


def _serials() -> list[str | None]:
    """One for each dongle; all None if any cannot be asked, as when permission is lacking."""
    dongle_class = _dongle_class()
    from rtlsdr.librtlsdr import librtlsdr

    try:
        return dongle_class.get_device_serial_addresses()
    except OSError:
        return [None] * librtlsdr.rtlsdr_get_device_count()


def attached() -> list[AttachedRadio]:
    return [
        AttachedRadio(f"rtlsdr://{index}", f"RTL-SDR, serial {serial}" if serial else "RTL-SDR")
        for index, serial in enumerate(_serials())
    ]


class RtlUsb:
    holds_s = _TRANSFERS * _TRANSFER_BYTES / 2 / 2.4e6
    stale_at_open_s = 0.02
    stale_after_tune_s: float | None = _TRANSFER_BYTES / 2 / 2.4e6

    def __init__(self, address: str, options: RadioOptions) -> None:
        rtl.check_options(options)
        address = address.rstrip("/") or "0"
        if not (address.startswith("serial=") or (address.isascii() and address.isdigit() and len(address) <= 3)):
            raise InputError(f"{address!r} names no dongle; write rtlsdr://INDEX or rtlsdr://serial=SERIAL")
        self.name = f"rtlsdr://{address}"
        self.rates = rtl.RATES
        self.centers: list[Span] = []
        self._address, self._options = address, options
        self._dongle: Any = None
        self._stream: _Stream | None = None
        self._rate_hz = 0

    def open(self, notify: Notify) -> None:
        options = self._options
        try:
            # Made in two steps, so that a dongle that fails half-way through opening can still be released.
            dongle = self._dongle = _dongle_class().__new__(_dongle_class())
            dongle.open(self._index())
        except OSError as error:
            raise OSError(_CURES.get(error.errno or 0, str(error))) from None
        self._rate_hz = 0
        self.centers = rtl.TUNER_RANGES.get(dongle.get_tuner_type(), [])
        if round(options.ppm):  # it opens at 0, and setting the value in force is an error
            dongle.set_freq_correction(round(options.ppm))
        dongle.set_gain("auto" if options.gain_db is None else options.gain_db)
        if options.gain_db is not None and abs(dongle.get_gain() - options.gain_db) > 2:
            notify("gain", f"The radio's nearest gain to {options.gain_db:g} dB is {dongle.get_gain():g} dB.")
        if options.bias_tee:
            dongle.set_bias_tee(True)

    def _index(self) -> int:
        serials = _serials()
        serial = self._address.removeprefix("serial=")
        if serial != self._address and serial in serials:
            return serials.index(serial)
        if serial == self._address and int(serial) < len(serials):
            return int(serial)
        raise OSError("no such dongle is attached; `sdr-pws devices` lists those that are")

    def tune(self, tuning: Tuning) -> Tuning:
        rate_hz, center_hz = rtl.whole_hertz(tuning)
        if rate_hz != self._rate_hz:
            self._dongle.set_sample_rate(rate_hz)
            self._rate_hz = rate_hz
            if self._stream:
                self._stream.discard()
        self._dongle.set_center_freq(center_hz)
        # pyrtlsdr rounds the frequency that it reads back to a kilohertz.
        given_hz = self._dongle.get_center_freq()
        return Tuning(
            self._dongle.get_sample_rate(), float(center_hz if abs(given_hz - center_hz) <= 500 else given_hz)
        )

    def read(self) -> Chunk:
        self._stream = self._stream or _Stream(self._dongle)
        return self._stream.read()

    def close(self) -> None:
        dongle, stream, self._dongle, self._stream = self._dongle, self._stream, None, None
        # A handle that is still streaming is left open: closing it would hang.
        if dongle is not None and (stream is None or stream.stop()):
            if self._options.bias_tee and dongle.device_opened:
                with contextlib.suppress(OSError):
                    dongle.set_bias_tee(False)
            dongle.release()


class _Stream:
    """librtlsdr's callback loop, on a thread of its own because the dongle cannot be tuned from inside the callback."""

    def __init__(self, dongle: Any) -> None:
        self._dongle = dongle
        # Each transfer, with the bytes dropped before it.
        self._transfers: queue.Queue[tuple[int, bytes]] = queue.Queue(_MAX_QUEUED)
        self._dropped = 0
        self._next: tuple[int, bytes] | None = None
        self._odd = b""
        self._end = "it was unplugged, or stopped streaming"
        self._thread = threading.Thread(target=self._run, name="rtlsdr", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        try:
            self._dongle.read_bytes_async(self._receive, _TRANSFER_BYTES)
        except OSError as error:
            self._end = str(error)

    def _receive(self, transfer: Any, context: Any) -> None:
        try:
            self._transfers.put_nowait((self._dropped, bytes(transfer)))
            self._dropped = 0
        except queue.Full:
            self._dropped += len(transfer)

    def read(self) -> Chunk:
        """All that is queued, up to the next loss."""
        try:
            dropped, data = self._next or self._transfers.get(timeout=READ_TIMEOUT_S)
        except queue.Empty:
            if not self._thread.is_alive() and self._transfers.empty():
                raise OSError(self._end) from None
            return Chunk(np.empty((0, 2), np.uint8))
        lost_s = None
        if dropped:
            lost, inside_sample = divmod(len(self._odd) + dropped, 2)
            lost_s = (lost + inside_sample) / self._dongle.get_sample_rate()
            self._odd, data = b"", data[inside_sample:]
        parts, self._next = [self._odd, data], None
        while not self._next and not self._transfers.empty():
            entry = self._transfers.get()
            if entry[0]:
                self._next = entry
            else:
                parts.append(entry[1])
        data = b"".join(parts)
        whole = len(data) - len(data) % 2
        self._odd = data[whole:]
        return Chunk(np.frombuffer(data, np.uint8, whole).reshape(-1, 2), bool(dropped), lost_s)

    def discard(self) -> None:
        while self._next or not self._transfers.empty():
            self.read()

    def stop(self) -> bool:
        """Cancelling fails until the loop has begun, so it is repeated."""
        deadline_s = time.monotonic() + _STOP_WAIT_S
        while self._thread.is_alive() and time.monotonic() < deadline_s:
            with contextlib.suppress(OSError):
                self._dongle.cancel_read_async()
            self._thread.join(0.05)
        return not self._thread.is_alive()
