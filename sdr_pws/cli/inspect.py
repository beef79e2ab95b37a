"""`sdr-pws inspect`."""

import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from sdr_pws.cli import radio_options
from sdr_pws.cli.interrupts import Interrupt
from sdr_pws.cli.options import Rate
from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line
from sdr_pws.units import parse_hz

if TYPE_CHECKING:
    from sdr_pws.events import Event


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Any recording that decode takes.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write .html or .png. Default: the recording's name with .html, here.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace that file if it exists.")] = False,
    pci: Annotated[int | None, Option(metavar="N", help="Show this cell. Default: the one read furthest.")] = None,
    at: Annotated[
        float | None, Option(metavar="SECONDS", help="Look closely from this time. Default: where most was read.")
    ] = None,
    duration: Annotated[float | None, Option(metavar="SECONDS", help="Read only this much. Default: all.")] = None,
    rate: Rate = None,
    freq: Annotated[str | None, Option(metavar="HZ", help="The frequency that the radio was tuned to.")] = None,
    earfcn: radio_options.Earfcn = None,
    sample_format: Annotated[
        str | None, Option("--format", metavar="TYPE", help="cu8, ci8, ci16 or cf32. Default: worked out for you.")
    ] = None,
) -> None:
    """Plot each stage of a recording, as far as it decodes.

    From the spectrum to the warning's bytes, field by field. It needs matplotlib: pip install matplotlib.

    Examples:
      sdr-pws inspect captures/wpas-1m4.sigmf-meta --out page.html
      sdr-pws inspect capture.cu8 --rate 2.4M --pci 301 --at 12 --out stages.png
    """
    from rich.console import Console

    from sdr_pws.events import NoticeEvent, ProgressEvent
    from sdr_pws.inspection import page, words
    from sdr_pws.inspection.figures import require_matplotlib
    from sdr_pws.inspection.run import Choices, inspect_recording
    from sdr_pws.outfile import check_path
    from sdr_pws.sources.recording import open_recording

    require_matplotlib()
    choices = Choices(pci, at, duration)
    rate_hz = None if rate is None else parse_hz(rate)
    center_hz = None if freq is None and earfcn is None else radio_options.center_from(freq, earfcn)
    interrupt = Interrupt()
    with closing(open_recording(file, rate_hz=rate_hz, center_hz=center_hz, sample_format=sample_format)) as recording:
        path = (out or Path(f"{'stdin' if file == '-' else Path(file).stem}.html")).expanduser()
        if path.resolve() == Path(file).expanduser().resolve():
            raise InputError(f"{str(path)!r} is the recording itself; write to another file")
        check_path(path, page.SUFFIXES, replace=force)
        with Console(stderr=True).status("Reading") as status:

            def show(event: "Event") -> None:
                if isinstance(event, ProgressEvent):
                    status.update(f"Reading: {event.t:.1f} s. Ctrl-C plots what has been read.")
                elif isinstance(event, NoticeEvent) and event.code == "compiling":
                    status.update(event.message)

            with interrupt.caught():
                inspection = inspect_recording(recording, file, choices, interrupt.stop, show)
            status.update("Plotting")
            page.write_page(inspection, path, replace=force)

    for step in words.steps(inspection):
        print(f"{'ok' if step.passed else 'FAILED':<7}{step.name:<12}{one_line(step.words)}")
    print(one_line(words.verdict(inspection)), flush=True)
    print(one_line(f"Wrote {path}."), file=sys.stderr)
    if interrupt.signal_number:
        raise typer.Exit(128 + interrupt.signal_number)
