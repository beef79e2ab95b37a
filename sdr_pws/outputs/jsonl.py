"""Events as JSON Lines."""

import json
import math
from typing import Any, TextIO

from sdr_pws.events import Event


def to_json(event: Event, **extra: Any) -> str:
    """One line of printable ASCII, so valid in any encoding and harmless in a terminal. NaN and infinity are null."""
    return json.dumps(_finite(event.to_dict() | extra), allow_nan=False)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    if hasattr(value, "item"):  # One of numpy's numbers.
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


class JsonLines:
    """Writes each event as it comes, and flushes it. The frequent ones are left out unless `detail` is set."""

    def __init__(self, stream: TextIO, *, detail: bool = False) -> None:
        self._stream, self._detail = stream, detail

    def handle(self, event: Event) -> None:
        if self._detail or not event.detail:
            self._stream.write(to_json(event) + "\n")
            self._stream.flush()

    def close(self) -> None:
        """The stream is the caller's."""
