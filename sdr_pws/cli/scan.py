"""`sdr-pws scan`."""

import re
import shlex
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from sdr_pws.cli import radio_options
from sdr_pws.cli.interrupts import Interrupt
from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line
from sdr_pws.units import parse_hz

if TYPE_CHECKING:
    from sdr_pws.events import Event
    from sdr_pws.receiver.scan import Range, ScanCell, ScanSummary

_LOWEST_HZ, _HIGHEST_HZ = 1e6, 7.2e9
_HEADINGS = ("MHz", "Band", "PCI", "Operator", "Width", "SINR", "RSRP", "Warning scheduled")


def scan(
    country: Annotated[
        str | None, typer.Option(metavar="NAME", help="Scan the bands in common use there: CA, or Canada.")
    ] = None,
    band: Annotated[list[str] | None, typer.Option(metavar="N,N", help="LTE bands, such as 12,13.")] = None,
    freq: Annotated[
        list[str] | None, typer.Option(metavar="LOW-HIGH", help="A range of frequencies, such as 729M-756M.")
    ] = None,
    device: radio_options.Device = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="Sample rate. Default: enough for a 20 MHz cell, or the radio's highest."),
    ] = None,
    gain: radio_options.Gain = None,
    antenna: radio_options.Antenna = None,
    ppm: radio_options.Ppm = 0.0,
    bias_tee: radio_options.BiasTee = False,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object for each cell, then a summary.")] = False,
) -> None:
    """Find the LTE cells near you, and the command that listens to one.

    Ctrl-C ends the scan and shows what has been found.

    Examples:
      sdr-pws scan --country Canada
      sdr-pws scan --band 12,13
      sdr-pws scan --freq 791M-821M --device rtl_tcp://127.0.0.1:1234
    """
    from sdr_pws.sources.stream import check_rate

    ranges = _ranges_from(country, band or [], freq or [])
    rate_hz = None if rate is None else check_rate(parse_hz(rate), "--rate")
    given = {"--device": device, "--rate": rate, "--gain": gain, "--antenna": antenna, "--ppm": ppm and f"{ppm:g}"}
    kept = [word for name, value in given.items() if value for word in (name, str(value))] + ["--bias-tee"] * bias_tee

    interrupt = Interrupt()
    with closing(radio_options.radio_from(device, gain, antenna, ppm, bias_tee)) as radio, interrupt.caught():
        from sdr_pws import jit
        from sdr_pws.outputs.jsonl import JsonLines
        from sdr_pws.receiver.scan import describe, merged, scan_cells

        if jit.needs_compiling():
            print("Compiling the receiver, which takes about half a minute, once.", file=sys.stderr)
        found = scan_cells(radio, ranges, rate_hz=rate_hz, stop=interrupt.stop)
        with closing(_with_progress(found, describe(merged(ranges)))) as events:
            if as_json:
                output = JsonLines(sys.stdout)
                for event in events:
                    output.handle(event)
            else:
                _show(events, kept)


def _ranges_from(country: str | None, bands: list[str], freqs: list[str]) -> list["Range"]:
    from sdr_pws.sources.bands import band, country_bands

    chosen = [] if country is None else country_bands(country)
    for word in re.findall(r"[^\s,;]+", " ".join(bands)):
        if not (number := re.fullmatch(r"[bB]?([0-9]{1,3})", word)):
            raise InputError(f"{word!r:.40} is not an LTE band; write --band 12,13, or for frequencies use --freq")
        chosen.append(band(int(number[1])))
    ranges = [(each.low_hz, each.high_hz) for each in chosen]
    ranges += [_range_from(text) for text in ",".join(freqs).split(",") if text.strip()]
    if not ranges:
        raise InputError("say where to look: --country CA (your own country), --band 12,13 or --freq 729M-756M")
    return ranges


def _range_from(text: str) -> "Range":
    """From `729M-756M`, `729-756M` or `739M`."""
    ends = re.split(r"\s*(?:-|–|:|\.\.|\bto\b)\s*", text.strip(), maxsplit=1)
    if not all(ends):
        raise InputError(f"{text!r:.40} is not a range; write it like 729M-756M")
    unit = re.search(r"[kmg](hz)?$", ends[-1], re.IGNORECASE)
    if unit and re.fullmatch(r"[0-9]{1,4}(\.[0-9]*)?", ends[0]):
        ends[0] += unit[0]
    low_hz, high_hz = min(map(parse_hz, ends)), max(map(parse_hz, ends))
    if low_hz < _LOWEST_HZ or high_hz > _HIGHEST_HZ:
        raise InputError(f"{text!r:.40} is not within 1 MHz to 7.2 GHz; for megahertz, write it like 729M-756M")
    return low_hz, high_hz


