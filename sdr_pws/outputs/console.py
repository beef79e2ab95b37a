"""Events for a person to read. Whatever came from the air is made printable, and is never taken for markup."""

import sys
from typing import TextIO

from rich import box
from rich.console import Console, Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from sdr_pws import events
from sdr_pws.events.base import CellScopedEvent
from sdr_pws.outputs import wording
from sdr_pws.safetext import one_line, printable

_MAX_WIDTH = 100
_MAX_WARNINGS_REMEMBERED = 256
_VERDICT_STYLES = {"warnings": "bold red", "no_warnings": "bold green"}


class PlainConsole(Console):
    """A console that takes no string for markup, and leaves a closed pipe to its caller."""

    def __init__(self, file: TextIO) -> None:
        super().__init__(file=file, markup=False, emoji=False, highlight=False)

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def _labelled(rows: list[tuple[str, str]], indent: int = 0) -> Table:
    table = Table.grid(padding=(0, 2, 0, 0))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(overflow="fold")
    for label, words in rows:
        table.add_row(" " * indent + label, Text(one_line(words)))
    return table


class ConsoleOutput:
    """Results go to `out` and notices to `err`. Lines are timed by the clock if `live`, and else by the recording."""

    def __init__(self, out: TextIO | None = None, err: TextIO | None = None, *, live: bool = False) -> None:
        self._out, self._err = PlainConsole(out or sys.stdout), PlainConsole(err or sys.stderr)
        self._live = live
        self._warnings: dict[tuple[int | None, ...], events.WarningEvent] = {}
        self._said_of_cell: dict[int, tuple[str, str]] = {}

    def handle(self, event: events.Event) -> None:
        match event:
            case events.CellEvent():
                self._cell_line(event, wording.cell_found(event))
            case events.Sib1Event():
                self._sib1(event)
            case events.PagingEvent():
                self._cell_line(event, wording.paging(event))
            case events.WarningEvent():
                self._warning(event)
            case events.AlertEvent():
                self._alert(event)
            case events.WarningTimingEvent() if event.stopped:
                self._cell_line(event, wording.timing(event))
            case events.CellLostEvent():
                self._cell_line(event, "is lost; still looking for it", "yellow")
            case events.BlindEvent():
                subject = "Blind" if event.pci is None else f"Blind to cell {event.pci}"
                self._line(event, subject, wording.blind(event), "yellow")
            case events.StatusEvent():
                self._line(event, "Status:", wording.status(event), "dim")
            case events.NoticeEvent():
                self._line(event, "Note:", one_line(event.message), "yellow", self._err)
            case events.SummaryEvent():
                self._summary(event)

    def close(self) -> None:
        """Everything is written as it comes."""

    def _clock(self, event: events.Event) -> str:
        return f"{event.utc.astimezone():%b %d %H:%M:%S}" if self._live and event.utc else f"{event.t:6.2f} s"

    def _line(self, event: events.Event, subject: str, words: str, style: str = "", to: Console | None = None) -> None:
        console, clock = to or self._out, self._clock(event)
        text = Text.assemble((subject, "bold"), " ", printable(words), style=style)
        if not console.is_terminal:  # A log is searched line by line, so nothing is wrapped.
            console.print(f"{clock}  " + text.plain.replace("\n", "\n" + " " * (len(clock) + 2)), soft_wrap=True)
            return
        row = Table.grid(padding=(0, 2, 0, 0))
        row.add_column(style="dim", no_wrap=True)
        row.add_column(overflow="fold")
        row.add_row(clock, text)
        console.print(row)

    def _cell_line(self, event: CellScopedEvent, words: str, style: str = "") -> None:
        self._line(event, f"Cell {event.pci}", words, style)

    def _print(self, renderable: RenderableType) -> None:
        self._out.print(renderable, width=min(self._out.width, _MAX_WIDTH))

    def _panel(self, title: str, body: str, facts: list[tuple[str, str]], colour: str, frame: box.Box) -> None:
        heading = Text(one_line(title), style=f"bold {colour}")
        content = Group(heading, Text(), Text(printable(body).strip(), overflow="fold"), Text(), _labelled(facts))
        self._print(Panel(content, box=frame, border_style=colour, padding=(0, 2)))

    def _sib1(self, sib1: events.Sib1Event) -> None:
        """Only what has changed is said again."""
        now = (wording.identity(sib1), wording.warning_schedule(sib1))
        for words, before in zip(now, self._said_of_cell.get(sib1.cell_index, ("", "")), strict=True):
            if words != before:
                self._cell_line(sib1, words)
        self._said_of_cell[sib1.cell_index] = now

    def _warning(self, warning: events.WarningEvent) -> None:
        self._warnings[warning.cell_index, warning.sib, warning.message_id, warning.serial_number] = warning
        if len(self._warnings) > _MAX_WARNINGS_REMEMBERED:
            del self._warnings[next(iter(self._warnings))]
        words = f"broadcasts {wording.warning_name(warning)}"
        if warning.off_schedule:
            words += ", outside the window that SIB1 gives it"
        if warning.trigger:
            words += (
                f", which has handsets check the area of {wording.counted(len(warning.trigger.references), 'alert')}"
            )
        self._cell_line(warning, words)
        unreadable = [("Warning", warning.error, warning.data), ("Area", warning.area_error, warning.area_data)]
        for part, error, data in unreadable:
            if error:
                facts = [("Reason", error), ("Length", wording.counted(len(data), "octet"))]
                self._panel(f"{part} that cannot be read", data.hex(" "), facts, "yellow", box.ROUNDED)

    def _alert(self, alert: events.AlertEvent) -> None:
        warning = self._warnings.get((alert.cell_index, alert.sib, alert.message_id, alert.serial_number))
        if not alert.presented and (not alert.text or (alert.reason == "duplicate" and self._was_shown(alert))):
            self._line(alert, "Not presented:", one_line(alert.explanation), "dim")
            return
        clock = f"{alert.utc.astimezone():%Y-%m-%d %H:%M:%S %Z}" if alert.utc else f"{alert.t:.2f} s into the signal"
        facts = [("Received", alert.timestamp or clock)]
        kind = (warning.etws_type if warning else None) or alert.alert_class
        kind = "national" if kind == "presidential" else kind  # The class has its old US name in every country.
        about = [
            f"{alert.message_id}" + (f" ({kind.replace('_', ' ')})" if kind else ""),
            wording.serial(alert.serial_number),
        ]
        facts.append(("Message", ", ".join(about)))
        if alert.language:
            facts.append(("Language", alert.language))
        if warning and warning.area:
            facts.append(("Area", wording.area(warning)))
        decision = ("Presented as an update" if alert.update else "Presented") if alert.presented else "Withheld"
        facts.append(("Handset", f"{decision} (profile {alert.profile}). {alert.explanation}"))
        if alert.presented:
            self._panel(alert.title, alert.text or "", facts, "red", box.HEAVY)
        else:
            self._panel(f"Not presented: {alert.title}", alert.text or "", facts, "blue", box.ROUNDED)

    def _was_shown(self, alert: events.AlertEvent) -> bool:
        """A duplicate's text may differ from the first one's, or the first may have come in an earlier run."""
        return sum(warning.text == alert.text for warning in self._warnings.values()) > 1

    def _summary(self, summary: events.SummaryEvent) -> None:
        for cell in summary.cells:
            facts = [("Signal", wording.quality(cell)), *wording.cell_facts(cell)]
            if cell.advice and cell.advice != summary.advice:
                facts.append(("Inconclusive", cell.advice))
            self._print(Text.assemble((f"\nCell {cell.pci}", "bold"), ": ", wording.cell_heading(cell)))
            self._print(_labelled(facts, indent=2))
        heading, rest = wording.verdict(summary)
        self._print(Text.assemble("\n", (heading, _VERDICT_STYLES.get(summary.verdict, "bold yellow")), rest))
        if summary.advice:
            self._print(Text(one_line(summary.advice)))
