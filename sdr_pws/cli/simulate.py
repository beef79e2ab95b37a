"""`sdr-pws simulate`."""

import math
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from sdr_pws.cli import radio_options
from sdr_pws.cli.interrupts import Interrupt
from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line
from sdr_pws.units import format_hz, parse_hz

if TYPE_CHECKING:
    from sdr_pws.simulate import Scene

_PRB_OF_MHZ = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
_USUAL_TDD_CONFIG = 2
_MAX_TEXT_FILE_BYTES = 1 << 16
# Time for a receiver to find the cell and read its SIB1.
_LEAD_S = 0.3


def simulate(
    out: Annotated[Path, typer.Argument(metavar="NAME", help="Writes NAME.sigmf-data and NAME.sigmf-meta.")],
    text: Annotated[
        str | None, Option("--text", metavar="TEXT", help="The warning's text, in any script. Default: a test message.")
    ] = None,
    text_file: Annotated[Path | None, Option(metavar="FILE", help="Take the text from this file.")] = None,
    language: Annotated[str | None, Option(metavar="CODE", help="The text's language, such as fr.")] = None,
    message_id: Annotated[
        int | None, Option(metavar="N", help="The kind of warning. Default: 4370, or that of the ETWS type.")
    ] = None,
    serial: Annotated[int | None, Option(metavar="N", help="The warning's serial number, 0 to 65535.")] = None,
    area: Annotated[
        list[str] | None,
        Option(metavar="SHAPE", help='A circle, LAT,LON,5km, or corners, "LAT,LON LAT,LON LAT,LON". Repeatable.'),
    ] = None,
    etws: Annotated[
        str | None,
        Option(metavar="TYPE", help="Send SIB10 and SIB11: earthquake, tsunami, earthquake_and_tsunami, test, other."),
    ] = None,
    no_warning: Annotated[bool, Option("--no-warning", help="Make a cell that has no warning.")] = False,
    bandwidth: Annotated[str, Option(metavar="MHZ", help="1.4, 3, 5, 10, 15 or 20.")] = "1.4",
    ports: Annotated[int, Option(metavar="N", help="Antenna ports: 1, 2 or 4.")] = 1,
    duplex: Annotated[str | None, Option(metavar="MODE", help="fdd or tdd. Default: fdd.")] = None,
    tdd_config: Annotated[int | None, Option(metavar="N", help="TDD configuration, 0 to 6. Default: 2.")] = None,
    extended_cp: Annotated[bool, Option("--extended-cp", help="Use the extended cyclic prefix.")] = False,
    pci: Annotated[int, Option(metavar="N", help="Physical cell identity, 0 to 503.")] = 1,
    plmn: Annotated[str, Option(metavar="MCC-MNC", help="The network's code; 001-01 is for tests.")] = "001-01",
    freq: Annotated[
        str | None, Option(metavar="HZ", help="The cell's frequency, such as 739M. Default: one that suits the cell.")
    ] = None,
    snr: Annotated[float, Option(metavar="DB", help="A reference signal's power over the noise; inf for none.")] = 20.0,
    fading: Annotated[
        str, Option(metavar="NAME", help="static, or epa, eva or etu with a Doppler in Hz, such as eva70.")
    ] = "static",
    ppm: Annotated[
        float, Option("--ppm", metavar="PPM", help="The radio's clock error, in both carrier and sample rate.")
    ] = 0.0,
    offset: Annotated[
        str, Option(metavar="HZ", help="A further carrier offset that the metadata does not tell, such as -7.5k.")
    ] = "0",
    center: Annotated[
        str | None, Option(metavar="HZ", help="The frequency that the radio is tuned to. Default: the cell's.")
    ] = None,
    rate: Annotated[str | None, Option(metavar="HZ", help="Sample rate. Default: enough for the whole cell.")] = None,
    sample_format: Annotated[str, Option("--format", metavar="TYPE", help="cu8, ci8, ci16 or cf32.")] = "ci16",
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="Length. Default: enough to send the warning twice.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Draws the noise, the fading and other users' traffic.")] = 0,
) -> None:
    """Write a recording of a simulated cell with your own warning.

    It writes files only. Never play one through a transmitter: radiating it is illegal and dangerous.

    Examples:
      sdr-pws simulate flood --text "TEST ONLY. The river is rising." --area 45.42,-75.70,5km
      sdr-pws simulate quake --etws earthquake --bandwidth 5 --ports 2 --duplex tdd --snr 5 --fading eva70
    """
    from sdr_pws.simulate import Scene, SimulatedCell
    from sdr_pws.simulate.compose import compose_warnings, parse_shape
    from sdr_pws.simulate.messages import Messages

    if no_warning and any(given is not None for given in (text, text_file, language, message_id, serial, area, etws)):
        raise InputError("--no-warning cannot go with the options that describe a warning")
    warnings = compose_warnings(
        _text(text, text_file),
        message_id=message_id,
        serial_number=serial,
        language=language,
        area=[parse_shape(shape) for shape in area or ()],
        etws_type=etws and etws.lower(),
    )
    cell = SimulatedCell(
        pci=pci,
        prb=_prb(bandwidth),
        ports=ports,
        extended_cp=extended_cp,
        tdd_config=_tdd_config(duplex, tdd_config),
        special_config=2 if extended_cp else 7,
        plmns=(plmn,),
        warnings=() if no_warning else warnings,
        frequency_hz=None if freq is None else radio_options.center_from(freq, None),
        channel=fading,
    )
    lap_s = Messages(cell).lap_s()
    scene = Scene(
        [cell],
        duration_s=math.ceil(10 * (_LEAD_S + 2 * lap_s)) / 10 if duration is None else duration,
        rate_hz=None if rate is None else parse_hz(rate),
        center_hz=None if center is None else parse_hz(center),
        snr_db=snr,
        ppm=ppm,
        cfo_hz=_signed_hz(offset),
        sample_format=sample_format.lower(),
        seed=seed,
    )
    _write(scene, out, lap_s)


