"""Ctrl-C and SIGTERM as a request to stop, so that the summary still comes."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# How long the receiver gets to notice. It cannot while it waits on a silent pipe.
GRACE_S = 5


class Interrupt:
    """`stop` is set by the first signal, and `signal_number` is that signal."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self.signal_number: int | None = None

    @contextmanager
    def caught(self) -> Iterator[None]:
        """A second signal, or the end of GRACE_S, raises KeyboardInterrupt."""
        with ExitStack() as restore:
            for name in ("SIGINT", "SIGTERM", "SIGALRM"):
                if number := getattr(signal, name, None):
                    restore.callback(signal.signal, number, signal.signal(number, self._on_signal))
            restore.callback(_set_alarm, 0)
            yield

    def _on_signal(self, number: int, frame: object) -> None:
        if self.signal_number is not None:
            raise KeyboardInterrupt
        self.signal_number = number
        self.stop.set()
        _set_alarm(GRACE_S)


def _set_alarm(seconds: int) -> None:
    if hasattr(signal, "alarm"):
        signal.alarm(seconds)
