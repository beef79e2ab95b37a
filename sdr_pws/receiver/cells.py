"""The receiver proper: blocks of samples in, events out. Files and radios take the same path through it."""

from datetime import datetime, timedelta
from operator import attrgetter

from sdr_pws import events
from sdr_pws.receiver import verdict
from sdr_pws.receiver.acquisition import Lock
from sdr_pws.receiver.budget import Budget
from sdr_pws.receiver.follower import Follower
from sdr_pws.receiver.history import MAX_SPAN_S, History
from sdr_pws.receiver.rate import PROBE_SAMPLES, find_rate
from sdr_pws.receiver.search import MAX_CELLS, Search
from sdr_pws.receiver.spans import Spans
from sdr_pws.receiver.tracker import Tracker
from sdr_pws.sources.stream import SampleBlock

MAX_CELLS_REMEMBERED = 512
_SAME_CHANNEL_HZ = 90e3
_SURE_SINR_DB = -6.0
_CLIPPING_NOTICE_INTERVAL_S = 600.0


class Receiver:
    """Call `add` with each block, and `step` as often as events are wanted. Events come in the order of their times."""

    def __init__(self, pcis: tuple[int, ...] = (), combining: bool = True) -> None:
        self.history = History()
        self.search = Search(self.history, self._trackers, self._adopt)
        self.followers: list[Follower] = []
        self._pcis, self._combining = pcis, combining
        self._budget, self._heard = Budget(self.history), Spans(0.0)
        self.active: list[Follower] = []
        self._cell_count = self._forgotten_warnings = 0
        self._forgotten_doubt: list[events.CellReport] = []
        self._out: list[events.Event] = []
        self._told_t = self._gap_s = self._clipping_t = self._sampled_t = 0.0
        self._gap: str | None = None
        self._utc: tuple[float, datetime] | None = None
        self._noticed: set[str] = set()

    def add(self, block: SampleBlock) -> None:
        if block.t > self.history.end_t + MAX_SPAN_S:  # The history is about to go, and no one need wade through a gap.
            self.search.drop_acquisitions()
            for follower in self.active:
                follower.break_off(block.t)
        self._gap = self._gap or block.gap
        if self._gap and len(block.samples):
            self._end_gap(block.t)
            self.search.wake()
        if len(block.samples):
            self._sampled_t = block.end_t
        if block.utc:
            self._utc = block.t, block.utc
        self.history.add(block)

    def notice(self, code: str, message: str) -> None:
        self._out.append(events.NoticeEvent(t=self._told_t, code=code, message=message))

    def tell(self, event: events.Event) -> None:
        self._out.append(event)

    def step(self, final: bool = False) -> None:
        """Work through the samples that have been added. With `final`, no more will come."""
        for follower in self.active:
            was_heard, was_doubtful = follower.is_heard, follower.tracker.doubtful
            follower.advance()
            # A weak cell's MIB often goes unconfirmed, which is no news.
            doubted = follower.tracker.doubtful and not was_doubtful and follower.tracker.meter.sinr_db > _SURE_SINR_DB
            if doubted or (was_heard and not follower.is_heard) or follower.tracker.meter.noise_has_risen():
                self.search.wake()
        self.search.advance(final)
        if final:
            for follower in self.active:
                follower.advance(final=True)
            for follower in self.followers:
                follower.finish()
            if self._gap:
                self._end_gap(self.history.end_t)
        self.active = [follower for follower in self.active if not follower.is_lost]
        if self.history.clipped_share > verdict.CLIPPED_SHARE and self.history.end_t >= self._clipping_t:
            self._clipping_t = self.history.end_t + _CLIPPING_NOTICE_INTERVAL_S
            self.notice("clipped", f"{self.history.clipped_share:.0%} of the samples are clipped; lower the gain.")

    def take_events(self) -> list[events.Event]:
        """What was learnt by going back over the history is told at the time that had been reached."""
        taken = []
        for event in sorted(self._out, key=attrgetter("t")):
            self._told_t = t = max(round(event.t, 6), self._told_t)
            # No one else has the event yet, and this is far cheaper than a copy.
            object.__setattr__(event, "t", t)
            if self._utc:
                object.__setattr__(event, "utc", self._utc[1] + timedelta(seconds=t - self._utc[0]))
            taken.append(event)
        self._out.clear()
        return taken

    def status(self) -> events.StatusEvent:
        reports = self._reports()
        warnings = self._forgotten_warnings + sum(report.warnings for report in reports)
        return events.StatusEvent(
            t=self.history.end_t, cells=tuple(reports), warnings=warnings, blind_s=self._blind_s()
        )

    def summary(self, interrupted: bool, rate_may_be_wrong: bool) -> events.SummaryEvent:
        status, end_t = self.status(), self.history.end_t
        if status.warnings:
            outcome = {"verdict": "warnings"}
        elif status.cells:
            outcome = verdict.overall([*status.cells, *self._forgotten_doubt], self._heard.holes(end_t), end_t)
        else:
            others = sorted({follower.cell.pci for follower in self.followers})
            true_rate_hz = self._true_rate_hz() if rate_may_be_wrong and not others else None
            doubt = verdict.no_cell(self.history, self.search.unproven_pci, others, true_rate_hz)
            outcome = {"verdict": "no_cell", "cause": doubt.cause, "advice": doubt.advice}
        totals = {"cells": status.cells, "warnings": status.warnings, "blind_s": status.blind_s}
        return events.SummaryEvent(t=end_t, interrupted=interrupted, **totals, **outcome)  # type: ignore[arg-type]

    def _reports(self) -> list[events.CellReport]:
        return [verdict.cell_report(follower, self.history) for follower in self.followers if follower.wanted]

    def _blind_s(self) -> float:
        """The time in which no cell was heard. Before there is any cell, that in which no samples came."""
        if not any(follower.wanted for follower in self.followers):
            return round(self._gap_s + self.history.end_t - self._sampled_t, 3)
        heard = [follower.counted_t for follower in self.active if follower.wanted and follower.is_heard]
        holes = self._heard.holes(max(heard, default=self.history.end_t))
        dropped_s = max(follower.dropped_s for follower in self.followers)  # which the radio's clock never counted
        return round(max(holes.total_s, self._gap_s) + dropped_s, 3)

    def _true_rate_hz(self) -> float | None:
        if not (stretch := self.history.newest):
            return None
        start_t = max(stretch.start_t, self.history.start_t, stretch.end_t - PROBE_SAMPLES / stretch.tuning.rate_hz)
        samples = self.history.exactly(start_t, stretch.end_t, mirrored=False)
        rate_hz = find_rate(samples.values, stretch.tuning.center_hz) if samples else None
        return None if rate_hz == stretch.tuning.rate_hz else rate_hz

    def _end_gap(self, t: float) -> None:
        reason, self._gap = self._gap, None
        duration_s = max(t - self._sampled_t, 0.0)
        if reason and reason != "retune":
            self._gap_s += duration_s
            self.tell(events.BlindEvent(t=t, start_t=self._sampled_t, duration_s=duration_s, reason=reason))

    def _trackers(self) -> list[Tracker]:
        return [follower.tracker for follower in self.active if follower.is_heard]

    def _adopt(self, lock: Lock) -> None:
        if lock.mirrored:
            self._notice_once("iq_swapped", "I and Q are exchanged, which mirrors the spectrum; that has been undone.")
        follower = next((follower for follower in self.followers if _is_same(follower, lock)), None)
        if follower:
            follower.relock(lock)
        else:
            wanted = not self._pcis or lock.cell.pci in self._pcis
            shared = self.history, self._budget, self._heard, self._out
            follower = Follower(lock, self._cell_count, *shared, wanted=wanted, combining=self._combining)
            self._cell_count += 1
            self.followers.append(follower)
            self._forget_oldest()
        if follower not in self.active:
            self.active.append(follower)
        follower.advance()
        if len(self._trackers()) >= MAX_CELLS:
            self._notice_once(
                "cell_limit", f"{MAX_CELLS} cells are being followed, which is the limit; no more are sought."
            )

    def _forget_oldest(self) -> None:
        if len(self.followers) > MAX_CELLS_REMEMBERED:
            oldest = min((follower for follower in self.followers if follower.is_lost), key=attrgetter("heard_t"))
            oldest.finish()
            self.followers.remove(oldest)
            if oldest.wanted:
                report = verdict.cell_report(oldest, self.history)
                self._forgotten_warnings += report.warnings
                if report.verdict == "inconclusive":
                    self._forgotten_doubt = [report]

    def _notice_once(self, code: str, message: str) -> None:
        if code not in self._noticed:
            self._noticed.add(code)
            self.notice(code, message)


def _is_same(follower: Follower, lock: Lock) -> bool:
    same_channel = abs(follower.carrier_hz - lock.clock.fix.carrier_hz) < _SAME_CHANNEL_HZ
    return same_channel and follower.cell[:5] == lock.cell[:5]
