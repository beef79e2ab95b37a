"""One run of `decode` or `listen`: the receiver's events, through the handset, to every output that was asked for."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from functools import partial

from sdr_pws.cli.expect import Expectation
from sdr_pws.cli.gps_options import track_from
from sdr_pws.cli.interrupts import Interrupt
from sdr_pws.cli.options import Options
from sdr_pws.cli.startup import started_quickly
from sdr_pws.errors import InputError
from sdr_pws.events import Event, NoticeEvent
from sdr_pws.field.position import with_position
from sdr_pws.handset import Handset, load_settings, with_alerts
from sdr_pws.outputs import Output
from sdr_pws.pipeline import checked_pcis, checked_seconds, position_from
from sdr_pws.safetext import one_line

LIVE_STATUS_INTERVAL_S = 60.0

Stage = Callable[[Iterable[Event]], Iterable[Event]]


class Session:
    """Checks the options when it is made, so that a mistake is told before any source is opened.

    `stages` change the stream ahead of the handset, and `outputs` get what comes out of it, in their order.
    """

    def __init__(self, options: Options, *, live: bool, store_by_default: bool = False) -> None:
        if options.detail and not options.json:
            raise InputError("--detail adds events to --json; give both")
        if options.web_port is not None and not options.web:
            raise InputError("--web-port is the port of --web; give both")
        self.options, self.live = options, live
        self.pcis = checked_pcis(options.pci or ())
        interval_s = LIVE_STATUS_INTERVAL_S if live and options.status_interval is None else options.status_interval
        self.status_interval_s = checked_seconds(interval_s or None, "a --status-interval")
        if options.gps is not None and options.location is not None:
            raise InputError("give --gps or --location, not both")
        track = track_from(options.gps, options.gps_offset, options.gps_max_gap)
        self.position = position_from(track or options.location)
        self.live_gps = None if track else options.gps
        self.expectation = Expectation(options.expect or ())
        self.handset = Handset(
            load_settings(
                options.settings,
                profile=options.profile,
                languages=options.language,
                opt_in=options.opt_in,
                opt_out=options.opt_out,
            )
        )
        self.interrupt = Interrupt()
        self.stages: list[Stage] = []
        self.outputs: list[Output] = [self.expectation]
        self._store_by_default = store_by_default
        self._notices: deque[tuple[str, str]] = deque(maxlen=100)
        self._closers = ExitStack()

    def add(self, output: Output) -> None:
        """The output is closed however the run ends."""
        self.outputs.append(output)
        self._closers.callback(output.close)

    def notify(self, code: str, message: str) -> None:
        """Put a NoticeEvent into the stream. Safe from any thread."""
        self._notices.append((code, message))

    def run(self, receive: Callable[[], Iterable[Event]], source: str) -> None:
        """Open the outputs, and hand them the events of `receive()`. `source` names the recording or radio."""
        if not self.options.web:
            self._feed_outputs(receive, source)
            return
        from sdr_pws.outputs.web import WebPage

        with closing(WebPage(self.handset, live=self.live, source=source, port=self.options.web_port)) as page:
            self.outputs.append(page)
            print(f"The page is at {page.url}", file=sys.stderr)
            self._feed_outputs(receive, source)
            # A recording is often read before anyone could open its page.
            if not self.live and not self.interrupt.stop.is_set():
                _wait_for_interrupt(f"The page stays at {page.url} until you press Ctrl-C.")

    def _feed_outputs(self, receive: Callable[[], Iterable[Event]], source: str) -> None:
        try:
            with self._closers, self.interrupt.caught():
                self._open(source)
                self._open_display()
                events: Iterable[Event] = with_position(started_quickly(receive), self.position)
                for stage in self.stages:
                    events = stage(events)
                for event in self._with_notices(with_alerts(events, self.handset)):
                    for output in self.outputs:
                        output.handle(event)
        finally:
            for _, message in list(self._notices):  # Those that came after the summary.
                print(f"sdr-pws: {one_line(message)}", file=sys.stderr)

    def _open(self, source: str) -> None:
        """Each option's output or stage. Imports wait until here, as most runs need few of them."""
        options = self.options
        if self.live_gps is not None:
            from sdr_pws.field.live import LivePosition

            self.position = self._closers.enter_context(closing(LivePosition(self.live_gps)))
        if options.gsmtap is not None:
            from sdr_pws.outputs.gsmtap import GsmtapFeed

            self.add(GsmtapFeed(options.gsmtap, self.notify))
        if options.command is not None:
            from sdr_pws.outputs.command import CommandFeed

            self.add(CommandFeed(options.command, self.notify))
        if options.mqtt is not None:
            from sdr_pws.outputs.mqtt import MqttFeed

            self.add(MqttFeed(options.mqtt, options.sensor, self.notify))
        if options.pcap is not None:
            from sdr_pws.outputs.gsmtap import PcapFeed

            self.add(PcapFeed(options.pcap, self.notify, append=self.live))
        if options.store is not None or self._store_by_default:
            self._open_store(source)

    def _open_store(self, source: str) -> None:
        from sdr_pws.outputs.store import StoreOutput

        options, on_problem = self.options, partial(self.notify, "store")
        try:
            store = StoreOutput(
                options.store, sensor=options.sensor, source=source, live=self.live, on_problem=on_problem
            )
        except InputError as error:
            if options.store is not None:
                raise
            on_problem(f"Nothing will be stored, as the {error}. Give --store or --no-store.")
            return
        self.add(store)
        self.handset.restore(store.past_alerts())

    def _open_display(self) -> None:
        """Last, so that an event is already stored when a closed pipe ends the run."""
        if sys.stderr.isatty() and not (self.options.detail and sys.stdout.isatty()):
            from sdr_pws.outputs.progress import ProgressLine

            self.add(ProgressLine(sys.stderr, live=self.live))
        if self.options.json:
            from sdr_pws.outputs.jsonl import JsonLines

            self.add(JsonLines(sys.stdout, detail=self.options.detail))
        else:
            from sdr_pws.outputs.console import ConsoleOutput

            self.add(ConsoleOutput(live=self.live))

    def _with_notices(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            while self._notices:
                code, message = self._notices.popleft()
                yield NoticeEvent(t=event.t, utc=event.utc, code=code, message=message)
            yield event


def _wait_for_interrupt(message: str) -> None:
    interrupt = Interrupt()
    with interrupt.caught():
        sys.stdout.flush()
        print(message, file=sys.stderr)
        while not interrupt.stop.is_set():  # Waiting on `stop` could hold the lock that the signal's handler needs.
            time.sleep(0.1)
