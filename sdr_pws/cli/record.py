"""`sdr-pws record`."""

import math
import sys
import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sdr_pws.cli import radio_options
from sdr_pws.cli.interrupts import Interrupt
from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line
from sdr_pws.units import format_hz, parse_hz

if TYPE_CHECKING:
    from sdr_pws.sources.radio import LiveRadio
    from sdr_pws.sources.sigmf_writer import SigmfWriter
    from sdr_pws.sources.stream import SampleBlock

_WIDEST_CELL_HZ = 18.015e6
_CLIPPED_SHARE = 0.01


def record(
    out: Annotated[Path, typer.Argument(metavar="NAME", help="Writes NAME.sigmf-data and NAME.sigmf-meta.")],
    freq: radio_options.Freq = None,
    earfcn: radio_options.Earfcn = None,
    rate: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="Sample rate. Default: enough for a 20 MHz cell, or the radio's highest."),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop after this much signal. Default: at Ctrl-C.")
    ] = None,
    device: radio_options.Device = None,
    gain: radio_options.Gain = None,
    antenna: radio_options.Antenna = None,
    ppm: radio_options.Ppm = 0.0,
    bias_tee: radio_options.BiasTee = False,
) -> None:
    """Record a radio's samples as SigMF, for `decode` or any other tool.

    Example:
      sdr-pws record --freq 739M --duration 10 cell
    """
    from sdr_pws.sources.sigmf_writer import sigmf_paths
    from sdr_pws.sources.stream import Tuning, check_rate

    center_hz = radio_options.center_from(freq, earfcn)
    rate_hz = None if rate is None else check_rate(parse_hz(rate), "--rate")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError("--duration must be above 0 seconds")
    if str(out) == "-" or out.is_dir():
        raise InputError(f"{str(out)!r} is no name for a recording; give one such as cell")
    if not out.parent.is_dir():
        raise InputError(f"the folder {str(out.parent)!r} does not exist; make it, or give another name")
    if taken := next((path for path in sigmf_paths(out) if path.exists()), None):
        raise InputError(f"{str(taken)!r} exists already; remove it, or give another name")

    interrupt = Interrupt()
    with closing(radio_options.radio_from(device, gain, antenna, ppm, bias_tee)) as radio, interrupt.caught():
        radio.tune(Tuning(rate_hz or radio.rate_for(_WIDEST_CELL_HZ), center_hz))
        _record(radio, out, duration or math.inf, interrupt.stop)


def _record(radio: "LiveRadio", out: Path, duration_s: float, stop: threading.Event) -> None:
    from rich.console import Console

    from sdr_pws.sources.sigmf_writer import SigmfWriter

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    writer: SigmfWriter | None = None
    kept_s, gaps, clipped = 0.0, 0, False
    with ExitStack() as stack:
        status = stack.enter_context(console.status("Waiting for samples"))
        for block in radio.blocks():
            for _, message in radio.take_notices():
                console.print(one_line(message))
            rate_hz, left_s = block.tuning.rate_hz, duration_s - block.t
            if left_s * rate_hz < len(block.samples):
                block = replace(block, samples=block.samples[: max(0, round(left_s * rate_hz))])
            if len(block.samples):
                if writer is None:
                    writer = SigmfWriter(out, block, description="An LTE downlink", hardware=radio.name)
                    stack.callback(writer.close)
                    console.print(f"Recording {_describe(block)}. Ctrl-C stops it and keeps the file.")
                gaps += bool(block.gap and kept_s)
                _write(writer, block)
                kept_s = writer.sample_count / rate_hz
                status.update(f"{kept_s:.1f} s")
                if not clipped and (clipped := _is_clipped(block)):
                    console.print("The signal is clipping; lower --gain.")
            if stop.is_set() or (duration_s - block.end_t) * rate_hz <= 0.5:
                break
    if writer is None:
        raise InputError("the radio gave no samples, so nothing was written")
    losses = f" with {gaps} gap{'s' * (gaps > 1)}" if gaps else ""
    print(f"Recorded {kept_s:.2f} s{losses} ({writer.data_path.stat().st_size / 1e6:,.1f} MB):", file=sys.stderr)
    print(one_line(str(writer.meta_path)))


def _write(writer: "SigmfWriter", block: "SampleBlock") -> None:
    kept = f"what came before is kept in {str(writer.data_path)!r}"
    if not writer.fits(block):
        raise InputError(f"the radio came back at another rate or sample type; {kept}")
    try:
        writer.write(block)
    except OSError as error:
        raise InputError(f"cannot write the recording: {error.strerror}; {kept}") from None


def _describe(block: "SampleBlock") -> str:
    rate_hz = block.tuning.rate_hz
    per_second = f"{rate_hz * 2 * block.samples.itemsize / 1e6:.1f} MB a second"
    return f"{format_hz(block.tuning.center_hz or 0)} at {format_hz(rate_hz, 'S/s')}, {per_second}"


def _is_clipped(block: "SampleBlock") -> bool:
    from sdr_pws.sources.stream import SAMPLE_LEVELS

    zero, full_scale = SAMPLE_LEVELS[block.samples.dtype]
    return bool((abs(block.samples[::64].astype(float) - zero) >= 0.985 * full_scale).mean() > _CLIPPED_SHARE)
