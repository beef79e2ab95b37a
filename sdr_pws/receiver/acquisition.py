"""Proves a cell that the synchronisation signals suggest: its pilots must stand out, and then its MIB decode."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from sdr_pws.arrays import Floats
from sdr_pws.phy import pbch
from sdr_pws.phy.cell import BANDWIDTHS_PRB, Cell, Subframe
from sdr_pws.phy.sounding import sound
from sdr_pws.phy.sync import Sync
from sdr_pws.receiver.clock import Clock, Fix
from sdr_pws.receiver.history import History
from sdr_pws.receiver.meter import Meter
from sdr_pws.receiver.tracker import LEAST_SUBCARRIERS, MOST_SUBFRAMES, Tracker, sure_indices
from sdr_pws.receiver.view import View

MOST_FRAMES = 64
# Pilots add up only within about 500 Hz of the carrier, and a weak or shared PSS gives it less well than that.
# They add up again, a little less, 4 kHz away.
_FREQUENCY_TRIES_HZ, _ALIASES_HZ = (0.0, 800.0, -800.0, 1800.0, -1800.0), (4000.0, -4000.0)
_AMPLE_PEAK_SNR = 20.0
_PORT_COUNTS = (2, 1, 4)


@dataclass
class Lock:
    """A proven cell. The clock's index follows the SFN, and the MIB was decoded in subframe `mib_index`."""

    cell: Cell
    mib: int
    mib_index: int
    mirrored: bool
    clock: Clock
    meter: Meter


class _Fit(NamedTuple):
    peak_snr: float
    cell: Cell
    fix: Fix


def track_pilots(history: History, sync: Sync, center_hz: float, mirrored: bool, from_t: float) -> Tracker | None:
    """A tracker on the bandwidth that shows the cell's pilots best, if any does. Its index 0 starts a frame."""
    fix = Fix(0, sync.timing.t, sync.timing.clock, center_hz + sync.timing.offset_hz)
    widest = Tracker(history, sync.cell._replace(prb=BANDWIDTHS_PRB[-1]), mirrored, Clock(fix), Meter())
    first = sure_indices(sync.cell, widest.index_at(from_t) + 1, 1)[0]
    fix = fix._replace(index_ms=first, t=fix.time_of(first))
    fits: list[_Fit] = []
    for error_hz in _FREQUENCY_TRIES_HZ:
        if not fits or max(fits).peak_snr < _AMPLE_PEAK_SNR:
            fits += _fits(widest, fix._replace(carrier_hz=fix.carrier_hz + error_hz))
    if not fits:
        return None
    fix = max(fits).fix
    fits += [fit for hz in _ALIASES_HZ for fit in _fits(widest, fix._replace(carrier_hz=fix.carrier_hz + hz))]
    return Tracker(history, max(fits).cell, mirrored, Clock(max(fits).fix), Meter())


def _fits(widest: Tracker, fix: Fix) -> Iterator[_Fit]:
    """The middle of a wide cell has the very pilots of a narrow one, so one demodulation serves every bandwidth."""
    grids, seen = widest.pilots(fix, sure_indices(widest.cell, int(fix.index_ms), MOST_SUBFRAMES))
    middle, parts = widest.cell.subcarriers // 2, dict[range, int]()
    for prb in BANDWIDTHS_PRB:
        parts.setdefault(range(max(seen.start, middle - 6 * prb), min(seen.stop, middle + 6 * prb)), prb)
    for (part, prb), ports in product(parts.items(), (1, 2)):
        if (
            len(part) >= LEAST_SUBCARRIERS
            and (sounding := sound(grids, widest.cell._replace(ports=ports), part)).present
        ):
            yield _Fit(sounding.peak_snr * ports**0.5, widest.cell._replace(prb=prb, ports=ports), fix)


class Acquisition:
    """Adds up a tracked cell's PBCH, frame by frame, under each number of ports and each place in the 40 ms period."""

    def __init__(self, tracker: Tracker) -> None:
        self.tracker = tracker
        self._first_index = -(-tracker.first_index // 10) * 10
        self._frames = 0
        self._periods: dict[tuple[int, int], list[Floats]] = {key: [] for key in product(_PORT_COUNTS, range(4))}
        self._views = {ports: View(tracker) for ports in _PORT_COUNTS}
        for ports, view in self._views.items():
            view.cell = tracker.cell._replace(ports=ports)

    @property
    def failed(self) -> bool:
        return self._frames >= MOST_FRAMES

    def advance(self) -> Lock | None:
        """Go on as far as the samples do."""
        self.tracker.advance()
        end_index = self.tracker.index_at(self.tracker.history.end_t)
        while not self.failed and (index := self._first_index + 10 * self._frames) < end_index:
            if lock := self._add_frame(index):
                return lock
            self._frames += 1
        return None

    def _add_frame(self, index: int) -> Lock | None:
        for ports, view in self._views.items():
            observation = view.whole(index, Subframe(0, view.cell.symbols))
            for first_quarter in range(pbch.FRAMES_PER_MIB):
                period, quarter = divmod(first_quarter + self._frames, pbch.FRAMES_PER_MIB)
                periods = self._periods[ports, first_quarter]
                if period == len(periods):
                    periods.append(np.zeros(120, np.float32))
                if observation is None:
                    continue
                periods[-1] += pbch.codeword_bits(observation, view.cell, quarter)
                # Many periods together take many guesses at the SFN, so they are tried each time that they double.
                together = quarter == 3 and period > 0 and period & (period + 1) == 0
                for tried in (periods[-1:], periods) if together else (periods[-1:],):
                    mib = pbch.decode_mib(tried, ports)
                    if mib is not None and (unpacked := pbch.unpack_mib(view.cell, mib)):
                        sfn = unpacked[1] + pbch.FRAMES_PER_MIB * (len(tried) - 1) + quarter
                        return self._lock(unpacked[0], mib, index, 10 * sfn - index)
        return None

    def _lock(self, cell: Cell, mib: int, index: int, index_shift: int) -> Lock:
        clock = self.tracker.clock
        clock = replace(clock, fix=clock.fix._replace(index_ms=clock.fix.index_ms + index_shift))
        same_pilots = (cell.prb, min(cell.ports, 2)) == (self.tracker.cell.prb, self.tracker.cell.ports)
        return Lock(
            cell, mib, index + index_shift, self.tracker.mirrored, clock, self.tracker.meter if same_pilots else Meter()
        )
