"""The options that every command with a radio shares. The defaults are None, 0 for `Ppm` and False for `BiasTee`."""

from typing import TYPE_CHECKING, Annotated

import typer

from sdr_pws.errors import InputError
from sdr_pws.units import format_hz, parse_hz

if TYPE_CHECKING:
    from sdr_pws.sources.radio import LiveRadio

Device = Annotated[
    str | None,
    typer.Option(
        "--device",
        metavar="URL",
        help="rtl_tcp://HOST:PORT, rtlsdr://INDEX or soapy://driver=NAME. Not needed with one radio attached.",
    ),
]
Freq = Annotated[str | None, typer.Option("--freq", metavar="HZ", help="The cell's downlink frequency, such as 739M.")]
Earfcn = Annotated[
    int | None, typer.Option("--earfcn", metavar="N", help="The cell's downlink channel, in place of --freq.")
]
Gain = Annotated[
    str | None,
    typer.Option("--gain", metavar="DB", help="Gain in dB. Default: auto, or mid-range on a radio that lacks it."),
]
Antenna = Annotated[
    str | None, typer.Option("--antenna", metavar="NAME", help="The antenna port, on a radio that has several.")
]
Ppm = Annotated[
    float,
    typer.Option("--ppm", metavar="PPM", show_default=False, help="The radio's clock error. Not needed up to 120 ppm."),
]
BiasTee = Annotated[bool, typer.Option("--bias-tee", help="Power an amplifier through the antenna cable.")]


def center_from(freq: str | None, earfcn: int | None) -> float:
    """The frequency in hertz that --freq or --earfcn gives."""
    if freq is not None and earfcn is not None:
        raise InputError("give --freq or --earfcn, not both")
    if earfcn is not None:
        from sdr_pws.sources.bands import earfcn_to_hz

        return earfcn_to_hz(earfcn)
    if freq is None:
        raise InputError("give the cell's --freq or --earfcn; `sdr-pws scan` finds the cells near you")
    center_hz = parse_hz(freq)
    if center_hz < 1e6:
        raise InputError(f"no radio tunes to {format_hz(center_hz)}; for megahertz, write --freq {center_hz:g}M")
    return center_hz


def radio_from(device: str | None, gain: str | None, antenna: str | None, ppm: float, bias_tee: bool) -> "LiveRadio":
    """The radio that the options describe. The caller closes it."""
    from sdr_pws.sources.radio import RadioOptions, open_radio

    text = (gain or "auto").strip().lower()
    try:
        gain_db = None if text == "auto" else float(text.removesuffix("db"))
    except ValueError:
        raise InputError(f"{gain!r} is not a gain; give decibels, such as 30, or auto") from None
    return open_radio(device, RadioOptions(gain_db=gain_db, antenna=antenna, ppm=ppm, bias_tee=bias_tee))
