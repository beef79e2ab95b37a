"""One cell for the whole run, through every loss and return."""

import math
from dataclasses import replace
from typing import Any

from sdr_pws import events
from sdr_pws.phy import pilot_search
from sdr_pws.phy.cell import SUBFRAME_S, SUBFRAMES_PER_SFN_CYCLE
from sdr_pws.phy.ofdm import subcarriers_in_view
from sdr_pws.receiver.acquisition import Lock
from sdr_pws.receiver.broadcast import BroadcastReader
from sdr_pws.receiver.budget import Budget
from sdr_pws.receiver.clock import nearest_channel_hz
from sdr_pws.receiver.frames import FrameCheck
from sdr_pws.receiver.history import History
from sdr_pws.receiver.ledger import SIB1_REACH_S, Ledger
from sdr_pws.receiver.measurement import Measurements
from sdr_pws.receiver.spans import Spans
from sdr_pws.receiver.tracker import LEAST_SUBCARRIERS, Tracker
from sdr_pws.receiver.view import View, shows_middle

LOST_AFTER_S, _LOST_AFTER_RETUNE_S = 0.5, 1.5
# A cell that is back within this time, and this near to its own frame count, is surely the same one.
_SAME_CELL_S = 2.0
_REPORTED_FADE_S, _UNTOLD_DROP_S = 0.2, 0.02
_PILOT_SEARCH_INTERVAL_S = 0.15


