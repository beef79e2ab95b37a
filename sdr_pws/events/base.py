"""What all events have in common."""

from dataclasses import dataclass, fields, is_dataclass
from datetime import UTC, datetime
from typing import Any, ClassVar


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something learnt at `t` seconds from the first sample; `utc` is that instant where the source gives it."""

    event: ClassVar[str]
    # Frequent events, for displays and feeds. They are left out of `--json` and of the API unless asked for.
    detail: ClassVar[bool] = False

    t: float
    utc: datetime | None = None

    def to_dict(self) -> dict[str, Any]:
        """The event as `--json` prints it: bytes as hexadecimal, times as ISO 8601 in UTC."""
        return {"event": self.event, "t": self.t, **plain(self)}


@dataclass(frozen=True, kw_only=True)
class CellScopedEvent(Event):
    """An event of one cell. `cell_index` tells apart, within a run, cells that share a PCI on different carriers."""

    pci: int
    cell_index: int = 0


def plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    return value
