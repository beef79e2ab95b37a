"""Reads one repeating message, SIB1 or an SI message, window by window (TS 36.331 5.2.1.2 and 5.2.3)."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sdr_pws.phy import dci, pdsch
from sdr_pws.phy.allocation import physical_blocks
from sdr_pws.phy.cell import SI_RNTI, possible_subframes
from sdr_pws.phy.diversity import Observation
from sdr_pws.phy.pdcch import Dci
from sdr_pws.receiver.budget import Budget, Share
from sdr_pws.receiver.combiner import Combiner
from sdr_pws.receiver.control import Control
from sdr_pws.receiver.guesses import LIKELY_NATS, SURE_NATS, TRUSTED_NATS, Finding, Guesser
from sdr_pws.receiver.history import MAX_SPAN_S
from sdr_pws.receiver.view import View

# A window should hold copies of one block, so reading stops at the first. Now and then that is checked.
_THOROUGH_EVERY = 64
_EXPECTED_SCORE = 0.35
_PATIENT_WINDOWS = 2
_BLIND_SINR_DB = -2.0
_REPLAY_INTERVAL_MS = 1000
_KEPT_MS = 1000 * MAX_SPAN_S
_LONGEST_PERIOD_MS = 5120
# The work of reading a subframe of which few subcarriers are seen, and of searching a window's sums.
_SUBFRAME_MS, _SUMS_MS = 0.1, 0.5


class Pattern(NamedTuple):
    """Windows start where the index modulo `period` is `phase`, and may have the message at these `offsets`."""

    phase: int
    period: int
    offsets: range


SIB1 = Pattern(0, 80, range(5, 80, 20))
# Every subframe, for while the schedule is unknown. SI periods are multiples of this one.
UNSCHEDULED = Pattern(0, 80, range(80))


class Block(NamedTuple):
    """A transport block from subframe `index`, in the window that starts at `window`."""

    index_ms: int
    window: int
    data: bytes


@dataclass
class WindowCounts:
    """`read` windows gave a block or were seen to be empty. `failed` ones had a grant and gave no block."""

    scheduled: int = 0
    read: int = 0
    failed: int = 0


@dataclass
class _Window:
    start: int
    waiting: deque[int]
    deep: set[int]
    thorough: bool
    blocks: set[bytes] = field(default_factory=set)
    granted: bool = False
    unseen: bool = False
    dim: bool = False


class MessageReader:
    """`places` is the subcarriers that the message's last few grants span, and `read_index` where it was last read.

    Without `guessing`, only grants that decode by themselves are followed.
    """

    def __init__(self, view: View, pattern: Pattern, first_index: int, budget: Budget, combining: bool) -> None:
        self.view, self.pattern, self.guessing = view, pattern, True
        self.counts = WindowCounts()
        self.warning_sibs: tuple[int, ...] = ()
        self._heard_from = view.tracker.first_index
        self.places: deque[range] = deque(maxlen=4)
        self.read_index: int | None = None
        self._share, self._combining = Share(budget, urgent=pattern != UNSCHEDULED), combining
        self._combiner, self._guesser = Combiner(combining), Guesser(view.cell, self._share)
        self._scores = dict.fromkeys(pattern.offsets, 0.0)
        self._last_dci: Dci | None = None
        self._searched_view = view.seen
        self._first_offset: int | None = None
        self._decoded_index: int | None = None
        self._always_thorough = pattern == UNSCHEDULED
        self._until_thorough = self._cursor = self._templates_used = 0
        self._outcomes: dict[int, str] = {}
        self._combined: dict[int, None] = {}
        self._trusted: Finding | None = None
        self._first_index, self._replayed_until = first_index, first_index - _REPLAY_INTERVAL_MS
        self._windows_ungranted = 0
        self.restart(first_index)

    def restart(self, index: int) -> None:
        """Go on, or go back, from the window that holds or follows this subframe."""
        phase, period, offsets = self.pattern
        self._window: _Window | None = None
        self._next_start = index - offsets[-1] + (phase - index + offsets[-1]) % period

    def start_afresh(self, index: int) -> None:
        """The message has gained a warning, of which the windows read so far say nothing."""
        self.counts, self._until_thorough = WindowCounts(), 0
        self._outcomes.clear()
        self.restart(index)

    def advance(self, until: int, final: bool = False) -> Iterator[Block]:
        """Read the subframes before `until`. With `final`, a window that is cut short is read as far as it goes."""
        while self._window or self._next_start < until:
            window = self._window = self._window or self._open()
            while window.waiting:
                if window.start + window.waiting[0] >= until:
                    if not final:
                        return
                    window.unseen = True
                    window.waiting.popleft()
                elif block := self._read(window, window.waiting.popleft()):
                    yield block
            self._close(window, until)

    def _open(self) -> _Window:
        start, offsets = self._next_start, list(self.pattern.offsets)
        self._next_start += self.pattern.period
        thorough = self._always_thorough or (self._until_thorough <= 0 and self.pattern != SIB1)
        if self._outcomes.get(start) in ("decoded", "empty") and self.pattern != UNSCHEDULED:
            return _Window(start, deque(), set(), thorough)
        if self.pattern == UNSCHEDULED and not self._may_read_unscheduled(start):
            return _Window(start, deque(), set(), thorough, unseen=True)
        if self._first_offset is not None and not thorough:
            offsets.insert(0, offsets.pop(offsets.index(self._first_offset)))
        return _Window(start, deque(offsets), set(), thorough)

    def _may_read_unscheduled(self, start: int) -> bool:
        """A neighbour whose SIB1 is drowned for ever must not cost the reading of all its subframes for ever."""
        fruitful = self._decoded_index is not None and start - self._decoded_index < _LONGEST_PERIOD_MS
        return fruitful or self._share.affords(
            len(UNSCHEDULED.offsets) * _SUBFRAME_MS * (1 + len(self.view.seen) / 300)
        )

    def _close(self, window: _Window, until: int) -> None:
        self._window = None
        before = self._outcomes.get(window.start)
        if before in ("decoded", "empty"):
            return
        whole = window.start + self.pattern.offsets[0] >= self._heard_from
        whole = whole and window.start + self.pattern.offsets[-1] < until
        if window.blocks or window.granted:
            outcome = "decoded" if window.blocks else "failed"
        else:
            outcome = "unread" if window.unseen or window.dim else "empty"
        if whole or window.blocks or window.granted or before:
            self._outcomes[window.start] = outcome
            self.counts.scheduled += before is None
            self.counts.read += outcome in ("decoded", "empty")
            self.counts.failed += (outcome == "failed") - (before == "failed")
        if outcome in ("decoded", "empty") and (self.read_index is None or window.start > self.read_index):
            self.read_index = window.start
        self._windows_ungranted = 0 if window.granted else self._windows_ungranted + 1
        self._always_thorough |= len(window.blocks) > 1
        # Only a window that was all seen, and held a block, shows that there is no second.
        checked = window.thorough and window.blocks and not window.unseen
        self._until_thorough = _THOROUGH_EVERY - 1 if checked else self._until_thorough - 1
        for recent in (self._outcomes, self._combined):
            while recent and (oldest := next(iter(recent))) < window.start - _KEPT_MS:
                del recent[oldest]
        if window.dim and self.guessing and window.start >= self._replayed_until:
            self._after_dim_window(window)

    def _after_dim_window(self, window: _Window) -> None:
        if not window.granted and self._combining and self._share.affords(_SUMS_MS):
            self._guesser.search_sums()
        # A grant that has just been learnt may also be in the windows that have passed.
        stop = window.start + self.pattern.period
        if self._guesser.templates_learnt > self._templates_used and stop >= self._replayed_until + _REPLAY_INTERVAL_MS:
            tracker = self.view.tracker
            held_from = max(tracker.first_index, tracker.index_at(tracker.history.start_t))
            self.restart(max(self._replayed_until, self._first_index, held_from))
            self._replayed_until, self._templates_used = stop, self._guesser.templates_learnt

    def _read(self, window: _Window, offset: int) -> Block | None:
        view, index = self.view, window.start + offset
        shapes = view.shapes(index)
        if not shapes or (index % 20 == 5) != (self.pattern == SIB1):
            return None
        expected = self.pattern == SIB1 or self._scores[offset] > _EXPECTED_SCORE
        if view.is_strong and not expected and not view.is_narrow and self._is_empty(index):
            return None
        if (observation := view.whole(index, shapes[0])) is None:
            window.unseen = True
            return None
        control = Control(observation, view.cell, shapes, trust_pcfich=not expected)
        best_nats, block = -math.inf, None
        for finding in self._findings(window, offset, observation, control, expected):
            block = self._decode(window, offset, observation, finding)
            best_nats = max(best_nats, math.inf if block else finding.nats)
            if block or finding.nats > TRUSTED_NATS:
                self._trust(window, offset, finding, is_sure=best_nats > SURE_NATS)
            if block:
                break
        self._scores[offset] = (
            1.0 if best_nats > TRUSTED_NATS else 0.7 * self._scores[offset] + 0.3 * (best_nats > LIKELY_NATS)
        )
        if not block and not control.is_clear:
            window.dim = True
            if best_nats < LIKELY_NATS and self.guessing and self._combining and index >= self._replayed_until:
                self._guesser.accumulate(control, offset)
        return self._decoded(window, offset, block) if block else None

    def _is_empty(self, index: int) -> bool:
        observation = self.view.control(index)
        control = observation and Control(observation, self.view.cell, self.view.shapes(index))
        return bool(control and control.is_clear and not control.decode(SI_RNTI))

    def _findings(
        self, window: _Window, offset: int, observation: Observation, control: Control, expected: bool
    ) -> Iterator[Finding]:
        view = self.view
        decoded = control.decode(SI_RNTI, self._last_dci)
        if not decoded and self.pattern == SIB1 and view.cell.tdd and view.sib1:
            # A new TDD configuration moves the grant of the very SIB1 that tells of it.
            decoded = Control(observation, view.cell, possible_subframes(view.cell, 5)).decode(SI_RNTI)
        if decoded:
            layout, self._last_dci = decoded
            grant = dci.unpack(view.cell, self._last_dci.dci_format, self._last_dci.payload)
            assert grant
            yield Finding(layout.subframe, layout.cfi, grant, math.inf, self._last_dci)
        elif self.guessing and (expected or not control.is_clear):
            # Where a grant mostly decodes by itself, it gets a few windows in which to, and no alert is kept waiting.
            patient = control.is_fair and not expected and self._windows_ungranted < _PATIENT_WINDOWS
            deep = not (control.is_clear or patient or window.granted) and self._may_search(window, offset, expected)
            blind = view.is_narrow and view.tracker.meter.sinr_db > _BLIND_SINR_DB
            yield from self._guesser.guesses(observation, control, offset, expected=expected, deep=deep, blind=blind)

    def _may_search(self, window: _Window, offset: int, expected: bool) -> bool:
        """The costly searches go first to where the message is expected, then round the window in turn."""
        index, offsets = window.start + offset, self.pattern.offsets
        if index < self._replayed_until:
            return False
        if self.view.seen != self._searched_view:  # Searches that failed elsewhere say nothing of what is now in view.
            self._searched_view = self.view.seen
            self._share.reward(index)
        if not window.deep:
            count = min(self._share.searches_left(index), len(offsets))
            window.deep = {-1, *(offsets[(self._cursor + n) % len(offsets)] for n in range(count))}
            self._cursor += count
        return (expected or offset in window.deep) and self._share.searches_left(index) > 0

    def _decode(self, window: _Window, offset: int, observation: Observation, finding: Finding) -> bytes | None:
        cell, grant, index = self.view.cell, finding.grant, window.start + offset
        elements = pdsch.pdsch_elements(cell, finding.subframe, finding.cfi, grant.allocation)
        received = pdsch.received_bits(observation, cell, finding.subframe, SI_RNTI, elements)
        versions = self._versions(grant, offset)
        for version in versions:
            soft = pdsch.codeword_bits(received, grant.block_bits, version)
            # No subframe is counted twice, and none on the strength of a wild guess.
            if len(versions) > 1 or index in self._combined or (not finding.message and finding.nats < LIKELY_NATS):
                block = self._combiner.decode(soft)
            else:
                self._combined[index] = None
                block = self._combiner.add(soft, index if self._always_thorough else window.start)
            if block:
                return block
        return None

    def _versions(self, grant: dci.Grant, offset: int) -> tuple[int, ...]:
        if grant.redundancy_version is not None:
            return (grant.redundancy_version,)
        if self.pattern == UNSCHEDULED:
            return (0, 2, 3, 1)
        return (dci.implied_redundancy_version(offset // self.pattern.offsets.step),)

    def _trust(self, window: _Window, offset: int, finding: Finding, is_sure: bool) -> None:
        window.granted = True
        if finding == self._trusted:
            return
        self._trusted = finding
        self._guesser.learn(offset, finding)
        if not is_sure:  # One search in a thousand trusts noise, which must not send a radio or a user anywhere.
            return
        first, second = physical_blocks(self.view.cell.prb, finding.grant.allocation)
        place = range(12 * min(first[0], second[0]), 12 * (max(first[-1], second[-1]) + 1))
        if not self.places or self.places[-1] != place:
            self.places.append(place)

    def _decoded(self, window: _Window, offset: int, data: bytes) -> Block | None:
        index = window.start + offset
        self._share.reward(index)
        self._decoded_index = index
        if not window.blocks and not window.unseen and self.pattern != SIB1:
            self._first_offset = offset
        if not window.thorough:
            window.waiting.clear()
        if data in window.blocks:
            return None
        window.blocks.add(data)
        return Block(index, window.start, data)
