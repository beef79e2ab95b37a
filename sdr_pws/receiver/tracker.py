"""Follows a cell's time and frequency on its pilots, in short beats between long hops, and knows when it was heard."""

from bisect import bisect_left
from copy import deepcopy
from dataclasses import replace
from operator import itemgetter

import numpy as np

from sdr_pws.arrays import Complexes
from sdr_pws.phy.cell import SUBCARRIER_HZ, SUBFRAME_S, Cell, sure_subframes
from sdr_pws.phy.ofdm import Timing, demodulate, subcarriers_in_view
from sdr_pws.phy.reference import pilot_symbols
from sdr_pws.phy.sounding import Sounding, sound
from sdr_pws.receiver.clock import Clock, Fix
from sdr_pws.receiver.history import MAX_SPAN_S, History
from sdr_pws.receiver.meter import Meter

LEAST_SUBCARRIERS = 36
MOST_SUBFRAMES = 8  # in a beat
_LONGEST_HOP_MS, _WEAK_HOP_MS, _EDGE_MS = 160, 40, 5
# The strongest path over the noise, summed over a beat's subframes, that makes a miss rare.
_WANTED_PEAK_SNR = 60.0
_MISSES_BEFORE_THE_START = 6
_KEPT_MS = 1000 * MAX_SPAN_S + 1000
_index_of = itemgetter(0)


