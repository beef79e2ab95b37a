"""Keeps, of a recording of any length, the few seconds in which the receiver got furthest."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sdr_pws.events import BlockEvent, CellEvent, Event, MeasurementEvent, NoticeEvent, SegmentEvent, WarningEvent
from sdr_pws.inspection.spectrum import Waterfall
from sdr_pws.receiver import history
from sdr_pws.sources.stream import Recording, SampleBlock

# Within what a receiver remembers, so that all of an excerpt can be gone back over.
MAX_SPAN_S = min(2.5, 0.9 * history.MAX_SPAN_S)
MAX_BYTES = min(96 << 20, history.MAX_BYTES)
MAX_WARNINGS, MAX_NOTICES = 256, 32
# A warning is told when its last segment comes, so most of the excerpt lies before that.
_SHARE_BEFORE = 0.75
_PRUNED_AT_BLOCKS = 4096


class Excerpt:
    """Stands in for the recording while the receiver reads it, and is shown each event.

    `cell` is the cell that got furthest, the strongest of equals, and `focus_t` when it did. With `at_s` the excerpt
    starts there, and only what happens in it counts.
    """

    def __init__(self, recording: Recording, at_s: float | None, duration_s: float | None) -> None:
        self.waterfall = Waterfall()
        self.cell: CellEvent | None = None
        self.focus_t = at_s or 0.0
        self.notices: list[NoticeEvent] = []
        self.cut_short = False
        self._recording, self._at_s, self._duration_s = recording, at_s, duration_s
        self._recent: deque[SampleBlock] = deque()
        self._kept: list[SampleBlock] = []
        self._wanted_t: float | None = self.focus_t
        self._span_s = MAX_SPAN_S
        self._best = 0, 0.0
        self._cells: dict[int, CellEvent] = {}
        self._rsrps_dbfs: dict[int, float] = {}
        self._blocks: list[BlockEvent] = []
        self._warnings: list[WarningEvent] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._recording, name)

    def blocks(self, rate_hz: float) -> Iterator[SampleBlock]:
        recent = self._recent
        for block in self._recording.blocks(rate_hz):
            if self._duration_s is not None and block.end_t > self._duration_s + 1e-9:
                self.cut_short, block = True, _part(block, 0, self._duration_s)
                if not len(block.samples):
                    return
            self.waterfall.add(block)
            self._span_s = min(MAX_SPAN_S, MAX_BYTES / (2 * block.samples.itemsize * rate_hz))
            while recent and block.end_t - recent[0].t > self._span_s:
                if self._wanted_t is not None and recent[0].end_t > self._wanted_t + 1e-9:
                    self._kept, self._wanted_t = list(recent), None
                recent.popleft()
            recent.append(block)
            yield block

    def see(self, event: Event) -> None:
        if isinstance(event, NoticeEvent) and event.code != "compiling" and len(self.notices) < MAX_NOTICES:
            self.notices.append(event)
        if isinstance(event, CellEvent):
            self._cells[event.cell_index] = event
        if isinstance(event, CellEvent | MeasurementEvent):
            self._rsrps_dbfs[event.cell_index] = event.rsrp_dbfs
            self._consider(event, 1)
        elif isinstance(event, BlockEvent):
            self._consider(event, 1 if event.channel == "bch" else 2)
            self._keep_block(event)
        elif isinstance(event, SegmentEvent):
            self._consider(event, 3)
        elif isinstance(event, WarningEvent) and (self._consider(event, 4) or len(self._warnings) < MAX_WARNINGS):
            self._warnings.append(event)

    def samples(self) -> list[SampleBlock]:
        """The blocks kept, as far as they share the tuning at `focus_t`. There are none if `at_s` is past the end."""
        blocks = self._kept if self._wanted_t is None else list(self._recent)
        blocks = [part for block in blocks if len((part := _part(block, self._at_s or 0, block.end_t)).samples)]
        focus = next((block for block in blocks if block.end_t > self.focus_t), blocks[-1] if blocks else None)
        return [block for block in blocks if focus and block.tuning == focus.tuning]

    def decoded(self, start_t: float, end_t: float) -> tuple[BlockEvent, ...]:
        index = self.cell and self.cell.cell_index
        return tuple(block for block in self._blocks if block.cell_index == index and start_t <= block.t < end_t)

    def warnings(self) -> tuple[WarningEvent, ...]:
        index = self.cell and self.cell.cell_index
        return tuple(warning for warning in self._warnings if warning.cell_index == index)

    def _consider(self, event: Any, stage: int) -> bool:
        """Whether this event is the furthest yet, in which case the excerpt moves to it."""
        if self._at_s is not None and not self._at_s <= event.t <= self._at_s + self._span_s:
            return False
        cell, rank = self._cells.get(event.cell_index), (stage, self._rsrps_dbfs.get(event.cell_index, 0.0))
        if not cell or rank <= self._best or (cell is self.cell and stage == self._best[0]):
            return False
        self.cell, self._best, self.focus_t = cell, rank, event.t
        if self._at_s is None:
            self._wanted_t = event.t - _SHARE_BEFORE * self._span_s
        return True

    def _keep_block(self, event: BlockEvent) -> None:
        self._blocks.append(event)
        if len(self._blocks) % _PRUNED_AT_BLOCKS == 0:
            spans = [(held[0].t, held[-1].end_t) for held in (self._kept, self._recent) if held]
            self._blocks = [block for block in self._blocks if any(start <= block.t <= end for start, end in spans)]


def _part(block: SampleBlock, start_t: float, stop_t: float) -> SampleBlock:
    rate_hz = block.tuning.rate_hz
    first, stop = (max(round((t - block.t) * rate_hz), 0) for t in (start_t, stop_t))
    return replace(
        block, samples=block.samples[first:stop], t=block.t + first / rate_hz, utc=None if first else block.utc
    )
