"""Reads any radio on a thread of its own: retunes it, labels its samples, and reconnects when it goes away."""

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sdr_pws.errors import InputError
from sdr_pws.sources.buffer import BlockBuffer, StreamClock
from sdr_pws.sources.device import BLOCK_S, Chunk, Device, choose_rate
from sdr_pws.sources.stream import SampleBlock, Tuning, check_rate
from sdr_pws.units import format_hz

FIRST_RETRY_S, LAST_RETRY_S = 0.25, 15.0
HEARTBEAT_S = 1.0
# Silence this much longer than the radio can hold its samples means that it is gone.
SILENCE_LIMIT_S = 2.0
_POLL_S = 0.05
_REPEAT_NOTICE_S = 60.0
_CLOSE_WAIT_S = 3.0


class LiveRadio:
    """A `Radio` over a `Device`. The stream starts at the first `tune`, which raises InputError if it cannot."""

    def __init__(self, device: Device, *, connect: bool = True, buffer: BlockBuffer | None = None) -> None:
        """With `connect` false, the device is not opened until the first `tune`."""
        self.name = device.name
        self._device = device
        self._buffer = buffer or BlockBuffer()
        self._notices: deque[tuple[str, str]] = deque(maxlen=100)
        self._noticed_s: dict[str, float] = {}
        self._requests: deque[Tuning] = deque(maxlen=1)
        self._closed = False  # a plain flag, since a signal handler must take no lock
        self._started = threading.Event()
        self._failure: Exception | None = None
        self._overflows = 0
        # The stream's state, which `blocks` reads for its empty blocks.
        self._lock = threading.Lock()
        self._clock = StreamClock()
        self._tuning = Tuning(1.0)
        self._partial: NDArray[Any] = np.empty((0, 2), np.uint8)
        self._gap: str | None = None
        self._away = False
        self._skip_s = 0.0
        self._count_skipped = False
        if connect:
            self._open_or_refuse()
        self._thread = threading.Thread(target=self._run, args=(connect,), name="radio", daemon=True)
        self._thread.start()

    def rate_for(self, bandwidth_hz: float) -> float:
        return choose_rate(bandwidth_hz, self._device.rates)

    @property
    def retunes_late(self) -> bool:
        """Whether samples from before a retune may come under its label, for a time that is not known."""
        return self._device.stale_after_tune_s is None

    def covers(self, center_hz: float) -> bool:
        """Whether the radio reaches this frequency, as far as is known."""
        return not self._device.centers or any(center_hz in span for span in self._device.centers)

    def tune(self, tuning: Tuning) -> None:
        check_rate(tuning.rate_hz, "the rate asked of the radio")
        if tuning.center_hz is None or not 0 < tuning.center_hz < math.inf:
            raise InputError("a radio needs a frequency to tune to; give --freq or --earfcn")
        self._requests.append(tuning)
        while not self._closed and not self._started.wait(_POLL_S):
            pass
        if self._failure:
            raise self._failure

    def take_notices(self) -> list[tuple[str, str]]:
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def blocks(self) -> Iterator[SampleBlock]:
        if not self._started.is_set() and not self._closed:
            raise RuntimeError("tune the radio before reading it")
        last_s = time.monotonic()
        while not self._closed:
            if block := self._buffer.get(_POLL_S):
                yield block
                last_s = time.monotonic()
            elif self._failure:
                raise self._failure
            elif time.monotonic() - last_s >= HEARTBEAT_S:
                self._heartbeat()

    def close(self) -> None:
        self._closed = True
        if threading.current_thread() is not self._thread:
            self._thread.join(_CLOSE_WAIT_S)

    def _heartbeat(self) -> None:
        """Time only moves on once the radio is known to be away: until then its samples may just be late."""
        with self._lock:
            self._flush()
            if self._away:
                self._clock.skip_to(time.monotonic())
            self._put(self._partial[:0], self._clock.t, self._gap or ("reconnect" if self._away else None))

    def _run(self, connected: bool) -> None:
        try:
            while not self._requests and not self._closed:
                time.sleep(_POLL_S / 5)
            if not self._closed:
                self._serve(self._start(connected))
        except Exception as error:
            self._failure = error
        finally:
            self._device.close()
            self._started.set()

    def _open_or_refuse(self) -> None:
        try:
            self._device.open(self._notify)
        except (OSError, InputError) as error:
            self._device.close()
            raise InputError(f"cannot open {self.name}: {_reason(error)}") from None

    def _start(self, connected: bool) -> Tuning:
        if not connected:
            self._open_or_refuse()
        wanted = self._requests.pop()
        try:
            self._tuning = self._apply(wanted)
        except (OSError, InputError) as error:
            raise InputError(f"cannot tune {self.name} to {_describe(wanted)}: {_reason(error)}") from None
        self._skip_s = self._device.stale_at_open_s
        self._started.set()
        return wanted

    def _serve(self, wanted: Tuning) -> None:
        heard_s, retry_s = time.monotonic(), FIRST_RETRY_S
        while not self._closed:
            try:
                chunk = self._device.read()
                silence_s = time.monotonic() - heard_s
                if len(chunk.samples):
                    heard_s = time.monotonic()
                    self._accept(chunk, heard_s, timed_out=silence_s > self._device.holds_s)
                    retry_s = retry_s if self._away else FIRST_RETRY_S
                elif silence_s > self._device.holds_s + SILENCE_LIMIT_S:
                    raise TimeoutError(f"it has sent nothing for {silence_s:.0f} s")
                if self._requests:
                    wanted = self._retune(self._requests.pop(), wanted)
                    heard_s = time.monotonic()
            except (OSError, InputError) as error:
                wanted, retry_s = self._reconnect(wanted, _reason(error), retry_s)
                heard_s = time.monotonic()

    def _apply(self, wanted: Tuning) -> Tuning:
        assert wanted.center_hz
        if not self.covers(wanted.center_hz):
            low_hz, high_hz = min(s.low for s in self._device.centers), max(s.high for s in self._device.centers)
            reach = f"{format_hz(low_hz)} to {format_hz(high_hz)}"
            self._notify("out_of_range", f"{format_hz(wanted.center_hz)} is outside the radio's range, {reach}.")
        given = self._device.tune(wanted)
        check_rate(given.rate_hz, "the rate that it gave")
        # A synthesiser's rounding is far below its crystal's error, which the receiver measures anyway.
        rate_hz = wanted.rate_hz if math.isclose(given.rate_hz, wanted.rate_hz, rel_tol=1e-7) else given.rate_hz
        center_hz = given.center_hz if given.center_hz and abs(given.center_hz - wanted.center_hz) > 10 else None
        given = Tuning(rate_hz, center_hz or wanted.center_hz)
        if rate_hz != wanted.rate_hz or abs((center_hz or wanted.center_hz) - wanted.center_hz) > 1e3:
            self._notify("tuning_differs", f"Asked for {_describe(wanted)}, the radio gave {_describe(given)}.")
        return given

    def _retune(self, wanted: Tuning, before: Tuning) -> Tuning:
        """The request now in force: `before`, if the radio refuses `wanted`."""
        started_s = time.monotonic()
        try:
            given = self._apply(wanted)
        except (OSError, InputError) as error:
            try:
                given = self._apply(before)
            except OSError:
                if not self._requests:
                    self._requests.append(wanted)  # not refused but gone, so it is asked again when it is back
                raise
            self._notify("tune_failed", f"The radio refused {_describe(wanted)}: {_reason(error)}.")
            wanted = before
        with self._lock:
            self._flush()
            stale_s = self._device.stale_after_tune_s
            if stale_s is not None and given.rate_hz != self._tuning.rate_hz:
                self._clock.skip_to(time.monotonic())
                self._skip_s, self._count_skipped = stale_s, True
            elif stale_s is not None:
                self._skip_s, self._count_skipped = time.monotonic() - started_s + stale_s, True
            self._tuning, self._gap = given, "retune"
        return wanted

    def _reconnect(self, wanted: Tuning, reason: str, retry_s: float) -> tuple[Tuning, float]:
        with self._lock:
            self._flush()
            if not self._away:
                self._notices.append(("radio_lost", f"Lost {self.name}: {reason}. Trying to reconnect."))
            self._away = True
        while not self._closed:
            self._device.close()
            resume_s, retry_s = time.monotonic() + retry_s, min(2 * retry_s, LAST_RETRY_S)
            while time.monotonic() < resume_s:
                if self._closed:
                    return wanted, retry_s
                time.sleep(_POLL_S)
            try:
                self._device.open(lambda code, message: None)
                given = self._apply(wanted)
            except (OSError, InputError):
                continue
            with self._lock:
                self._gap = "retune" if self._gap == "retune" or given != self._tuning else "reconnect"
                self._tuning = given
                self._skip_s, self._count_skipped = self._device.stale_at_open_s, False
            break
        return wanted, retry_s

    def _accept(self, chunk: Chunk, now_s: float, *, timed_out: bool) -> None:
        rate_hz = self._tuning.rate_hz
        skipped = min(max(0, round(self._skip_s * rate_hz)), len(chunk.samples))
        samples = chunk.samples[skipped:]
        self._skip_s = self._skip_s - skipped / rate_hz if not len(samples) else 0.0
        with self._lock:
            if (chunk.overflow or timed_out) and self._clock.t and not self._away:
                self._flush()
                self._gap = self._gap or ("overflow" if chunk.overflow else "timeout")
                self._overflowed("The radio could not hand over its samples in time")
                if chunk.lost_s is None:
                    self._clock.skip_to(now_s - len(chunk.samples) / rate_hz)
                else:
                    self._clock.t += chunk.lost_s
            if self._count_skipped:
                self._clock.t += skipped / rate_hz
            if not len(samples):
                return
            if self._away:
                self._away = False
                self._clock.skip_to(now_s - len(samples) / rate_hz)
                self._notices.append(("radio_back", f"Receiving from {self.name} again."))
            shortfall = self._clock.arrived(len(samples) / rate_hz, now_s)
            self._partial = np.concatenate([self._partial, samples]) if len(self._partial) else samples
            self._flush(whole_blocks=True)
        if shortfall > 0.02:
            self._notify(
                "radio_slow",
                "The radio gives fewer samples than its rate, so some may be lost unannounced; "
                "try a lower rate, another USB port or a wired network.",
            )

    def _flush(self, *, whole_blocks: bool = False) -> None:
        """Buffer the samples in hand, which end at the clock's time."""
        size = round(BLOCK_S * self._tuning.rate_hz)
        while len(self._partial) >= (size if whole_blocks else 1):
            t = max(0.0, self._clock.t - len(self._partial) / self._tuning.rate_hz)
            count = size if len(self._partial) >= 2 * size else len(self._partial)
            self._put(self._partial[:count], t, self._gap)
            self._partial, self._gap = self._partial[count:], None

    def _put(self, samples: NDArray[Any], t: float, gap: str | None) -> None:
        samples.flags.writeable = False
        if not self._buffer.put(SampleBlock(samples, t, self._tuning, self._clock.utc(t), gap)):
            self._overflowed("The samples came faster than they were used")

    def _overflowed(self, cause: str) -> None:
        self._overflows += 1
        self._notify("overflow", f"{cause}, and some were lost (overflow {self._overflows}); try a lower rate.")

    def _notify(self, code: str, message: str) -> None:
        """What keeps happening is told once a minute."""
        if time.monotonic() - self._noticed_s.get(code, -math.inf) >= _REPEAT_NOTICE_S:
            self._noticed_s[code] = time.monotonic()
            self._notices.append((code, message))


def _describe(tuning: Tuning) -> str:
    return f"{format_hz(tuning.center_hz or 0)} at {format_hz(tuning.rate_hz, 'S/s')}"


def _reason(error: Exception) -> str:
    return " ".join((getattr(error, "strerror", None) or str(error)).split()).rstrip(".")