def _with_progress(events: Iterable["Event"], where: str) -> Generator["Event", None, None]:
    """On a terminal, a bar that makes way for whatever is printed. In a log, a line for each tenth."""
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    from sdr_pws.outputs.console import PlainConsole
    from sdr_pws.outputs.wording import counted
    from sdr_pws.receiver.scan import ScanCell, ScanProgress

    columns = BarColumn(bar_width=20), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    console, on_terminal = PlainConsole(sys.stderr), sys.stderr.isatty()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, redirect_stderr=False)
    task, cells, tenths = bar.add_task("", total=1.0), 0, -1
    try:
        for event in events:
            if not isinstance(event, ScanProgress):
                cells += isinstance(event, ScanCell)
                if on_terminal:
                    bar.stop()
                yield event
                continue
            if tenths < 0:
                print(f"Scanning {where}. Ctrl-C stops it.", file=sys.stderr)
            place = f"{event.frequency_hz / 1e6:.1f} MHz, {counted(cells, 'cell')} so far"
            if on_terminal:
                bar.update(task, completed=event.fraction, description=place)
                bar.start()
            elif int(10 * event.fraction) > tenths >= 0:
                print(f"{event.fraction:.0%}: {place}", file=sys.stderr)
            tenths = int(10 * event.fraction)
    finally:
        if on_terminal:
            bar.stop()


def _show(events: Iterator["Event"], kept_options: list[str]) -> None:
    from sdr_pws.events import NoticeEvent
    from sdr_pws.receiver.scan import ScanCell, ScanSummary

    cells, summary = [], None
    try:
        for event in events:
            if isinstance(event, ScanCell):
                cells.append(event)
            elif isinstance(event, NoticeEvent):
                print(f"Note: {one_line(event.message)}", file=sys.stderr)
            elif isinstance(event, ScanSummary):
                summary = event
    finally:  # What was found is shown even if the radio then fails.
        paragraphs = [_table(cells)] * bool(cells) + _remarks(cells, summary) + _next_step(cells, kept_options)
        if paragraphs:
            print("\n\n".join(paragraphs))


def _table(cells: list["ScanCell"]) -> str:
    rows = [_HEADINGS, *map(_row, sorted(cells, key=lambda cell: (cell.frequency_hz, -cell.rsrp_dbfs)))]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(f"{text:{side}{width}}" for text, side, width in zip(row, ">>><>>><", widths, strict=True)).rstrip()
        for row in rows
    )


def _row(cell: "ScanCell") -> tuple[str, ...]:
    sibs = ", ".join(f"SIB{sib}" for sib in cell.warning_sibs or ())
    return (
        f"{cell.frequency_hz / 1e6:.1f}",
        str(cell.band or "?"),
        str(cell.pci),
        " ".join(cell.plmns or "?"),
        f"{1.4 if cell.prb == 6 else cell.prb / 5:g} MHz",
        f"{round(cell.sinr_db)} dB",
        f"{round(cell.rsrp_dbfs)} dBFS",
        "unknown" if cell.warning_sibs is None else f"yes: {sibs}" if sibs else "no",
    )


def _remarks(cells: list["ScanCell"], summary: "ScanSummary | None") -> list[str]:
    from sdr_pws.receiver.scan import describe

    lines = []
    if any(cell.warning_sibs for cell in cells):
        lines.append("A cell may schedule a warning and send none; `listen` reads what it sends.")
    if any(cell.warning_sibs is None for cell in cells):
        lines.append("Where the operator is unknown, SIB1 was not read in the time allowed; `listen` tries for longer.")
    if summary and summary.unreached_hz:
        lines.append(f"Not scanned, since the radio does not tune there: {describe(summary.unreached_hz)}.")
    if summary and summary.interrupted:
        lines.append("The scan was stopped early" + ("." if cells else ", with no cell found."))
    elif summary and not cells:
        lines.append("No LTE cell was found. Check the antenna, move to a window, or try another --gain or --band.")
    return ["\n".join(lines)] * bool(lines)


def _next_step(cells: list["ScanCell"], kept_options: list[str]) -> list[str]:
    if not cells:
        return []
    best = max(cells, key=lambda cell: (bool(cell.warning_sibs), cell.plmns is not None, cell.sinr_db))
    which = (
        "the cell" if len(cells) == 1 else "the clearest cell" + " that schedules a warning" * bool(best.warning_sibs)
    )
    freq = f"{best.frequency_hz / 1e6:.1f}".removesuffix(".0") + "M"
    return [f"To listen to {which}:\n  {one_line(shlex.join(['sdr-pws', 'listen', '--freq', freq, *kept_options]))}"]
