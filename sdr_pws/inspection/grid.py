"""Two frames of a cell as they were received, with each element named (TS 36.211 6)."""

import numpy as np

from sdr_pws.arrays import Complexes, Indices
from sdr_pws.inspection.copies import Schedule, Sending
from sdr_pws.inspection.grants import granted, likely_cfis
from sdr_pws.inspection.spectrum import decibels
from sdr_pws.inspection.stages import BROADCAST_LABELS, LABELS, Grid
from sdr_pws.phy import control_region, pbch, pdsch
from sdr_pws.phy.cell import (
    P_RNTI,
    SUBFRAME_S,
    SUBFRAMES_PER_SFN_CYCLE,
    Subframe,
    downlink_subframe,
    possible_subframes,
    sure_subframes,
    sync_symbols,
)
from sdr_pws.phy.diversity import BIN_SUBCARRIERS, Observation
from sdr_pws.phy.ofdm import Timing, demodulate, subcarriers_in_view
from sdr_pws.phy.reference import pilot_mask
from sdr_pws.receiver.view import View
from sdr_pws.rrc.schedule import is_mbsfn

SUBFRAMES = 20
_TINY = 1e-30
_KIND_WORTH = {"warning": 4, "sib1": 2, "si": 1}


def richest_start(sendings: dict[int, Sending], indices: range) -> int:
    """The first subframe of the two frames that show most: a warning before SIB1, and whole frames before cut ones."""

    def worth(start: int) -> tuple[int, int]:
        own = [index for index in range(start, start + SUBFRAMES) if index in indices]
        return sum({_KIND_WORTH[sendings[index].copy.kind] for index in own if index in sendings}), len(own)

    return max(range(indices.start - indices.start % SUBFRAMES, indices.stop + 1, SUBFRAMES), key=worth)


def grid_from(view: View, schedule: Schedule, sendings: dict[int, Sending], start: int) -> Grid:
    subframes = []
    for index in range(start, start + SUBFRAMES):
        schedule.enter(index)
        subframes.append(_Subframe(view, index, sendings.get(index)))
    labels = np.concatenate([subframe.labels for subframe in subframes])
    received = np.concatenate([subframe.received for subframe in subframes])
    seen = np.concatenate([subframe.seen for subframe in subframes])
    is_broadcast = seen & (labels < len(BROADCAST_LABELS))
    return Grid(
        t=view.tracker.time_of(start),
        sfn=start % SUBFRAMES_PER_SFN_CYCLE // 10,
        cfis=tuple(subframe.cfi for subframe in subframes),
        labels=labels,
        seen=seen,
        power_dbfs=np.where(seen, decibels(np.abs(received) ** 2), np.float32("nan")),
        received=np.where(is_broadcast, received, 0),
        equalised=np.where(is_broadcast, np.concatenate([subframe.equalised for subframe in subframes]), 0),
    )


