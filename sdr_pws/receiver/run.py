"""Drives the receiver from a recording or a radio, from the first notice to the summary."""

import threading
from collections.abc import Callable, Iterable, Iterator

from sdr_pws import jit
from sdr_pws.errors import InputError
from sdr_pws.events import Event, NoticeEvent, ProgressEvent
from sdr_pws.receiver.cells import Receiver
from sdr_pws.receiver.rate import PROBE_SAMPLES, find_rate
from sdr_pws.receiver.steering import Steering
from sdr_pws.receiver.warmup import warm_up
from sdr_pws.sources.stream import Radio, Recording, SampleBlock
from sdr_pws.units import format_hz

PROGRESS_INTERVAL_S = 0.1
# A file is worked through in long steps, which cost less. What may be live is not kept waiting.
_FILE_STEP_S, _LIVE_STEP_S = 0.16, 0.0


def receive_recording(
    recording: Recording,
    *,
    pcis: Iterable[int] = (),
    status_interval_s: float | None = None,
    stop: threading.Event | None = None,
    combining: bool = True,
) -> Iterator[Event]:
    """Every event of a recording, frequent ones too. Without `combining`, each copy of a block stands alone."""
    yield from _compiling_notice()
    receiver, rate_hz, count = Receiver(tuple(pcis), combining), recording.rate_hz, recording.sample_count
    if rate_hz is None:
        if (rate_hz := find_rate(recording.peek(PROBE_SAMPLES))) is None:
            raise InputError("the sample rate is not stated, and no cell shows at the usual rates; give --rate")
        receiver.notice("rate_guessed", f"The sample rate is not stated; a cell shows at {format_hz(rate_hz, 'S/s')}.")
    run = _Run(receiver, recording, status_interval_s, stop)
    yield from run.events(recording.blocks(rate_hz), _LIVE_STEP_S if count is None else _FILE_STEP_S, count)
    yield from run.last_events(rate_may_be_wrong=True)


def receive_live(
    radio: Radio,
    center_hz: float,
    *,
    rate_hz: float | None = None,
    duration_s: float | None = None,
    pcis: Iterable[int] = (),
    status_interval_s: float | None = 60.0,
    stop: threading.Event | None = None,
    tap: Callable[[SampleBlock], None] | None = None,
) -> Iterator[Event]:
    """Every event of a radio, which is tuned as the cells need. `tap` is shown each block before the receiver is."""
    yield from _compiling_notice()
    warm_up()
    receiver = Receiver(tuple(pcis))
    steering = Steering(radio, receiver, center_hz, rate_hz)

    def blocks() -> Iterator[SampleBlock]:
        for block in radio.blocks():
            if tap:
                tap(block)
            yield block
            if duration_s is not None and block.end_t >= duration_s - 1e-6:
                return
            steering.steer()

    run = _Run(receiver, radio, status_interval_s, stop)
    yield from run.events(blocks(), _LIVE_STEP_S)
    yield from run.last_events(rate_may_be_wrong=False)


def _compiling_notice() -> Iterator[Event]:
    if jit.needs_compiling():
        yield NoticeEvent(
            t=0.0, code="compiling", message="Compiling the receiver, which takes about half a minute, once."
        )


class _Run:
    def __init__(
        self,
        receiver: Receiver,
        source: Recording | Radio,
        status_interval_s: float | None,
        stop: threading.Event | None,
    ) -> None:
        self._receiver, self._source, self._status_interval_s, self._stop = receiver, source, status_interval_s, stop
        self._interrupted = False

    def events(self, blocks: Iterable[SampleBlock], step_s: float, sample_count: int | None = None) -> Iterator[Event]:
        receiver, interval_s = self._receiver, self._status_interval_s
        step_t, progress_t, status_t, samples_read = step_s, 0.0, interval_s, 0
        self._take_notices()
        yield from receiver.take_events()
        for block in blocks:
            if block.gap:  # What came before a gap is searched before the search turns to what follows it.
                receiver.step()
                if sample_count is not None:  # A radio that overflows has no time for more.
                    receiver.search.advance(final=True)
            receiver.add(block)
            samples_read += len(block.samples)
            if (t := receiver.history.end_t) >= step_t - 1e-6:
                step_t = t + step_s
                self._take_notices()
                receiver.step()
                if t >= progress_t - 1e-6:
                    progress_t = t + PROGRESS_INTERVAL_S
                    receiver.tell(ProgressEvent(t=t, fraction=sample_count and min(samples_read / sample_count, 1.0)))
                if interval_s and status_t and t >= status_t - 1e-6:
                    status_t += interval_s * (1 + (t + 1e-6 - status_t) // interval_s)
                    receiver.tell(receiver.status())
                yield from receiver.take_events()
            if self._stop and self._stop.is_set():
                self._interrupted = True
                return

    def last_events(self, rate_may_be_wrong: bool) -> Iterator[Event]:
        self._take_notices()
        self._receiver.step(final=True)
        yield from self._receiver.take_events()
        self._receiver.tell(self._receiver.summary(self._interrupted, rate_may_be_wrong and not self._interrupted))
        yield from self._receiver.take_events()

    def _take_notices(self) -> None:
        for code, message in self._source.take_notices():
            self._receiver.notice(code, message)
