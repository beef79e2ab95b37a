"""Consumers of the event stream."""

from typing import Protocol

from sdr_pws.events import Event


class Output(Protocol):
    """Is handed every event, the detail ones too, in order and on the receiver's thread."""

    def handle(self, event: Event) -> None: ...

    def close(self) -> None: ...