class Tracker:
    """`first_index` to `heard_index` is the span in which the cell has been heard, but for its `silences`.

    `silent_from` is the start of a silence that has not ended. `doubtful` is set while the MIB is unconfirmed.
    """

    def __init__(self, history: History, cell: Cell, mirrored: bool, clock: Clock, meter: Meter) -> None:
        self.history, self.cell, self.mirrored, self.clock, self.meter = history, cell, mirrored, clock, meter
        self.first_index = self.heard_index = int(clock.fix.index_ms)
        self.silent_from: int | None = None
        self.silences: list[range] = []
        self.doubtful = False
        self._fixes = [clock.fix]
        self._next_index, self._count = self.first_index, self._usual_count()

    def fix_near(self, index: float) -> Fix:
        fixes = self._fixes
        if index >= fixes[-1].index_ms:
            return fixes[-1]
        after = bisect_left(fixes, index, key=_index_of)
        nearer_before = after and index - fixes[after - 1].index_ms < fixes[after].index_ms - index
        return fixes[after - 1 if nearer_before else after]

    def time_of(self, index: float) -> float:
        return self.fix_near(index).time_of(index)

    def index_at(self, t: float) -> int:
        """The subframe that is under way at `t`."""
        fix = self._fixes[-1]
        return int((fix.index_ms + (t - fix.t) / fix.clock / SUBFRAME_S) // 1)

    def is_silent(self, index: int) -> bool:
        return index < self.first_index or any(index in silence for silence in self.silences)

    def advance(self, final: bool = False) -> None:
        """Beat as far as the samples go. With `final`, do not hop over their end."""
        end_index = self.index_at(self.history.end_t)
        if final:
            self._next_index = min(self._next_index, max(end_index - 6 * MOST_SUBFRAMES, self.heard_index + 1))
        self._next_index = max(self._next_index, self.index_at(self.history.start_t))
        while (indices := sure_indices(self.cell, self._next_index, self._count))[-1] < end_index:
            if self._beat(self.clock, indices):
                if self.silent_from is not None:
                    self.silences.append(range(self.silent_from, indices[0]))
                self.silent_from, self.heard_index, self._count = None, indices[-1], self._usual_count()
                hop_ms = min(self.clock.reach_ms, max(_LONGEST_HOP_MS / self._count, _WEAK_HOP_MS))
                self._next_index = max(indices[0] + int(hop_ms), indices[-1] + 1)
            elif self._count < MOST_SUBFRAMES:
                self._count = MOST_SUBFRAMES
            else:
                if self.silent_from is None:
                    self.heard_index = self._edge(self.clock, self.heard_index, indices[0])
                    self.silent_from = self.heard_index + _EDGE_MS
                self._next_index = indices[-1] + 1
        while len(self._fixes) > 1 and self._fixes[0].index_ms < end_index - _KEPT_MS:
            del self._fixes[0]
        while self.silences and self.silences[0].stop < end_index - _KEPT_MS:
            del self.silences[0]

    def look_back(self, earliest_t: float) -> None:
        """Follow the cell backwards from where it was found, to where it began or the history does."""
        clock, earliest = replace(self.clock), self.index_at(max(earliest_t, self.history.start_t))
        heard = index = self.first_index
        present_meter, self.meter = self.meter, deepcopy(self.meter)
        misses: list[int] = []
        while index > earliest and len(misses) < _MISSES_BEFORE_THE_START:
            index = max(index - int(max(min(clock.reach_ms, _WEAK_HOP_MS), _EDGE_MS)), earliest)
            if self._beat(clock, sure_indices(self.cell, index, self._usual_count())):
                heard, misses = index, []
            else:
                misses.append(index)
        self.first_index = max((self._edge(clock, heard, misses[0]) if misses else heard) - _EDGE_MS, earliest)
        if present_meter.is_settled:
            self.meter = present_meter

    def pilots(self, fix: Fix, indices: list[int]) -> tuple[list[tuple[Complexes, int]], range]:
        """(grid, subframe number) pairs with the pilot symbols of these subframes, and the subcarriers seen in them."""
        cell, seen, symbols = self.cell, range(0), pilot_symbols(self.cell, 0)
        grids: list[tuple[Complexes, int]] = []
        for index in indices:
            t = fix.time_of(index)
            if held := self.history.between(t, t + SUBFRAME_S, self.mirrored):
                samples, stretch = held
                timing = Timing(t, fix.clock, fix.carrier_hz - stretch.center_hz)
                in_view = subcarriers_in_view(cell, timing.offset_hz, samples.rate_hz)
                if len(in_view) >= LEAST_SUBCARRIERS and (in_view == seen or not grids):
                    seen, grid = in_view, np.empty((cell.symbols, cell.subcarriers), np.complex64)
                    demodulate(samples, timing, cell, seen, symbols, grid)
                    grids.append((grid, index % 10))
        return grids, seen

    def _usual_count(self) -> int:
        return min(int(_WANTED_PEAK_SNR / max(self.meter.peak_snr, 1)) + 1, MOST_SUBFRAMES)

    def _edge(self, clock: Clock, heard: int, missed: int) -> int:
        """The subframe nearest to `missed` in which the cell is still heard."""
        while abs(missed - heard) > _EDGE_MS:
            middle = (heard + missed) // 2
            if self._beat(clock, sure_indices(self.cell, middle, self._usual_count())):
                heard = middle
            else:
                missed = middle
        return heard

    def _beat(self, clock: Clock, indices: list[int]) -> bool:
        grids, seen = self.pilots(clock.fix, indices)
        if not grids or not (sounding := sound(grids, self.cell, seen)).present:
            return False
        middle = sum(indices) / len(indices)
        self.meter.add(sounding, len(seen), abs(middle - clock.fix.index_ms) * SUBFRAME_S)
        time_error_s, frequency_error_hz = self._errors(sounding, len(grids), len(seen))
        clock.correct(middle, sounding.delay_s, time_error_s, sounding.frequency_error_hz, frequency_error_hz)
        self._fixes.insert(bisect_left(self._fixes, middle, key=_index_of), clock.fix)
        return True

    def _errors(self, sounding: Sounding, subframes: int, subcarriers: int) -> tuple[float, float]:
        """How far off a sounding's delay and frequency may be. Fading moves both, with no change in the clocks."""
        noise = 1 / (sounding.peak_snr * subframes)
        spread_s = max(sounding.delay_spread_s, self.meter.delay_spread_s)
        time_variance = 0.02e-6**2 + (0.5 * spread_s) ** 2 + noise / (subcarriers * SUBCARRIER_HZ) ** 2
        return time_variance**0.5, (20**2 + 0.3 * min(self.meter.doppler_hz, 400) ** 2 + 450**2 * noise) ** 0.5


def sure_indices(cell: Cell, first: int, count: int) -> list[int]:
    """The first `count` subframes from `first` that have all their pilots."""
    numbers, indices = sure_subframes(cell), list[int]()
    while len(indices) < count:
        if first % 10 in numbers:
            indices.append(first)
        first += 1
    return indices
