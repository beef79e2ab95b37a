"""`sdr-pws listen`."""

from collections.abc import Iterable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sdr_pws.cli import radio_options
from sdr_pws.cli.options import Options, Rate, with_options
from sdr_pws.errors import InputError
from sdr_pws.units import parse_hz

if TYPE_CHECKING:
    from sdr_pws.events import Event


@with_options
def listen(
    options: Options,
    freq: radio_options.Freq = None,
    earfcn: radio_options.Earfcn = None,
    device: radio_options.Device = None,
    rate: Rate = None,
    gain: radio_options.Gain = None,
    antenna: radio_options.Antenna = None,
    ppm: radio_options.Ppm = 0.0,
    bias_tee: radio_options.BiasTee = False,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this much signal. Default: at Ctrl-C.")
    ] = None,
    save_iq: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the samples round each warning, as SigMF.")
    ] = None,
    no_store: Annotated[bool, typer.Option("--no-store", help="Keep no history of this run.")] = False,
) -> None:
    """Receive warnings live from a radio.

    `sdr-pws scan` finds a frequency. Warnings are kept for `sdr-pws history` in your data folder, or in --store.

    Examples:
      sdr-pws listen --freq 739M
      sdr-pws listen --device rtl_tcp://127.0.0.1:1234 --earfcn 5110 --mqtt mqtt://localhost
    """
    from sdr_pws.cli.session import Session
    from sdr_pws.outputs.iq import IqSaver
    from sdr_pws.pipeline import checked_seconds
    from sdr_pws.sources.stream import check_rate

    center_hz = radio_options.center_from(freq, earfcn)
    rate_hz = None if rate is None else check_rate(parse_hz(rate), "--rate")
    checked_seconds(duration, "a --duration")
    if no_store and options.store is not None:
        raise InputError("give --store or --no-store, not both")
    session = Session(options, live=True, store_by_default=not no_store)

    def receive() -> Iterable["Event"]:
        from sdr_pws.receiver import receive_live

        return receive_live(
            radio,
            center_hz,
            rate_hz=rate_hz,
            duration_s=duration,
            pcis=session.pcis,
            status_interval_s=session.status_interval_s,
            stop=session.interrupt.stop,
            tap=saver.tap if saver else None,
        )

    with closing(radio_options.radio_from(device, gain, antenna, ppm, bias_tee)) as radio:
        saver = None if save_iq is None else IqSaver(save_iq, report=partial(session.notify, "save_iq"))
        if saver:
            session.add(saver)
        with session.expectation.enforced():
            session.run(receive, source=radio.name)
