"""Runs the receiver over a whole recording as `decode` does, then goes back over one excerpt for each stage."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from sdr_pws.errors import InputError
from sdr_pws.events import CellEvent, Event, SummaryEvent
from sdr_pws.inspection import grid
from sdr_pws.inspection.channel import channel_round
from sdr_pws.inspection.copies import Schedule, find_sendings, index_of, message_in
from sdr_pws.inspection.excerpt import Excerpt
from sdr_pws.inspection.spectrum import spectrum_of
from sdr_pws.inspection.stages import Inspection
from sdr_pws.inspection.sync import synchronisation
from sdr_pws.pipeline import checked_pcis, checked_seconds
from sdr_pws.receiver import receive_recording
from sdr_pws.receiver.cells import Receiver
from sdr_pws.receiver.follower import Follower
from sdr_pws.receiver.tracker import Tracker
from sdr_pws.receiver.view import View
from sdr_pws.rrc.messages import Sib1
from sdr_pws.sources.stream import Recording, SampleBlock

_STEP_S = 0.1
_SAME_CHANNEL_HZ = 90e3


@dataclass(frozen=True)
class Choices:
    """Which cell and time to show, and how much to read. Raises InputError."""

    pci: int | None = None
    at_s: float | None = None
    duration_s: float | None = None

    def __post_init__(self) -> None:
        checked_pcis(self.pcis)
        checked_seconds(self.duration_s, "a duration")
        if self.at_s is not None and not 0 <= self.at_s < (self.duration_s or math.inf):
            raise InputError(f"there are no samples at {self.at_s:g} s; give a time from 0 to the end of what is read")

    @property
    def pcis(self) -> tuple[int, ...]:
        return () if self.pci is None else (self.pci,)


def inspect_recording(
    recording: Recording,
    path: str | Path,
    choices: Choices,
    stop: threading.Event | None = None,
    on_event: Callable[[Event], None] = lambda event: None,
) -> Inspection:
    """See `sdr_pws.inspect`. `path` only names the result."""
    excerpt = Excerpt(recording, choices.at_s, choices.duration_s)
    for event in receive_recording(excerpt, pcis=choices.pcis, stop=stop):
        excerpt.see(event)
        on_event(event)
    assert isinstance(event, SummaryEvent)
    if not (samples := excerpt.samples()):
        raise InputError(f"there are no samples at {choices.at_s or 0:g} s; only {event.t:g} s were read")
    start_t, end_t, tuning = samples[0].t, samples[-1].end_t, samples[0].tuning
    receiver = Receiver()
    tracker = _track(receiver, samples, excerpt.cell, excerpt.focus_t)
    blocks = excerpt.decoded(start_t, end_t)
    messages = (message_in(block.data) for block in reversed(blocks) if block.channel == "bcch")
    heard_t = max(tracker.time_of(tracker.first_index), start_t) if tracker else start_t
    inspection = Inspection(
        name="standard input" if str(path) == "-" else Path(path).name,
        rate_hz=tuning.rate_hz,
        center_hz=tuning.center_hz,
        start_t=start_t,
        end_t=end_t,
        summary=replace(event, interrupted=event.interrupted or excerpt.cut_short),
        notices=tuple(excerpt.notices),
        spectrum=spectrum_of(samples),
        spectrogram=excerpt.waterfall.result(),
        sync=synchronisation(receiver.history, heard_t, tracker),
        mirrored=bool(tracker and tracker.mirrored),
        cell=excerpt.cell,
        sib1=next((message for message in messages if isinstance(message, Sib1)), None),
        blocks=blocks,
        warnings=excerpt.warnings(),
    )
    return _with_subframes(inspection, tracker) if tracker else inspection


def _track(receiver: Receiver, samples: Sequence[SampleBlock], cell: CellEvent | None, t: float) -> Tracker | None:
    """The cell's tracker in these samples. Each loss of lock makes another, so it is the last to begin by `t`."""
    trackers: list[Tracker] = []
    step_t = samples[0].t + _STEP_S
    for block in samples:
        if cell and block.gap:
            receiver.step()
        receiver.add(block)
        if cell and (block.end_t >= step_t - 1e-6 or block is samples[-1]):
            step_t = block.end_t + _STEP_S
            receiver.step(final=block is samples[-1])
            receiver.take_events()
            trackers += [follower.tracker for follower in receiver.followers if _is_same(follower, cell, block)]
    begun = [tracker for tracker in trackers if tracker.time_of(tracker.first_index) <= t]
    return begun[-1] if begun else trackers[0] if trackers else None


def _is_same(follower: Follower, cell: CellEvent, block: SampleBlock) -> bool:
    """The cell's offset is from the tuning at which it was first found, so its channel is compared too."""
    offset_hz = follower.carrier_hz - (block.tuning.center_hz or 0)
    same_channel = cell.frequency_hz is not None and follower.ledger.frequency_hz == cell.frequency_hz
    return follower.cell.pci == cell.pci and (same_channel or abs(offset_hz - cell.offset_hz) < _SAME_CHANNEL_HZ)


def _with_subframes(inspection: Inspection, tracker: Tracker) -> Inspection:
    view = View(tracker)
    schedule = Schedule(view, inspection.blocks)
    first, stop = max(tracker.first_index, tracker.index_at(inspection.start_t) + 1), tracker.index_at(inspection.end_t)
    indices = range(first, max(first, stop if tracker.silent_from is None else min(stop, tracker.silent_from)))
    sendings = find_sendings(view, schedule, indices)
    start = grid.richest_start(sendings, indices)
    blocks = [
        replace(block, t=tracker.time_of(index)) if (index := index_of(block, tracker)) in indices else block
        for block in inspection.blocks
    ]
    return replace(
        inspection,
        blocks=tuple(sorted(blocks, key=lambda block: block.t)),
        grid=grid.grid_from(view, schedule, sendings, start),
        channel=channel_round(view, start, indices),
        windows=tuple(schedule.windows(indices)),
        copies=tuple(sending.copy for sending in sendings.values()),
    )
