"""What one cell gave in each second, and whether any other warning can have been sent in it."""

from typing import Any

from sdr_pws.events import MeasurementEvent, WarningId
from sdr_pws.receiver.ledger import Ledger

INTERVAL_S = 1.0
_SHORTEST_S = 0.002
_MOST_UNINFORMED_SHARE = 0.2


class Measurements:
    """Remembers the ledger's totals at `start_t`, where the interval under way began."""

    def __init__(self, ledger: Ledger, start_t: float) -> None:
        self.start_t, self._ledger = start_t, ledger
        self._blocks_read = self._blocks_failed = self._windows_unread = self._unaccounted = 0
        self._uninformed_s = 0.0

    def resume(self, t: float) -> None:
        self.start_t, self._uninformed_s = t, self._ledger.informed.holes(t).total_s

    def is_due(self, t: float) -> bool:
        return t // INTERVAL_S > self.start_t // INTERVAL_S

    def tell(self, t: float, quality: dict[str, Any], blocks_failed: int, timing_is_sure: bool) -> None:
        """End the interval at `t`. `blocks_failed` is the total so far."""
        ledger, windows, duration_s = self._ledger, self._ledger.windows, t - self.start_t
        if duration_s < _SHORTEST_S:
            return
        uninformed_s, unread = ledger.informed.holes(t).total_s, windows.scheduled - windows.read
        informed = uninformed_s - self._uninformed_s < _MOST_UNINFORMED_SHARE * duration_s
        all_read = ledger.every_message_read and unread <= self._windows_unread
        conclusive = informed and timing_is_sure and all_read and ledger.unaccounted == self._unaccounted
        ledger.emit(
            MeasurementEvent,
            t,
            duration_s=round(duration_s, 6),
            frequency_hz=ledger.frequency_hz,
            blocks_read=ledger.blocks_read - self._blocks_read,
            blocks_failed=max(blocks_failed - self._blocks_failed, 0),
            on_air=tuple(WarningId(sib=s, message_id=m, serial_number=n) for s, m, n in ledger.on_air),
            conclusive=conclusive,
            **ledger.identity,
            **quality,
        )
        ledger.on_air.clear()
        self.start_t, self._uninformed_s, self._windows_unread = t, uninformed_s, unread
        self._blocks_read, self._blocks_failed, self._unaccounted = (
            ledger.blocks_read,
            blocks_failed,
            ledger.unaccounted,
        )
        if conclusive:
            ledger.listened(t, duration_s)
