"""A line on a terminal's standard error that shows that work goes on. It leaves no trace."""

import time
from typing import TextIO

from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeRemainingColumn

from sdr_pws.events import Event, ProgressEvent, SegmentEvent, SummaryEvent, WarningEvent
from sdr_pws.outputs import wording
from sdr_pws.outputs.console import PlainConsole

_REDRAW_S = 0.2


class ProgressLine:
    """Comes before the outputs that print: it makes way for each event that they may show, and returns later."""

    def __init__(self, terminal: TextIO, *, live: bool = False) -> None:
        bar = [] if live else [BarColumn(bar_width=20), TaskProgressColumn(), TimeRemainingColumn()]
        self._progress = Progress(
            SpinnerColumn("line"),
            *bar,
            TextColumn("{task.description}", markup=False),
            console=PlainConsole(terminal),
            transient=True,
            refresh_per_second=1 / _REDRAW_S,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._progress.add_task("Starting", total=None)
        self._verb = "Listening:" if live else "Read"
        self._assembling = ""
        self._drawn_s = time.monotonic()
        self._progress.start()

    def handle(self, event: Event) -> None:
        if isinstance(event, SegmentEvent):
            count = f"{len(event.received)} of {event.segment_count or '?'}"
            whole = len(event.received) == event.segment_count
            self._assembling = "" if whole else f"; {event.message_id}: segment {count}"
        elif isinstance(event, WarningEvent | SummaryEvent):
            self._assembling = ""
        if not event.detail:
            self.close()
        elif isinstance(event, ProgressEvent) and time.monotonic() - self._drawn_s >= _REDRAW_S:
            self._drawn_s = time.monotonic()
            self._progress.update(
                self._task,
                description=f"{self._verb} {wording.duration(event.t)}{self._assembling}",
                total=None if event.fraction is None else 1.0,
                completed=event.fraction,
            )
            self._progress.start()

    def close(self) -> None:
        if self._progress.live.is_started:
            self._progress.stop()
