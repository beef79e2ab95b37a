"""Runs the user's command for each presented alert."""

import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import suppress

from sdr_pws.errors import InputError
from sdr_pws.events import AlertEvent, Event
from sdr_pws.outputs.feed import Feed, Notify
from sdr_pws.outputs.jsonl import to_json

TIMEOUT_S = 60.0
MAX_WAITING = 100
_STDERR = 2


class CommandFeed(Feed):
    """The shell gets the command exactly as the user wrote it. The alert is one line of JSON on its standard input.

    Commands run one at a time. What they print goes to standard error, so that it cannot spoil `--json`.
    """

    def __init__(self, command: str, notify: Notify, *, timeout_s: float = TIMEOUT_S) -> None:
        # A mistyped name should show now, and not weeks later when an alert comes.
        words = command.split() or [""]
        if re.fullmatch(r"[\w./ -]*", command) and not shutil.which(words[0]):
            raise InputError(f"--exec: {words[0]!r} is not a program that can be run; check its path and permissions")
        self._command, self._timeout_s = command, timeout_s
        super().__init__("--exec", notify, capacity=MAX_WAITING, patience_s=timeout_s + 5)

    def wants(self, event: Event) -> bool:
        return isinstance(event, AlertEvent) and event.presented

    def deliver(self, event: Event, sequence: int) -> None:
        # Its own session, so that Ctrl-C lets it finish and a timeout reaches its children.
        with subprocess.Popen(
            self._command, shell=True, stdin=subprocess.PIPE, stdout=_STDERR, start_new_session=True
        ) as process:
            line: bytes | None = f"{to_json(event)}\n".encode()
            deadline_s = time.monotonic() + self._timeout_s
            while process.returncode is None:
                with suppress(subprocess.TimeoutExpired):
                    process.communicate(line, timeout=0.2)
                line = None
                if process.returncode is None and (time.monotonic() > deadline_s or self.abandoned.is_set()):
                    _kill(process)
                    raise TimeoutError(f"the command did not end in time ({self._timeout_s:g} s), and was stopped")
        if process.returncode:
            raise ChildProcessError(f"the command ended with status {process.returncode}")

    def finish(self) -> None:
        """Each command has ended by now."""


def _kill(process: subprocess.Popen[bytes]) -> None:
    if hasattr(os, "killpg"):
        os.killpg(process.pid, signal.SIGKILL)
    else:
        process.kill()
