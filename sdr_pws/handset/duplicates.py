"""Which warnings a handset has had already (TS 23.041 8.2 and 9.4.1.2.1)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from sdr_pws.cbs.serial import SerialNumber
from sdr_pws.events import WarningEvent
from sdr_pws.handset.profile import Profile

MAX_RECORDS = 2000
# How far back a geo-fencing trigger reaches, and an update is known as one.
RECENT_S = 24 * 3600

_SCOPE_PLMN, _SCOPE_TRACKING_AREA = 1, 2
_UPDATE_NUMBER = 0x000F


@dataclass(eq=False)
class Record:
    """A warning that passed duplicate detection at `t`. That is negative for one of an earlier run."""

    warning: WarningEvent
    t: float
    earlier_run: bool = False
    update: bool = False
    outside_area: bool = False


class Records:
    """The latest warnings. Repeats are not recorded, so the window runs from the first reception."""

    def __init__(self) -> None:
        self._records: deque[Record] = deque(maxlen=MAX_RECORDS)

    def add(self, record: Record) -> None:
        new = record.warning
        for old in self.withheld(new.message_id, new.serial_number, record.t):
            if old.warning.plmns[:1] == new.plmns[:1]:
                old.outside_area = False  # or a trigger would present one warning twice
        self._records.append(record)

    def original(self, warning: WarningEvent, t: float, profile: Profile) -> Record | None:
        """The record of which this warning is a duplicate."""
        for record in self._within(t, profile.duplicate_window_s, warning.message_id):
            old = record.warning
            if (
                old.serial_number == warning.serial_number
                and (old.sib == 10) == (warning.sib == 10)
                and _same_place(old, warning, same_run=not record.earlier_run)
                and (old.text == warning.text or not profile.duplicate_compares_text)
                and (profile.duplicates_survive_restart or not record.earlier_run)
            ):
                return record
        return None

    def is_update(self, warning: WarningEvent, t: float) -> bool:
        """Whether an earlier warning differs from this one only in its update number."""
        return any(
            0 < record.warning.serial_number ^ warning.serial_number <= _UPDATE_NUMBER
            and record.warning.sib == warning.sib
            and record.warning.plmns[:1] == warning.plmns[:1]
            for record in self._within(t, RECENT_S, warning.message_id)
        )

    def withheld(self, message_id: int, serial_number: int, t: float) -> list[Record]:
        """Those that a trigger has the handset check again."""
        recent = self._within(t, RECENT_S, message_id)
        return [record for record in recent if record.outside_area and record.warning.serial_number == serial_number]

    def _within(self, t: float, window_s: float, message_id: int) -> Iterator[Record]:
        return (old for old in reversed(self._records) if old.warning.message_id == message_id and t - old.t < window_s)


def _same_place(old: WarningEvent, new: WarningEvent, *, same_run: bool) -> bool:
    """Whether both came from within the geographical scope of their serial number."""
    if same_run and (old.pci, old.cell_index) == (new.pci, new.cell_index) and not (old.plmns and new.plmns):
        return True  # one cell, heard before its SIB1 was
    if old.plmns[:1] != new.plmns[:1]:
        return False
    scope = SerialNumber.from_int(new.serial_number).scope
    if scope == _SCOPE_PLMN:
        return True
    if new.tac is None:
        return same_run and (old.pci, old.cell_index) == (new.pci, new.cell_index)
    return old.tac == new.tac and (scope == _SCOPE_TRACKING_AREA or old.cell_id == new.cell_id)
