"""`sdr-pws decode`."""

from collections.abc import Iterable
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from sdr_pws.cli import radio_options
from sdr_pws.cli.options import Options, Rate, with_options
from sdr_pws.errors import InputError
from sdr_pws.units import parse_hz

if TYPE_CHECKING:
    from sdr_pws.events import Event


@with_options
def decode(
    options: Options,
    file: Annotated[str, typer.Argument(metavar="FILE", help="SigMF, WAV, .npy or raw IQ; - is standard input.")],
    rate: Rate = None,
    freq: Annotated[
        str | None, typer.Option(metavar="HZ", help="The frequency that the radio was tuned to, such as 739M.")
    ] = None,
    earfcn: radio_options.Earfcn = None,
    sample_format: Annotated[
        str | None,
        typer.Option("--format", metavar="TYPE", help="cu8, ci8, ci16 or cf32. Default: worked out for you."),
    ] = None,
    start_time: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When the recording began, in UTC: 2026-05-06T14:00:05. Default: its own."),
    ] = None,
) -> None:
    """Find the cells in a recording and show their warnings.

    Nothing need be known about the cell. The handset starts empty, and nothing is stored without --store.

    Examples:
      sdr-pws decode captures/wpas-1m4.sigmf-meta
      sdr-pws decode capture.cu8 --rate 2.4M --location 45.42,-75.70 --json
    """
    from sdr_pws.cli.session import Session
    from sdr_pws.field.position import with_start_time
    from sdr_pws.field.times import parse_start
    from sdr_pws.pipeline import position_of_recording
    from sdr_pws.sources.recording import open_recording

    rate_hz = None if rate is None else parse_hz(rate)
    center_hz = None if freq is None and earfcn is None else radio_options.center_from(freq, earfcn)
    start = parse_start(start_time)
    session = Session(options, live=False)

    def receive() -> Iterable["Event"]:
        from sdr_pws.receiver import receive_recording

        events = receive_recording(
            recording, pcis=session.pcis, status_interval_s=session.status_interval_s, stop=session.interrupt.stop
        )
        return with_start_time(events, start)

    with closing(open_recording(file, rate_hz=rate_hz, center_hz=center_hz, sample_format=sample_format)) as recording:
        if session.live_gps is not None and recording.sample_count is not None:
            raise InputError(
                "this --gps tells where you are now, not where the file was recorded; give a GPX or NMEA file"
            )
        session.position = session.position or position_of_recording(recording)
        with session.expectation.enforced():
            session.run(receive, source=file)
            if session.interrupt.signal_number:  # Status 0 would say that the recording was read to its end.
                raise typer.Exit(128 + session.interrupt.signal_number)
