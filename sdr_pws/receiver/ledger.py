"""Turns one cell's messages into events, and keeps the account on which its verdict rests."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import asdict, fields
from typing import Any

from sdr_pws import events
from sdr_pws.cbs.reassembly import Reassembler
from sdr_pws.cbs.warning import Segment
from sdr_pws.phy.cell import SUBFRAMES_PER_SFN_CYCLE
from sdr_pws.receiver.lives import MAX_LIVES, Lives
from sdr_pws.receiver.spans import Spans
from sdr_pws.receiver.windows import MessageReader, WindowCounts
from sdr_pws.rrc.messages import WARNING_SIBS, PagingFlags, Sib1, SystemInformation

# SIB1 holds for 80 ms. It is taken to hold this long to each side, since a warning is listed for many SI periods.
SIB1_REACH_S = 0.32
# Paging's flags are told again after this long without them.
_PAGING_MEMORY_S = 10.0
# Cells that take turns under one PCI, whose warnings are remembered so that they are not told twice.
_MOST_NAMESAKES = 4


def global_identity(sib1: Sib1) -> tuple[str, int]:
    """TS 36.300 8.2. A cell that changes its tracking area, or the networks that share it, is still the same."""
    return sib1.plmns[0], sib1.cell_id


class Ledger:
    """Events go to `tell`. `informed` is the time in which SIB1 was known, and the caller clears `on_air`.

    `paged_t` is when paging last announced a warning. `unaccounted` counts signs of one that the windows do not show.
    `identity_doubted` is set when the cell has been away, since what comes next may be another with the same PCI.
    """

    def __init__(self, pci: int, cell_index: int, start_t: float, tell: Callable[[events.Event], None]) -> None:
        self.frequency_hz: float | None = None
        self.last_sib1: Sib1 | None = None
        self.sib1_t = -math.inf
        self.informed = Spans(start_t)
        self.sibs_scheduled: set[int] = set()
        self.sibs_read: set[int] = set()
        self.blocks_read = self.warnings = self.malformed_warnings = self.unaccounted = 0
        self.paged_t: float | None = None
        self.on_air: dict[tuple[int, int, int], None] = {}
        self.progress_t = -math.inf
        self._cell: dict[str, Any] = {"pci": pci, "cell_index": cell_index}
        self._tell = tell
        self._reassembler, self._lives = Reassembler(), Lives()
        self._counts: list[WindowCounts] = []
        self._counted_sibs: list[tuple[int, ...]] = []
        self._sibs_looked_for: set[int] = set()
        self._retired = WindowCounts()
        self._recent_blocks: deque[tuple[int, bytes]] = deque(maxlen=64)
        self._paged: dict[str, float] = {}
        self.identity_doubted = self._identified = False
        self._namesakes: dict[tuple[str, int], Reassembler] = {}
        self._earlier_partials: list[events.PartialWarning] = []

    def emit(self, kind: type[events.Event], t: float, **values: Any) -> None:
        self._tell(kind(t=t, **self._cell, **values))

    @property
    def identity(self) -> dict[str, Any]:
        sib1 = self.last_sib1
        return {"plmns": sib1.plmns if sib1 else (), "tac": sib1 and sib1.tac, "cell_id": sib1 and sib1.cell_id}

    @property
    def windows(self) -> WindowCounts:
        """Of all the messages that have been listed with a warning."""
        return _summed([self._retired, *self._counts])

    @property
    def every_message_read(self) -> bool:
        """Whether each message that is listed with a warning has had a window read."""
        return all(counts.read for counts in self._counts)

    @property
    def sibs_never_looked_for(self) -> set[int]:
        """The warning SIBs that have been listed, and of which no window was ever read."""
        return self.sibs_scheduled.intersection(WARNING_SIBS) - self._sibs_looked_for - self._sibs_with_a_window_read()

    def block(self, t: float, index: int, data: bytes, channel: str = "bcch") -> bool:
        """Whether the block is new, and not the same subframe read again."""
        if (index, data) in self._recent_blocks:
            return False
        self._recent_blocks.append((index, data))
        self.blocks_read += channel == "bcch"
        sfn, subframe = divmod(index % SUBFRAMES_PER_SFN_CYCLE, 10)
        where = {"sfn": sfn, "subframe": subframe, "frequency_hz": self.frequency_hz}
        self.emit(events.BlockEvent, t, channel=channel, data=data, **where)
        return True

    def malformed(self, t: float, may_be_warning: bool) -> None:
        if may_be_warning and not self.malformed_warnings:
            message = f"PCI {self._cell['pci']} sent a block whose CRC holds but which is no valid RRC message."
            self._tell(events.NoticeEvent(t=t, code="malformed", message=message))
        self.malformed_warnings += may_be_warning
        self.unaccounted += may_be_warning

    def sib1(self, t: float, sib1: Sib1, warning_readers: list[MessageReader]) -> None:
        self.informed.add(t - SIB1_REACH_S, t + SIB1_REACH_S)
        if self.identity_doubted and not self._identified:  # what came before the break may be any cell's
            self._reassembler.drop_unfinished()
        self.sib1_t, self.identity_doubted, self._identified = t, False, True
        counts = [reader.counts for reader in warning_readers]
        if sib1 is self.last_sib1 and all(a is b for a, b in zip(counts, self._counts, strict=False)):
            return
        self._sibs_looked_for |= self._sibs_with_a_window_read()
        self._counted_sibs = [reader.warning_sibs for reader in warning_readers]
        dropped = [old for old in self._counts if not any(old is new for new in counts)]
        self._retired, self._counts = _summed([self._retired, *dropped]), counts
        before, self.last_sib1 = self.last_sib1, sib1
        if sib1 == before:
            return
        if before and global_identity(before) != global_identity(sib1):
            self._change_cell(t, before, sib1)
        self.sibs_read.add(1)
        self.sibs_scheduled.update(sib for entry in sib1.schedule for sib in entry.sibs)
        self.emit(
            events.Sib1Event,
            t,
            **self.identity,
            band=sib1.band,
            value_tag=sib1.value_tag,
            si_window_ms=sib1.si_window_ms,
            schedule=tuple(events.ScheduledMessage(sibs=e.sibs, period_ms=10 * e.period_frames) for e in sib1.schedule),
            warning_sibs=sib1.warning_sibs,
        )
        self._emit_timings(t, self._lives.scheduled(t, sib1.warning_sibs))

    def system_information(self, t: float, message: SystemInformation, off_schedule_sibs: set[int]) -> None:
        self.sibs_read.update(message.sibs)
        if message.segments and self.identity_doubted:
            self._reassembler.drop_unfinished()
            self.identity_doubted = self._identified = False
        for segment in message.segments:
            self._segment(t, segment, segment.sib in off_schedule_sibs)

    def paging(self, t: float, flags: PagingFlags) -> None:
        raised = [name for name, is_set in asdict(flags).items() if is_set]
        if any(t - self._paged.get(name, -math.inf) > _PAGING_MEMORY_S for name in raised):
            self.emit(events.PagingEvent, t, **asdict(flags))
        self._paged.update(dict.fromkeys(raised, t))
        sibs = (10, 11) * flags.etws + (12,) * flags.cmas
        self._lives.paged(t, sibs)
        if sibs:
            listed = self.last_sib1.warning_sibs if self.last_sib1 else ()
            self.paged_t = t
            self.unaccounted += not any(sib in sibs for sib in (*listed, *(key[0] for key in self.on_air)))

    def listened(self, t: float, duration_s: float) -> None:
        """For this long, no warning could have been on the air unheard."""
        periods = (
            [entry.period_frames for entry in self.last_sib1.schedule if entry.warning_sibs] if self.last_sib1 else []
        )
        self._emit_timings(t, self._lives.listened(duration_s, max(periods, default=0) / 100))

    def end_lives(self, t: float) -> None:
        self._emit_timings(t, self._lives.end())

    def partials(self, t: float) -> list[events.PartialWarning]:
        now = [events.PartialWarning(**asdict(partial)) for partial in self._reassembler.partials(t)]
        return (self._earlier_partials + now)[-MAX_LIVES:]

    def _change_cell(self, t: float, before: Sib1, sib1: Sib1) -> None:
        self.end_lives(t)
        self._earlier_partials = self.partials(t)
        self._reassembler.drop_unfinished()
        self._namesakes[global_identity(before)] = self._reassembler
        self._reassembler, self._lives = self._namesakes.pop(global_identity(sib1), Reassembler()), Lives()
        if len(self._namesakes) > _MOST_NAMESAKES:
            del self._namesakes[next(iter(self._namesakes))]

    def _sibs_with_a_window_read(self) -> set[int]:
        return {
            sib for sibs, counts in zip(self._counted_sibs, self._counts, strict=True) if counts.read for sib in sibs
        }

    def _segment(self, t: float, segment: Segment, off_schedule: bool) -> None:
        key = {"sib": segment.sib, "message_id": segment.message_id, "serial_number": segment.serial_number}
        life = self._lives.heard(t, segment)
        life.off_schedule |= off_schedule
        self.on_air[segment.sib, segment.message_id, segment.serial_number] = None
        warning = self._reassembler.add(segment, t)
        if life.copies[segment.number] == 1:
            self.progress_t, received = t, tuple(sorted(life.copies))
            missing = tuple(number for number in range(received[-1]) if number not in life.copies)
            self.emit(
                events.SegmentEvent, t, **key, received=received, missing=missing, segment_count=life.segment_count
            )
            self._emit_timings(t, self._lives.end(keep=MAX_LIVES))
        if life.complete_t is None and (warning or len(life.copies) == life.segment_count):
            life.complete_t = life.last_seen_t
        if warning:
            self.warnings += 1
            content = {field.name: getattr(warning, field.name) for field in fields(warning)}
            self.emit(events.WarningEvent, life.last_seen_t, **content, **self.identity, off_schedule=life.off_schedule)

    def _emit_timings(self, t: float, timings: Iterable[dict[str, Any]]) -> None:
        for timing in timings:
            self.emit(events.WarningTimingEvent, t, **timing)


def _summed(counts: list[WindowCounts]) -> WindowCounts:
    return WindowCounts(*map(sum, zip(*((c.scheduled, c.read, c.failed) for c in counts), strict=True)))