class Follower:
    """`reader` is None while the cell is lost, and always for one that is not `wanted`: that is tracked only, so that
    the search does not find it again and again. `heard` gets the time in which a wanted cell was heard, up to
    `counted_t`.
    """

    def __init__(
        self,
        lock: Lock,
        cell_index: int,
        history: History,
        budget: Budget,
        heard: Spans,
        out: list[events.Event],
        *,
        wanted: bool,
        combining: bool,
    ) -> None:
        self.cell, self.cell_index, self.wanted = lock.cell, cell_index, wanted
        self.tracker = Tracker(history, lock.cell, lock.mirrored, lock.clock, lock.meter)
        self.tracker.advance()
        self.tracker.look_back(-math.inf)
        view = View(self.tracker)
        self._frames = FrameCheck(view, lock.mib, lock.mib_index)
        self.start_t = max(self.tracker.time_of(self.tracker.first_index), 0.0)
        self._heard_t = self.counted_t = self.start_t
        self.ledger = Ledger(lock.cell.pci, cell_index, self.start_t, out.append if wanted else lambda event: None)
        self.is_lost, self.blind_s, self.dropped_s, self._sib1s_failed = False, 0.0, 0.0, 0
        self.seen, self._places = range(lock.cell.subcarriers), list[range]()
        self.reader: BroadcastReader | None = None
        self._history, self._budget, self._heard, self._combining = history, budget, heard, combining
        self._mib, self._pilot_search_t, self._tracked_t = lock.mib, -math.inf, history.end_t
        self._measurements = Measurements(self.ledger, self.start_t)
        stretch = history.newest
        assert stretch
        self._center_known, self._first_center_hz = stretch.tuning.center_hz is not None, stretch.center_hz
        self._begin(view, same_cell=False, frames_sure=True)
        self.ledger.emit(
            events.CellEvent,
            self.start_t,
            duplex="tdd" if self.cell.tdd else "fdd",
            prb=self.cell.prb,
            ports=self.cell.ports,
            cp="extended" if self.cell.extended_cp else "normal",
            frequency_hz=self.ledger.frequency_hz,
            offset_hz=round(self.carrier_hz - stretch.center_hz),
            **self.quality,
        )

    @property
    def carrier_hz(self) -> float:
        return self.tracker.clock.fix.carrier_hz

    @property
    def is_heard(self) -> bool:
        return not self.is_lost and self.tracker.silent_from is None and self._frames.slipped_index is None

    @property
    def heard_t(self) -> float:
        return self._heard_t

    @property
    def quality(self) -> dict[str, Any]:
        """The fields of a SignalQuality."""
        meter = self.tracker.meter
        levels = {"rsrp_dbfs": meter.rsrp_dbfs, "rsrq_db": meter.rsrq_db, "sinr_db": meter.sinr_db}
        error_hz = float(round(self.carrier_hz - self._channel_hz))
        return {**{name: round(level, 1) for name, level in levels.items()}, "frequency_error_hz": error_hz}

    def advance(self, final: bool = False) -> None:
        """Track and read as far as the samples go. With `final`, no more will come."""
        if self.is_lost:
            return
        end_t, stretch = self._history.end_t, self._history.newest
        if self._frames.slipped_index is None:
            self.tracker.advance(final)
            self._read(final)
            self._tracked_t = end_t
        if self._frames.slipped_index is not None:
            if end_t - self._tracked_t > LOST_AFTER_S:
                self._lose(end_t)
        elif self.tracker.silent_from is not None and not self._find_pilots():
            retuned = stretch and self._heard_t - 0.1 < stretch.start_t > end_t - _LOST_AFTER_RETUNE_S
            if end_t - self._heard_t > LOST_AFTER_S and not retuned:
                self._lose(end_t)
        if final or self._measurements.is_due(end_t):
            self._measure(end_t)

    def relock(self, lock: Lock, frames_sure: bool = True) -> None:
        """Go on from a new lock on the same cell."""
        old, fix = self.tracker, lock.clock.fix
        if not self.is_lost:
            self._read(final=True)
        # The nearest count, but never one that was used before, as it would be if a recording were played in a loop.
        cycles = max(
            round((old.index_at(fix.t) - fix.index_ms) / SUBFRAMES_PER_SFN_CYCLE),
            math.ceil((old.index_at(min(self._heard_t, fix.t)) - 5 - fix.index_ms) / SUBFRAMES_PER_SFN_CYCLE),
        )
        fix = fix._replace(index_ms=fix.index_ms + cycles * SUBFRAMES_PER_SFN_CYCLE)
        self.tracker = Tracker(self._history, lock.cell, lock.mirrored, replace(lock.clock, fix=fix), lock.meter)
        self.tracker.advance()
        self.tracker.look_back((old.time_of(self._frames.confirmed_index) if old.doubtful else self._heard_t) - 0.01)
        view, self._mib = View(self.tracker), lock.mib
        self._frames = FrameCheck(view, lock.mib, lock.mib_index + cycles * SUBFRAMES_PER_SFN_CYCLE)
        start_t = max(self.tracker.time_of(self.tracker.first_index), self._heard_t)
        # Samples that were dropped unannounced take no time on the radio's clock, but the cell's shows them.
        jump_s = old.clock.fix.time_of(fix.index_ms) - fix.t
        same_cell = start_t - self._heard_t < _SAME_CELL_S and abs(jump_s) < _SAME_CELL_S
        reason = "cell_lost" if self.is_lost else "samples_lost" if abs(jump_s) > 2e-6 else "fade"
        self._blind(self._heard_t, start_t, reason, max(jump_s, 0.0) if same_cell else 0.0)
        self.cell, self.is_lost, self._heard_t, self.counted_t = lock.cell, False, start_t, start_t
        if not self.reader:
            self._measurements.resume(start_t)
        self._begin(view, same_cell and lock.cell == old.cell, frames_sure)

    def break_off(self, t: float) -> None:
        """The source has been away until `t`, too long for the cell's timing to hold."""
        self.advance(final=True)
        if not self.is_lost:
            self._lose(t)

    def finish(self) -> None:
        """No more will be heard of the cell."""
        self.ledger.end_lives(self._history.end_t)

    def _begin(self, view: View, same_cell: bool, frames_sure: bool) -> None:
        self._channel_hz = nearest_channel_hz(self.tracker.clock.fix, self._first_center_hz)
        self.ledger.frequency_hz = self._channel_hz if self._center_known else None
        self.ledger.identity_doubted |= frames_sure
        if self.reader and same_cell:
            self.reader.resume(view, frames_sure)
        elif self.wanted:
            self._retire_reader()
            self.reader = BroadcastReader(view, self.ledger, self._budget, self._combining)

    def _read(self, final: bool) -> None:
        tracker = self.tracker
        until = tracker.index_at(self._history.end_t)
        if tracker.silent_from is not None:
            until = tracker.silent_from
        elif not final and tracker.meter.sinr_db < 10:
            until -= 1  # a weak subframe needs the pilots of the next
        hurried = final or (self.reader is not None and self._history.end_t - self.ledger.sib1_t > SIB1_REACH_S)
        for index, mib in self._frames.advance(until, hurried):
            self.ledger.block(tracker.time_of(index), index, mib, "bch")
            if self.reader:
                self.reader.frames_sure = True
        if self._frames.slipped_index is not None:
            until, final = self._frames.slipped_index, True
        for silence in tracker.silences:
            if self.counted_t + SUBFRAME_S < (stop_t := tracker.time_of(silence.stop)) and silence.stop <= until:
                start_t = min(max(tracker.time_of(silence.start), self.counted_t), stop_t)
                self._hear(start_t)
                self._blind(start_t, stop_t, "fade")
                self._heard_t = self.counted_t = stop_t
        self._hear(tracker.time_of(until), math.inf if final else tracker.time_of(tracker.heard_index))
        if self.reader and (final or not self._frames.is_doubted):
            self.reader.advance(until, final)
            self.seen = self.reader.view.seen

    def _hear(self, t: float, surely_until_t: float = math.inf) -> None:
        """The cell was heard until `t`. What lies past the last beat may yet turn out to have been missed."""
        self._heard_t, sure_t = max(t, self.start_t), min(t, surely_until_t)
        if self.wanted and sure_t > self.counted_t:
            self._heard.add(self.counted_t, sure_t)
            self.counted_t = sure_t

    def _blind(self, start_t: float, stop_t: float, reason: str, dropped_s: float = 0.0) -> None:
        duration_s = stop_t - start_t + dropped_s
        self.blind_s, self.dropped_s = self.blind_s + duration_s, self.dropped_s + dropped_s
        # A gap or a retune in the source is told once, for all cells.
        stretch = self._history.newest
        told = stretch and start_t - 0.1 < stretch.start_t < stop_t + 0.1 and dropped_s < _UNTOLD_DROP_S
        if reason == "cell_lost" or (not told and (reason != "fade" or duration_s >= _REPORTED_FADE_S)):
            self.ledger.emit(events.BlindEvent, stop_t, start_t=start_t, duration_s=duration_s, reason=reason)

    def _find_pilots(self) -> bool:
        """Where PSS is out of view, look for the frame's start in the pilots. That leaves the SFN unsure."""
        history, stretch, fix = self._history, self._history.newest, self.tracker.clock.fix
        if not stretch or history.end_t < max(self._pilot_search_t, self._heard_t) + _PILOT_SEARCH_INTERVAL_S:
            return False
        self._pilot_search_t, start_t = history.end_t, stretch.end_t - 2 * pilot_search.DURATION_S
        offset_hz = fix.carrier_hz - stretch.center_hz
        seen = subcarriers_in_view(self.cell, offset_hz, stretch.tuning.rate_hz)
        held = history.exactly(start_t, start_t + pilot_search.DURATION_S, self.tracker.mirrored)
        if not held or len(seen) < LEAST_SUBCARRIERS or shows_middle(self.cell, seen):
            return False
        if (t := pilot_search.find_frame_start(held, self.cell, seen, offset_hz, fix.clock)) is None:
            return False
        index = 10 * round(self.tracker.index_at(t) / 10)
        if abs(fix.time_of(index) - t) < 5e-6:  # where it should be, so the tracker will hear it by itself
            return False
        clock = replace(self.tracker.clock, fix=fix._replace(index_ms=index, t=t), time_variance=1e-12, covariance=0.0)
        self.relock(
            Lock(self.cell, self._mib, index, self.tracker.mirrored, clock, self.tracker.meter), frames_sure=False
        )
        return True

    def _lose(self, t: float) -> None:
        self._read(final=True)
        self._measure(self._heard_t)
        self._frames.view = View(self.tracker)  # a lost cell keeps no grid
        self._retire_reader()
        self.is_lost = True
        self.ledger.emit(events.CellLostEvent, t, last_heard_t=self._heard_t)

    def _retire_reader(self) -> None:
        if self.reader:
            self._sib1s_failed += self.reader.sib1_reader.counts.failed
            self._places = self.needed_places
        self.reader = None

    @property
    def blocks_failed(self) -> int:
        current = self.reader.sib1_reader.counts.failed if self.reader else 0
        return self._sib1s_failed + current + self.ledger.windows.failed

    @property
    def needed_places(self) -> list[range]:
        """The subcarriers in which SIB1 and the warnings have been granted."""
        if not self.reader:
            return self._places
        return [place for reader in (self.reader.sib1_reader, *self.reader.warning_readers) for place in reader.places]

    def _measure(self, t: float) -> None:
        if self.reader:
            timing_is_sure = self.reader.frames_sure and t - self._heard_t < SIB1_REACH_S
            self._measurements.tell(t, self.quality, self.blocks_failed, timing_is_sure)
