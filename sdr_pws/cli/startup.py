"""Keeps the garbage collector out of start-up, where it would walk numba's and pycrate's tables again and again."""

import gc
from collections.abc import Callable, Iterable, Iterator

from sdr_pws.events import Event, NoticeEvent

_STARTED_S = 0.3


def started_quickly(receive: Callable[[], Iterable[Event]]) -> Iterator[Event]:
    gc.disable()
    try:
        for event in receive():
            if not gc.isenabled() and event.t > _STARTED_S:
                gc.freeze()
                gc.enable()
            elif isinstance(event, NoticeEvent) and event.code == "compiling":
                gc.enable()  # the compiler does make garbage
            yield event
    finally:
        gc.enable()
