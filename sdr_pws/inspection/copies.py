"""Every copy of system information in an excerpt, each by itself. The receiver stops at the first that it can read."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sdr_pws.errors import InputError
from sdr_pws.events import BlockEvent
from sdr_pws.fec import turbo
from sdr_pws.fec.evidence import evidence_bits
from sdr_pws.inspection.grants import Place, granted, guessed
from sdr_pws.inspection.stages import Copy, Window
from sdr_pws.phy import dci, pdsch
from sdr_pws.phy.allocation import physical_blocks
from sdr_pws.phy.cell import SI_RNTI, SUBFRAME_S, SUBFRAMES_PER_SFN_CYCLE
from sdr_pws.phy.diversity import Observation
from sdr_pws.receiver.combiner import Combiner
from sdr_pws.receiver.tracker import Tracker
from sdr_pws.receiver.view import View
from sdr_pws.rrc.decode import decode_bcch
from sdr_pws.rrc.messages import RrcError, Sib1, SystemInformation
from sdr_pws.rrc.schedule import window_at

_STREAM_LENGTHS = {turbo.stream_length(bits) for sizes in (*dci.BLOCK_BITS_1A, dci.BLOCK_BITS_1C) for bits in sizes}
# A guessed grant is shown only if its soft bits are this sure to be the block that the receiver decoded there.
_CONFIRMING_BITS = 24.0
_MOST_SEARCHES = 100


class Sending(NamedTuple):
    """A copy with the grant by which it was found."""

    copy: Copy
    place: Place


def decode_block(soft_bits: ArrayLike) -> bytes | None:
    """The transport block in a copy's `soft_bits`, or in a sum of several, if it passes the receiver's checks."""
    soft = np.array(soft_bits, np.float32, order="C")
    if soft.ndim != 2 or len(soft) != 3 or soft.shape[1] not in _STREAM_LENGTHS or not np.isfinite(soft).all():
        raise InputError("these are not the soft bits of a block; give a copy's `soft_bits`, or a sum of some")
    return Combiner().decode(soft.ravel())


def message_in(data: bytes | None) -> Sib1 | SystemInformation | None:
    with suppress(RrcError):
        return decode_bcch(data) if data else None
    return None


def index_of(block: BlockEvent, tracker: Tracker) -> int:
    """A block that was read late is told late, so its own frame number places it."""
    latest = tracker.index_at(block.t) + SUBFRAMES_PER_SFN_CYCLE // 2
    return latest - (latest - 10 * block.sfn - block.subframe) % SUBFRAMES_PER_SFN_CYCLE


class Schedule:
    """The blocks that the receiver decoded, by subframe, and from them what was in force in each."""

    def __init__(self, view: View, blocks: Sequence[BlockEvent]) -> None:
        self._view = view
        self.data = {index_of(block, view.tracker): block.data for block in blocks if block.channel == "bcch"}
        messages = [(index, message_in(data)) for index, data in sorted(self.data.items())]
        self._sib1s = [(index, message) for index, message in messages if isinstance(message, Sib1)]
        sib2s = (message.sib2 for _, message in messages if isinstance(message, SystemInformation))
        view.sib2 = next(filter(None, sib2s), None)

    def enter(self, index: int) -> Sib1 | None:
        """Give the view the SIB1 of this subframe, and return it."""
        earlier = [sib1 for at, sib1 in self._sib1s if at - at % 80 <= index]
        self._view.sib1 = earlier[-1] if earlier else self._sib1s[0][1] if self._sib1s else None
        return self._view.sib1

    def windows(self, indices: range) -> Iterator[Window]:
        last = None
        for index in indices:
            if (sib1 := self.enter(index)) and (window := window_at(sib1, index)) and window != last:
                last, t, sibs = window, self._view.tracker.time_of(window.start), sib1.schedule[window.entry].sibs
                yield Window(t=t, duration_s=window.length * SUBFRAME_S, entry=window.entry, sibs=sibs)


def find_sendings(view: View, schedule: Schedule, indices: range) -> dict[int, Sending]:
    """By subframe. Where the receiver decoded a block with no grant to be read, the grant is searched for."""
    sendings: dict[int, Sending] = {}
    searches = 0
    for index in indices:
        schedule.enter(index)
        if not (shapes := view.shapes(index)) or not (observation := view.whole(index, shapes[0])):
            continue
        if place := granted(observation, view.cell, shapes, SI_RNTI):
            sendings[index] = Sending(_copy(view, index, observation, place), place)
        elif (known := schedule.data.get(index)) and (searches := searches + 1) <= _MOST_SEARCHES:
            places = guessed(observation, view.cell, shapes, 8 * len(known), blind=view.is_narrow)
            tried = (Sending(_copy(view, index, observation, place, known), place) for place in places)
            bits, best = max(((_evidence(s.copy, known), s) for s in tried), key=itemgetter(0), default=(0, None))
            if best and bits > _CONFIRMING_BITS:
                sendings[index] = best
    return sendings


def _evidence(copy: Copy, block: bytes) -> float:
    return evidence_bits(copy.soft_bits.flatten(), turbo.encode(block))


def _copy(view: View, index: int, observation: Observation, place: Place, known: bytes | None = None) -> Copy:
    cell, grant, is_sib1 = view.cell, place.grant, index % 20 == 5
    window = None if is_sib1 or not view.sib1 else window_at(view.sib1, index)
    if grant.redundancy_version is not None:
        versions = [grant.redundancy_version]
    else:
        counts = [index // 20] if is_sib1 else [index - window.start] if window else range(4)
        versions = [dci.implied_redundancy_version(count) for count in counts]
    received = pdsch.received_bits(observation, cell, place.subframe, SI_RNTI, place.block_elements(cell))
    tries = [(version, pdsch.codeword_bits(received, grant.block_bits, version)) for version in versions]
    results = [(Combiner().decode(soft), version, soft) for version, soft in tries]
    data, version, soft = max(results, key=lambda result: result[0] is not None)

    if isinstance(message := message_in(data or known), SystemInformation):
        is_warning = bool(message.segments)
    else:
        is_warning = bool(window and view.sib1 and view.sib1.schedule[window.entry].warning_sibs)
    sfn, subframe = divmod(index % SUBFRAMES_PER_SFN_CYCLE, 10)
    first_slot, second_slot = physical_blocks(cell.prb, grant.allocation)
    return Copy(
        t=view.tracker.time_of(index),
        sfn=sfn,
        subframe=subframe,
        kind="sib1" if is_sib1 else "warning" if is_warning else "si",
        entry=window.entry if window else None,
        resource_blocks=tuple(sorted({*first_slot, *second_slot})),
        block_bits=grant.block_bits,
        redundancy_version=version,
        soft_bits=soft.reshape(3, -1),
        data=data,
    )