def _text(text: str | None, file: Path | None) -> str:
    from sdr_pws.simulate.compose import DEFAULT_TEXT
    from sdr_pws.textfile import read_text

    if file is None:
        return DEFAULT_TEXT if text is None else text
    if text is not None:
        raise InputError("give --text or --text-file, not both")
    return read_text(file, what="text file", max_bytes=_MAX_TEXT_FILE_BYTES)


def _prb(bandwidth: str) -> int:
    try:
        width = parse_hz(bandwidth)
        return _PRB_OF_MHZ[width if width < 1e3 else width / 1e6]
    except (InputError, KeyError):
        raise InputError(f"{bandwidth!r:.40} is not an LTE bandwidth; give 1.4, 3, 5, 10, 15 or 20 (MHz)") from None


def _tdd_config(duplex: str | None, config: int | None) -> int | None:
    mode = ("fdd" if config is None else "tdd") if duplex is None else duplex.lower()
    if mode not in ("fdd", "tdd"):
        raise InputError(f"{duplex!r:.40} is not a duplex mode; give fdd or tdd")
    if mode == "fdd" and config is not None:
        raise InputError("--tdd-config cannot go with --duplex fdd")
    return _USUAL_TDD_CONFIG if mode == "tdd" and config is None else config


def _signed_hz(text: str) -> float:
    size = text.strip().removeprefix("-")
    try:
        hz = 0.0 if re.fullmatch(r"\+?0+\.?0* ?[km]?(hz)?", size.lower()) else parse_hz(size)
    except InputError:
        raise InputError(f"{text!r:.40} is not an offset; write it like 500, 7.5k or -20k") from None
    return -hz if text.strip().startswith("-") else hz


def _write(scene: "Scene", out: Path, lap_s: float) -> None:
    from rich.console import Console

    from sdr_pws.simulate import write_sigmf

    if str(out) == "-" or out.is_dir():
        raise InputError(f"{str(out)!r} is no name for a recording; give one such as alert")
    cell, rate_hz, center_hz = scene.cells[0], scene.tuning.rate_hz, scene.tuning.center_hz or 0
    distance_hz, half_width_hz = abs(cell.carrier_hz - center_hz + scene.cfo_hz), cell.prb * 90e3
    if distance_hz - half_width_hz >= rate_hz / 2:
        raise InputError(
            f"a radio at {format_hz(center_hz)} and {format_hz(rate_hz, 'S/s')} would see nothing of the cell at "
            f"{format_hz(cell.carrier_hz)}; check --freq, --center and --offset"
        )

    interrupt = Interrupt()
    with interrupt.caught(), Console(stderr=True).status("Simulating") as status:

        def progress(written_s: float) -> None:
            if interrupt.stop.is_set():
                raise typer.Exit(128 + (interrupt.signal_number or 0))
            status.update(f"Simulating: {written_s:.1f} of {scene.duration_s:g} s")

        path = write_sigmf(scene, out, progress)

    if distance_hz + half_width_hz > rate_hz / 2:
        print("Part of the cell is out of view. A higher --rate would show it all.", file=sys.stderr)
    if scene.duration_s < lap_s:
        print(f"The recording may lack segments: the warning takes {lap_s:g} s to send once.", file=sys.stderr)
    size_mb = path.with_suffix(".sigmf-data").stat().st_size / 1e6
    print(
        f"Simulated {scene.duration_s:g} s at {format_hz(rate_hz, 'S/s')} ({size_mb:,.1f} MB). "
        "Never radiate it; read it with `sdr-pws decode`:",
        file=sys.stderr,
    )
    print(one_line(str(path)))