def equalise(observation: Observation, elements: Indices) -> Complexes:
    """The modulation symbols on `elements` [n, 2], with the channel and the transmit diversity undone."""
    (symbols, ks), ports = elements.T, len(observation.channel)
    received, gains = observation.grid[symbols, ks], observation.channel[:, symbols, ks // BIN_SUBCARRIERS]
    if ports == 1:
        return received * gains[0].conj() / (np.abs(gains[0]) ** 2 + _TINY)
    # TS 36.211 6.3.4.3: each two symbols go out twice, on two ports, of which four take turns in pairs.
    n = np.arange(len(elements))
    port, partner = n // 2 % (ports // 2), n ^ 1
    own, other = gains[port, n], gains[port + ports // 2, partner]
    matched = own.conj() * received + (1 - 2 * (n & 1)) * other * received[partner].conj()
    return 2**0.5 * matched / (np.abs(own) ** 2 + np.abs(other) ** 2 + _TINY)


class _Subframe:
    """What cannot be told of a subframe keeps the label `unknown`."""

    def __init__(self, view: View, index: int, sending: Sending | None) -> None:
        self._view, self._index, cell = view, index, view.cell
        self.labels = np.full((cell.symbols, cell.subcarriers), LABELS.index("unknown"), np.uint8)
        self.received, self.equalised = (np.zeros(self.labels.shape, np.complex64) for _ in range(2))
        self.cfi: int | None = None
        self.seen = np.zeros(self.labels.shape, bool)
        self._demodulate()
        if shapes := (sending.place.subframe,) if sending else self._shapes():
            self._label_downlink(shapes, sending)
        elif view.sib1:
            self.labels[:] = LABELS.index("uplink")
        for label, place in zip(("pss", "sss"), sync_symbols(cell.tdd, cell.extended_cp), strict=True):
            if index % 5 == place // cell.symbols:
                self.labels[place % cell.symbols, cell.central.start + 5 : cell.central.stop - 5] = LABELS.index(label)

    def _demodulate(self) -> None:
        tracker, cell = self._view.tracker, self._view.cell
        fix = tracker.fix_near(self._index)
        t = fix.time_of(self._index)
        if not (held := tracker.history.between(t, t + SUBFRAME_S, tracker.mirrored)):
            return
        timing = Timing(t, fix.clock, fix.carrier_hz - held[1].center_hz)
        if seen := subcarriers_in_view(cell, timing.offset_hz, held[0].rate_hz):
            demodulate(held[0], timing, cell, seen, tuple(range(cell.symbols)), self.received)
            self.seen[:, seen.start : seen.stop] = True

    def _shapes(self) -> tuple[Subframe, ...]:
        cell, sib1, number = self._view.cell, self._view.sib1, self._index % 10
        if cell.tdd and not (sib1 and sib1.tdd_config is not None):
            return possible_subframes(cell, number) if number in sure_subframes(cell) else ()
        tdd = (sib1.tdd_config, sib1.special_subframe_config) if sib1 else (None, None)
        shape = downlink_subframe(cell, number, *tdd)
        return (shape._replace(mbsfn=is_mbsfn(self._view.sib2, cell.tdd, self._index)),) if shape else ()

    def _label_downlink(self, shapes: tuple[Subframe, ...], sending: Sending | None) -> None:
        view, cell, shape = self._view, self._view.cell, shapes[0]
        whole = pdsch.carries_pdsch(shape)
        if not (observation := view.whole(self._index, shape) if whole else view.control(self._index)):
            return
        self.cfi = sending.place.cfi if sending else likely_cfis(observation, cell, shape)[0]
        control_stop = control_region.control_symbols(cell, self.cfi)
        self.labels[:], self.labels[shape.symbols :] = LABELS.index("other data"), LABELS.index("uplink")
        self.labels[:control_stop] = LABELS.index("other control")
        if len(shapes) == 1:
            self._put("phich", control_region.group_elements(cell, control_region.phich_groups(cell, shape)))
        pilot_stop = control_stop if shape.mbsfn else shape.symbols
        self.labels[:pilot_stop][pilot_mask(cell, cell.ports)[:pilot_stop]] = LABELS.index("pilot")
        self._put("pcfich", control_region.pcfich_elements(cell), observation)
        if shape.number == 0:
            self._put("pbch", pbch.pbch_elements(cell), observation)
        if sending:
            self._put(sending.copy.kind, sending.place.block_elements(cell), observation)
            self._put("pdcch", sending.place.grant_elements(cell), observation)
        if whole and (paging := granted(observation, cell, shapes, P_RNTI)):  # Only its grant is read.
            self._put("paging", np.concatenate([paging.grant_elements(cell), paging.block_elements(cell)]))

    def _put(self, label: str, elements: Indices, observation: Observation | None = None) -> None:
        self.labels[elements[:, 0], elements[:, 1]] = LABELS.index(label)
        if observation:
            self.equalised[elements[:, 0], elements[:, 1]] = equalise(observation, elements)
