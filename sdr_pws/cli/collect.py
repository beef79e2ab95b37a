"""`sdr-pws collect`."""

import sys
import time
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sdr_pws.cli.interrupts import Interrupt
from sdr_pws.safetext import one_line

if TYPE_CHECKING:
    from sdr_pws.field.collector import Message


def collect(
    mqtt: Annotated[
        str, typer.Option(metavar="URL", help="The sensors' broker: mqtt[s]://[USER:PASSWORD@]HOST[:PORT][/PREFIX].")
    ],
    store: Annotated[Path, typer.Option(metavar="DB", help="Keep their events in this SQLite file.")],
) -> None:
    """Gather the events of many receivers from an MQTT broker, until Ctrl-C.

    Each receiver runs `listen --mqtt URL --sensor NAME`. Repeats and malformed messages are counted and left out.

    Example:
      sdr-pws collect --mqtt mqtt://localhost --store fleet.db
    """
    from sdr_pws.events import WarningEvent
    from sdr_pws.field.collector import Collector
    from sdr_pws.outputs.broker import parse_broker
    from sdr_pws.outputs.store import Store
    from sdr_pws.outputs.wording import counted, warning_name

    sensors: set[str] = set()

    def tell(sentence: str) -> None:
        print(one_line(sentence), file=sys.stderr)

    def show(message: "Message") -> None:
        if message.sensor not in sensors:
            sensors.add(message.sensor)
            tell(f"Sensor {message.sensor} is sending.")
        if isinstance(event := message.event, WarningEvent):
            text = f": {event.text}" if event.text else ""
            print(one_line(f"{message.sensor}: {warning_name(event)} from PCI {event.pci}{text}"), flush=True)

    broker, interrupt = parse_broker(mqtt), Interrupt()
    with (
        Store(store) as opened,
        interrupt.caught(),
        closing(Collector(broker, opened, interrupt.stop, tell, show)) as collector,
    ):
        while not interrupt.stop.is_set():  # Waiting on `stop` could hold the lock that the signal's handler needs.
            time.sleep(0.1)
    if collector.failure:
        raise collector.failure
    counts = collector.counts
    tell(
        f"Took {counted(counts['stored'], 'event')} from {counted(len(sensors), 'sensor')}; "
        f"left out {counts['repeated']} repeated and {counts['malformed']} malformed."
    )
