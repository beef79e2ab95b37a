"""Reads all that one cell broadcasts: SIB1 for ever, each SI message that it schedules, and the flags of paging."""

from collections.abc import Iterable

from sdr_pws.receiver.budget import Budget
from sdr_pws.receiver.ledger import Ledger, global_identity
from sdr_pws.receiver.paging import PagingReader
from sdr_pws.receiver.view import View
from sdr_pws.receiver.windows import SIB1, UNSCHEDULED, Block, MessageReader, Pattern
from sdr_pws.rrc.decode import decode_bcch
from sdr_pws.rrc.messages import RrcError, Sib1
from sdr_pws.rrc.schedule import window_at

# How long SIB1 is awaited before every subframe is read without it. A warning needs it to name its network,
# and a narrow radio may have to retune for it.
_PATIENCE_MS, _NARROW_PATIENCE_MS = 300, 2000
# Below these, reading every subframe costs much and finds nothing, and so does reading messages that hold no warning.
_UNSCHEDULED_SINR_DB, _OTHER_MESSAGES_SINR_DB = -3.0, -5.0


class BroadcastReader:
    """`warning_readers` read the messages that SIB1 lists a warning in. Without `frames_sure` the SFN may be wrong."""

    def __init__(self, view: View, ledger: Ledger, budget: Budget, combining: bool) -> None:
        self.view, self._ledger, self._budget, self._combining = view, ledger, budget, combining
        self.frames_sure = True
        first_index = view.tracker.first_index
        self.sib1_reader = self._reader(SIB1, first_index)
        self.warning_readers: list[MessageReader] = []
        self._scheduled: dict[Pattern, MessageReader] = {}
        self._unscheduled: MessageReader | None = self._reader(UNSCHEDULED, first_index)
        self._paging = PagingReader(view, first_index)
        self._sib1_index = self._changed_index = self._resumed_index = self._read_until = first_index
        self._earlier_sib1: Sib1 | None = None

    def resume(self, view: View, frames_sure: bool) -> None:
        """Go on with the same cell after its timing has jumped."""
        view.sib1, view.sib2 = self.view.sib1, self.view.sib2
        self.view = self._paging.view = view
        self.frames_sure, first_index = frames_sure, view.tracker.first_index
        self._sib1_index, self._resumed_index = min(self._sib1_index, first_index), first_index
        if not frames_sure and not self._unscheduled:
            self._unscheduled = self._reader(UNSCHEDULED, first_index)
        for reader in (self.sib1_reader, *self._scheduled.values(), *filter(None, [self._unscheduled])):
            reader.view = view
            # The warnings' windows that fell in the break are gone over, so that they count as unread.
            reader.restart(min(first_index, self._read_until) if reader in self.warning_readers else first_index)

    def advance(self, until: int, final: bool = False) -> None:
        """Read the subframes before `until`. With `final`, no more will follow on from them."""
        for block in self.sib1_reader.advance(until, final):
            self._take([block], self.sib1_reader)
        if self._unscheduled:
            self._read_unscheduled(self._unscheduled, until, final)
        # Segments that came before SIB1 had shown that this is still the same cell could not join the earlier ones.
        if final or not self._ledger.identity_doubted or until > self._resumed_index + _PATIENCE_MS:
            self._read_scheduled(self._scheduled.values(), until, final)
            self._read_until = until
        for index, flags in self._paging.advance(until):
            self._ledger.paging(self.view.tracker.time_of(index), flags)

    def _reader(self, pattern: Pattern, first_index: int) -> MessageReader:
        return MessageReader(self.view, pattern, first_index, self._budget, self._combining)

    def _read_unscheduled(self, reader: MessageReader, until: int, final: bool) -> None:
        """A warning may have passed before the first SIB1, under a schedule that we never saw."""
        tracker = self.view.tracker
        patience_ms = _NARROW_PATIENCE_MS if self.view.is_narrow and not self.view.sib1 else _PATIENCE_MS
        if self.view.sib1 and self.frames_sure:
            until, final, self._unscheduled = self._changed_index, True, None
        elif until < tracker.first_index + patience_ms and not final:
            return
        if tracker.meter.sinr_db > _UNSCHEDULED_SINR_DB:
            reader.guessing = self._unscheduled is not None
            self._take(reader.advance(until, final), reader)
        else:
            reader.restart(until)

    def _read_scheduled(self, readers: Iterable[MessageReader], until: int, final: bool) -> None:
        for reader in readers:
            if self.frames_sure and (reader.guessing or self.view.tracker.meter.sinr_db > _OTHER_MESSAGES_SINR_DB):
                self._take(reader.advance(until, final), reader)
            else:
                reader.restart(until)

    def _take(self, blocks: Iterable[Block], reader: MessageReader) -> None:
        for block in blocks:
            index, t = block.index_ms, self.view.tracker.time_of(block.index_ms)
            try:
                message = decode_bcch(block.data)
            except RrcError:
                self._ledger.malformed(t, may_be_warning=reader.guessing)
                continue
            if isinstance(message, Sib1):
                if reader is self.sib1_reader and index >= self._sib1_index:
                    self._ledger.block(t, index, block.data)
                    self._take_sib1(message, index, t)
            elif self._ledger.block(t, index, block.data):
                if message.sib2 and (index > self._changed_index or not self._earlier_sib1):
                    self.view.sib2 = message.sib2
                off_schedule = {
                    segment.sib for segment in message.segments if self._is_off_schedule(segment.sib, index)
                }
                self._ledger.system_information(t, message, off_schedule)

    def _take_sib1(self, sib1: Sib1, index: int, t: float) -> None:
        if sib1 != (before := self.view.sib1):
            self._read_scheduled(self._scheduled.values(), self._sib1_index, final=False)
            if before and global_identity(before) != global_identity(sib1):
                # Without a break to show where the other cell began, the time since the last SIB1 may be either's.
                self._sib1_index = self._resumed_index if self._ledger.identity_doubted else index
                self._scheduled, self.view.sib2 = {}, None
            elif before and before.value_tag != sib1.value_tag:
                self.view.sib2 = None  # what it reserved for MBSFN may now carry broadcasts
            self._earlier_sib1, self._changed_index, self.view.sib1 = before, index, sib1
            self._reschedule(sib1, index)
            if sib1.warning_sibs:
                self._paging.attend(index)
        self._ledger.sib1(t, sib1, self.warning_readers)
        self._sib1_index = index

    def _reschedule(self, sib1: Sib1, index: int) -> None:
        """The change came at some time since SIB1 was last read, so that time is read under both schedules."""
        tracker, before = self.view.tracker, self._scheduled
        first_index = max(self._sib1_index, tracker.index_at(tracker.history.start_t))
        self._scheduled, listed = {}, dict[MessageReader, tuple[int, ...]]()
        for place, entry in enumerate(sib1.schedule):
            period = 10 * entry.period_frames
            pattern = Pattern(place * sib1.si_window_ms % period, period, range(sib1.si_window_ms))
            reader = self._scheduled.get(pattern) or before.pop(pattern, None) or self._reader(pattern, first_index)
            self._scheduled[pattern] = reader
            listed[reader] = listed.get(reader, ()) + entry.warning_sibs
        for reader, sibs in listed.items():
            if set(sibs) - set(reader.warning_sibs):
                reader.start_afresh(first_index)
            elif reader.warning_sibs and not sibs:
                self._read_scheduled([reader], index, final=False)
            reader.warning_sibs, reader.guessing = sibs, bool(sibs)
        self.warning_readers = [reader for reader, sibs in listed.items() if sibs]
        self._read_scheduled(before.values(), index, final=True)

    def _is_off_schedule(self, sib: int, index: int) -> bool:
        """Whether the SIB1 that was surely in force gives this SIB no window here."""
        if not self.view.sib1 or not self.frames_sure or index > self._sib1_index + 2 * SIB1.period:
            return False
        in_force = [self.view.sib1]
        if index < self._changed_index - self._changed_index % SIB1.period:
            if not self._earlier_sib1:
                return False
            in_force.append(self._earlier_sib1)
        return not any(
            (window := window_at(sib1, index)) and sib in sib1.schedule[window.entry].sibs for sib1 in in_force
        )
