"""`--expect`: an exit status that says whether a warning came."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import typer

from sdr_pws.errors import InputError
from sdr_pws.events import Event, SummaryEvent, WarningEvent

EXIT_NOT_RECEIVED = 3
_NUMBER = re.compile(r"[0-9]{1,5}|0x[0-9a-f]{1,4}", re.IGNORECASE)


def parse_identifiers(texts: Iterable[str], option: str) -> tuple[int, ...]:
    """Message identifiers, in decimal or with 0x, and with commas between them."""
    identifiers = []
    for word in (word.strip() for text in texts for word in text.split(",")):
        if not _NUMBER.fullmatch(word) or (number := int(word, 16 if "x" in word.lower() else 10)) > 0xFFFF:
            raise InputError(f"{option} {word!r:.40} is not a message identifier; give 0 to 65535, such as 4370")
        identifiers.append(number)
    return tuple(dict.fromkeys(identifiers))


class Expectation:
    """An output that remembers which of the expected warnings have not come whole."""

    def __init__(self, texts: Iterable[str]) -> None:
        self._missing = list(parse_identifiers(texts, "--expect"))
        self._summary: SummaryEvent | None = None

    def handle(self, event: Event) -> None:
        if isinstance(event, WarningEvent) and event.message_id in self._missing:
            self._missing.remove(event.message_id)
        elif isinstance(event, SummaryEvent):
            self._summary = event

    def close(self) -> None:
        """There is nothing to release."""

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Round a run: one that would end with status 0 ends with EXIT_NOT_RECEIVED if a warning is missing."""
        try:
            yield
        except BrokenPipeError:
            if not self._missing:
                raise
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if self._missing:
            print(f"sdr-pws: {self._failure()}", file=sys.stderr)
            raise typer.Exit(EXIT_NOT_RECEIVED)

    def _failure(self) -> str:
        cells = self._summary.cells if self._summary else ()
        if any(part.message_id in self._missing for cell in cells for part in cell.incomplete):
            doubt = ", though some of its segments did"
        elif self._summary is None:
            doubt = " before the output was closed"
        elif not cells or any(cell.verdict == "inconclusive" for cell in cells):
            doubt = ", but reception was too poor to rule it out"
        else:
            doubt = ""
        return f"expected warning {' and '.join(map(str, self._missing))} did not come{doubt}"
