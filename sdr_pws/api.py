"""The Python API: the command line's stream of events, as an iterator. See docs/api.md."""

import threading
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from sdr_pws.events import Event
from sdr_pws.field.position import PositionSource, with_position
from sdr_pws.handset import Handset, Settings, load_settings, with_alerts
from sdr_pws.pipeline import checked_pcis, checked_seconds, position_from, position_of_recording

if TYPE_CHECKING:
    from sdr_pws.inspection import Inspection


def decode(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    center_hz: float | None = None,
    sample_format: str | None = None,
    pcis: Iterable[int] = (),
    profile: str | Path | None = None,
    language: str | Sequence[str] | None = None,
    opt_in: str | Sequence[str] = (),
    opt_out: str | Sequence[str] = (),
    location: tuple[float, float] | PositionSource | None = None,
    settings: Settings | str | Path | None = None,
    detail: bool = False,
    stop: threading.Event | None = None,
) -> Generator[Event, None, None]:
    """The events of a recording, ending with its summary. Nothing is printed or stored.

    `rate_hz`, `center_hz` and `sample_format` outrank what the file says of itself, and `pcis` narrows the cells
    followed. `profile`, `language`, `opt_in` and `opt_out` outrank `settings`, which may be a TOML file. `location` is
    (latitude, longitude) in degrees, or a `sdr_pws.field.Track`. `detail` adds the frequent events. Setting `stop` ends
    the run with a summary.

    Raises InputError for a wrong argument or file: from this call, or while iterating if only reading shows it.
    """
    from sdr_pws.sources.recording import open_recording

    handset, pcis = _handset(settings, profile, language, opt_in, opt_out), checked_pcis(pcis)
    position = position_from(location)
    recording = open_recording(path, rate_hz=rate_hz, center_hz=center_hz, sample_format=sample_format)

    def receive() -> Iterable[Event]:
        from sdr_pws.receiver import receive_recording

        return receive_recording(recording, pcis=pcis, stop=stop)

    return _stream(receive, recording.close, handset, position or position_of_recording(recording), detail)


def listen(
    center_hz: float,
    *,
    device: str | None = None,
    rate_hz: float | None = None,
    gain_db: float | None = None,
    antenna: str | None = None,
    ppm: float = 0.0,
    bias_tee: bool = False,
    duration_s: float | None = None,
    status_interval_s: float | None = 60.0,
    pcis: Iterable[int] = (),
    profile: str | Path | None = None,
    language: str | Sequence[str] | None = None,
    opt_in: str | Sequence[str] = (),
    opt_out: str | Sequence[str] = (),
    location: tuple[float, float] | PositionSource | None = None,
    settings: Settings | str | Path | None = None,
    detail: bool = False,
    stop: threading.Event | None = None,
) -> Generator[Event, None, None]:
    """The events of the cells at `center_hz`, live, until `duration_s` of signal has passed or `stop` is set.

    `device` is a radio's URL, and may be left out with one radio attached. Closing the iterator releases the radio.
    Decoding runs between the steps of the caller's loop, so slow work there loses samples. The rest is as in `decode`.
    """
    from sdr_pws.sources.radio import RadioOptions, open_radio

    handset, pcis = _handset(settings, profile, language, opt_in, opt_out), checked_pcis(pcis)
    position = position_from(location)
    checked_seconds(duration_s, "a duration")
    checked_seconds(status_interval_s, "a status interval")
    radio = open_radio(device, RadioOptions(gain_db=gain_db, antenna=antenna, ppm=ppm, bias_tee=bias_tee))

    def receive() -> Iterable[Event]:
        from sdr_pws.receiver import receive_live

        return receive_live(
            radio,
            center_hz,
            rate_hz=rate_hz,
            duration_s=duration_s,
            pcis=pcis,
            status_interval_s=status_interval_s,
            stop=stop,
        )

    return _stream(receive, radio.close, handset, position, detail)


def inspect(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    center_hz: float | None = None,
    sample_format: str | None = None,
    pci: int | None = None,
    at_s: float | None = None,
    duration_s: float | None = None,
) -> "Inspection":
    """Each stage of a recording as arrays, as far as it decodes. `sdr_pws.inspection.plot` draws them.

    The whole recording is read, or its first `duration_s`. One cell is then looked at closely for up to 2.5 s: `pci`
    from `at_s`, or else where the receiver got furthest. The other arguments are as in `decode`. Raises InputError.
    """
    from sdr_pws.inspection.run import Choices, inspect_recording
    from sdr_pws.sources.recording import open_recording

    choices = Choices(pci, at_s, duration_s)
    with closing(open_recording(path, rate_hz=rate_hz, center_hz=center_hz, sample_format=sample_format)) as recording:
        return inspect_recording(recording, path, choices)


def _handset(
    settings: Settings | str | Path | None,
    profile: str | Path | None,
    language: str | Sequence[str] | None,
    opt_in: str | Sequence[str],
    opt_out: str | Sequence[str],
) -> Handset:
    choices = {"profile": profile, "languages": language, "opt_in": opt_in, "opt_out": opt_out}
    base = settings if isinstance(settings, Settings) else load_settings(settings)
    return Handset(base.changed(**{name: value for name, value in choices.items() if value}))


def _stream(
    receive: Callable[[], Iterable[Event]],
    close_source: Callable[[], None],
    handset: Handset,
    position: PositionSource | None,
    detail: bool,
) -> Generator[Event, None, None]:
    def events() -> Generator[Event, None, None]:
        try:
            yield Event(t=0.0)
            for event in with_alerts(with_position(receive(), position), handset):
                if detail or not event.detail:
                    yield event
        finally:
            close_source()

    stream = events()
    next(stream)  # Only a generator that has started runs its `finally` when it is closed or dropped.
    return stream
