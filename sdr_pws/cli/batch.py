"""`sdr-pws batch`."""

import json
import signal
import socket
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sdr_pws.cli import options
from sdr_pws.cli.gps_options import GpsMaxGap, GpsOffset, track_from
from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line
from sdr_pws.units import parse_hz

if TYPE_CHECKING:
    from sdr_pws.field.track import Track
    from sdr_pws.field.workers import Result

EXIT_SOME_FAILED = 1
_VERDICTS = {
    "warnings": "with warnings",
    "no_warnings": "with no warnings",
    "inconclusive": "inconclusive",
    "no_cell": "with no cell",
    "failed": "failed",
}


def batch(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Recordings, at any depth.")],
    store: Annotated[Path, typer.Option(metavar="DB", help="The results, and what is done so far.")] = Path("batch.db"),
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=1024, help="Files at once. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Decode on this Dask cluster, such as tcp://HOST:8786.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object for each file.")] = False,
    rate: options.Rate = None,
    sample_format: Annotated[
        str | None, typer.Option("--format", metavar="TYPE", help="Of every file. Default: worked out for each.")
    ] = None,
    gps: Annotated[Path | None, typer.Option(metavar="FILE", help="A GPX or NMEA track for all the files.")] = None,
    gps_offset: GpsOffset = None,
    gps_max_gap: GpsMaxGap = None,
    sensor: Annotated[str | None, typer.Option(metavar="NAME", help="Default: the host's name.")] = None,
) -> None:
    """Decode every recording in a folder, on all cores.

    Run it again to go on after an interruption: only new, changed and failed files are decoded. A bad file is reported
    and passed over, and the exit status is then 1. `history` and `coverage` read the results.

    Examples:
      sdr-pws batch captures --store archive.db
      sdr-pws batch /data/iq --store archive.db --scheduler tcp://head:8786
    """
    from sdr_pws.field import archive, workers
    from sdr_pws.outputs.store import Store
    from sdr_pws.outputs.wording import counted
    from sdr_pws.sources.formats import parse_format
    from sdr_pws.sources.stream import check_rate

    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    if jobs and scheduler is not None:
        raise InputError("give --jobs or --scheduler, not both: a cluster has its own number of workers")
    rate_hz = None if rate is None else check_rate(parse_hz(rate), "--rate")
    if sample_format is not None:
        parse_format(sample_format)
    track = (gps and str(gps.resolve()), gps_offset, gps_max_gap, gps and archive.stamp(gps))
    if not _track(*track) and gps:
        raise InputError("batch needs a GPX or NMEA file for --gps, not a live source")
    choices = (rate_hz, sample_format, track)
    unreadable: list[OSError] = []
    entries, others = archive.find_recordings(folder, (*choices, sensor), unreadable.append)
    for error in unreadable:
        _tell(f"The folder {error.filename} cannot be read: {error.strerror}.")
    if not entries:
        raise InputError(f"{str(folder)!r} has no recordings: no SigMF, .wav, .npy, .bin, .iq, .cu8 or the like")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Store(store) as opened:
        done = archive.stored_verdicts(opened)
        counts = Counter(done[entry.origin] for entry in entries if entry.origin in done)
        todo = {entry.path: entry for entry in entries if entry.origin not in done}
        passed = f" Passed over by their names: {counted(others, 'other file')}." if others else ""
        _tell(f"{counted(len(entries), 'recording')}, {counts.total()} done already.{passed}")
        task = partial(decode_file, *choices)
        if scheduler is None or not todo:
            results = workers.on_this_machine(task, list(todo), jobs or workers.core_count())
        else:
            results = workers.on_cluster(task, list(todo), scheduler, _tell)
        try:
            with closing(results), _progress(counts.total(), len(entries)) as show:
                for path, result in results:
                    if not isinstance(result, str):
                        archive.store_result(opened, todo[path], sensor or socket.gethostname(), result)
                    line = _line(folder / path.relative_to(folder.resolve()), result)
                    counts[line["verdict"]] += 1
                    show(json.dumps(line) if as_json else f"[{counts.total()}/{len(entries)}] {_in_words(line)}")
        except KeyboardInterrupt:
            _tell(f"Stopped after {counts.total()} of {len(entries)}. Run the same command to go on.")
            raise
    totals = ", ".join(f"{counts[verdict]} {words}" for verdict, words in _VERDICTS.items() if counts[verdict])
    _tell(f"Done: {totals}. See `sdr-pws history --store {store}`.")
    if counts["failed"] or unreadable:
        raise typer.Exit(EXIT_SOME_FAILED)


@lru_cache(maxsize=1)
def _track(path: str | None, offset_s: float | None, max_gap_s: float | None, stamp: object) -> "Track | None":
    """Read once in each worker, and again if the file's stamp changes."""
    return track_from(path, offset_s, max_gap_s)


def decode_file(rate_hz: float | None, sample_format: str | None, track: tuple[Any, ...], path: Path) -> "Result":
    """In a worker. Nothing that one file can do may end the batch."""
    from sdr_pws.api import decode
    from sdr_pws.events import NoticeEvent
    from sdr_pws.outputs.store.writers import WRITERS

    try:
        events = decode(path, rate_hz=rate_hz, sample_format=sample_format, location=_track(*track), detail=True)
        return [event for event in events if type(event) in WRITERS or isinstance(event, NoticeEvent)]
    except InputError as error:
        return str(error)
    except Exception as error:
        return f"decoding failed with {error!r:.200}"


def _line(path: Path, result: "Result") -> dict[str, Any]:
    from sdr_pws.events import NoticeEvent, SummaryEvent, WarningEvent

    events = [] if isinstance(result, str) else result
    summary = next((event for event in events if isinstance(event, SummaryEvent)), None)
    return {
        "file": str(path),
        "verdict": summary.verdict if summary else "failed",
        "message_ids": sorted({int(event.message_id) for event in events if isinstance(event, WarningEvent)}),
        "cause": summary.cause if summary else result,
        "notices": {event.code: event.message for event in events if isinstance(event, NoticeEvent)},
    }


def _in_words(line: dict[str, Any]) -> str:
    verdict, cause = line["verdict"], line["cause"]
    words = f"{verdict.replace('_', ' ')} {', '.join(map(str, line['message_ids']))}".strip()
    if cause and cause != verdict:
        words += f": {cause}" if verdict == "failed" else f" ({cause.replace('_', ' ')})"
    if unplaced := line["notices"].get("position_unknown"):
        words += f". {unplaced}"
    return one_line(f"{line['file']}: {words}")


def _tell(sentence: str) -> None:
    print(one_line(sentence), file=sys.stderr)


@contextmanager
def _progress(done: int, total: int) -> Iterator[Callable[[str], None]]:
    """A function that prints one file's result, above a bar if standard error is a terminal."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TimeRemainingColumn

    from sdr_pws.outputs.console import PlainConsole

    if not sys.stderr.isatty():
        yield partial(print, flush=True)
        return
    columns = (SpinnerColumn("line"), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    with Progress(*columns, console=PlainConsole(sys.stderr), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=total, completed=done)

        def show(line: str) -> None:
            bar.stop()
            print(line, flush=True)
            bar.advance(task)
            bar.start()

        yield show
