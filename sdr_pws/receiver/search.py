"""Looks for cells in rounds: often at first and after a loss, then seldom, so that it costs little in the long run."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from sdr_pws.phy import pss_search
from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.phy.ofdm import USABLE_SHARE, Timing
from sdr_pws.phy.pss_search import HALF_FRAME_S, SYNC_REACH_HZ, ZONE_REACH_HZ, Baseband, Spectra, find_peaks
from sdr_pws.phy.sync import Sync, cancel, drift_steps, identify
from sdr_pws.receiver.acquisition import Acquisition, Lock, track_pilots
from sdr_pws.receiver.history import History, Stretch
from sdr_pws.receiver.tracker import Tracker
from sdr_pws.sources.stream import Tuning

MAX_CELLS = 16
# Cells that are this close are on one carrier: base stations keep to 0.1 ppm, and the rest is Doppler shift.
SAME_CARRIER_HZ = 20e3
_FIRST_INTERVAL_S, _LAST_INTERVAL_S, _LAST_INTERVAL_ALONE_S = 0.1, 4.0, 2.0
_QUICK_HALF_FRAMES, _DEEP_HALF_FRAMES, _DEEPEST_HALF_FRAMES = 4, 16, 48
# Combs of frequencies with teeth on whole and half subcarriers in turn. See `sdr_pws.phy.pss_search`.
_QUICK_STEP_HZ, _DEEP_STEP_HZ = 3.5 * SUBCARRIER_HZ, 1.5 * SUBCARRIER_HZ
_ZONE_HZ = 14 * _QUICK_STEP_HZ
_SIDELOBE_REACH_HZ = 300e3
# A zone is searched when its power is this much above any that it was searched at. The others take turns.
_RISE_RATIO, _MOST_ZONES = 1.3, 24
# A strong cell's SSS resembles some others, up to this share of its strength.
_GHOST_SHARE = 0.3
_MOST_ACQUISITIONS = 4
_RETRY_AFTER_S = 20.0
# A search starts this far back, so that the frames after it can prove what it finds at once.
_LOOK_BACK_S = 0.085
# While the source is away, its last samples would show only cells that are then lost at once.
_STALE_S = 0.25


class Search:
    """`followed` gives the trackers of the cells that need no finding, and `adopt` is handed each new lock.

    `unproven_pci` is a cell whose pilots were found and whose MIB was not, if there has been one.
    """

    def __init__(self, history: History, followed: Callable[[], list[Tracker]], adopt: Callable[[Lock], None]) -> None:
        self.mirrored: bool | None = None
        self.unproven_pci: int | None = None
        self._history, self._followed, self._adopt = history, followed, adopt
        self._acquisitions: list[Acquisition] = []
        self._retry_t: dict[int, float] = {}
        self._carriers_hz: list[float] = []
        self._zone_powers: dict[float, float] = {}
        self._tuning: Tuning | None = None
        self._due_t, self._interval_s, self._searched_t = 0.0, _FIRST_INTERVAL_S, -math.inf
        self._rounds_since_waking = self._turn = 0

    def wake(self) -> None:
        """Something has changed, so search again at once, and often for a while."""
        self._due_t, self._interval_s = min(self._due_t, self._searched_t + _FIRST_INTERVAL_S), _FIRST_INTERVAL_S
        self._rounds_since_waking = 0

    def drop_acquisitions(self) -> None:
        self._acquisitions.clear()

    def advance(self, final: bool = False) -> None:
        """With `final` no more samples will follow on, so what has not been searched is searched now."""
        self._acquisitions = [acquisition for acquisition in self._acquisitions if self._goes_on(acquisition)]
        history, stretch = self._history, self._history.newest
        if not stretch or stretch.end_t < history.end_t - _STALE_S:
            return
        unsearched = self._searched_t <= stretch.start_t + 1e-6 or stretch.end_t > self._searched_t + 0.05
        if history.end_t < self._due_t and not (final and unsearched):
            return
        span_s = stretch.end_t - max(stretch.start_t, history.start_t)
        least = 2 if final else 2 * _QUICK_HALF_FRAMES  # leaves a few frames for the pilots
        if span_s < pss_search.duration_s(least) or stretch.end_t <= self._searched_t:
            return
        if len(self._followed()) < MAX_CELLS:
            self._round(stretch, span_s, final)
        # With no cell, nothing may leave the history unsearched.
        held_s = max(0.8 * (history.end_t - history.start_t), _FIRST_INTERVAL_S)
        longest_s = _LAST_INTERVAL_S if self._followed() else min(_LAST_INTERVAL_ALONE_S, held_s)
        self._searched_t, self._due_t = stretch.end_t, history.end_t + 0.99 * min(self._interval_s, longest_s)
        self._interval_s = min((4 if self._followed() else 2) * self._interval_s, _LAST_INTERVAL_S)
        self._rounds_since_waking += 1

    def _round(self, stretch: Stretch, span_s: float, final: bool) -> None:
        if stretch.tuning != self._tuning:
            self._tuning, self._zone_powers = stretch.tuning, {}
        fitting, back_s = int((span_s - pss_search.duration_s(1)) / HALF_FRAME_S) + 1, min(span_s, _LOOK_BACK_S)
        self._turn += 1
        sweep = _Sweep(self._history, stretch, min(fitting, _QUICK_HALF_FRAMES), back_s)
        self._search_carriers(sweep)
        for offset_hz in self._zones(sweep, None if final else _MOST_ZONES):
            self._search_zone(sweep, offset_hz, ZONE_REACH_HZ, _QUICK_STEP_HZ)
        if fitting <= _QUICK_HALF_FRAMES or (self._followed() and self._rounds_since_waking > 0 and self._turn % 8):
            return

        sweep = _Sweep(self._history, stretch, min(fitting, _DEEP_HALF_FRAMES), back_s)
        self._search_carriers(sweep)
        if not self._trackers():
            self._search_zone(sweep, 0.0, _likely_error_hz(stretch), _DEEP_STEP_HZ)
        if not self._trackers() and fitting >= _DEEPEST_HALF_FRAMES:
            if self._turn % 3:
                back_s = pss_search.duration_s(_DEEPEST_HALF_FRAMES)
                sweep = _Sweep(self._history, stretch, _DEEPEST_HALF_FRAMES, back_s)
                self._search_zone(sweep, 0.0, 2 * SUBCARRIER_HZ, SUBCARRIER_HZ / 2)
            else:
                zones = sweep.zones()
                self._search_zone(sweep, zones[self._turn // 3 % len(zones)], ZONE_REACH_HZ, _QUICK_STEP_HZ)

    def _search_carriers(self, sweep: "_Sweep") -> None:
        for carrier_hz in [hz for hz in self._carriers_hz if sweep.shows(hz - sweep.center_hz)]:
            self._search_carrier(sweep, carrier_hz)

    def _trackers(self) -> list[Tracker]:
        return self._followed() + [acquisition.tracker for acquisition in self._acquisitions]

    def _zones(self, sweep: "_Sweep", most: int | None) -> Iterator[float]:
        """The middles of the zones that are due and that no known carrier fills: the radio's middle, then by power."""
        zones = [hz for hz in sweep.zones() if not self._is_filled(sweep, hz)]
        powers = {hz: sweep.spectra.power_near(hz) for hz in zones}
        due = [hz for hz in zones if powers[hz] > _RISE_RATIO * self._zone_powers.get(hz, 0.0)]
        due.sort(key=lambda hz: (hz != 0, -powers[hz]))
        middle = [] if self._followed() else [0.0]
        in_turn = (
            zones[self._turn // (1 if middle else 4) % len(zones) :][:1]
            if zones and (middle or self._turn % 4 == 0)
            else []
        )
        chosen = (hz for hz in dict.fromkeys(middle + due + in_turn) if not self._is_filled(sweep, hz))
        for offset_hz in islice(chosen, most):
            self._zone_powers[offset_hz] = max(powers[offset_hz], 0.9 * self._zone_powers.get(offset_hz, 0.0))
            yield offset_hz

    def _is_filled(self, sweep: "_Sweep", offset_hz: float) -> bool:
        return any(self._fills(tracker, sweep.center_hz, offset_hz) for tracker in self._followed())

    def _fills(self, tracker: Tracker, center_hz: float, offset_hz: float) -> bool:
        """Whether no other carrier's middle can lie in this zone. Zones are named as the samples have them."""
        distance_hz = abs((-offset_hz if tracker.mirrored else offset_hz) - tracker.clock.fix.carrier_hz + center_hz)
        return distance_hz + ZONE_REACH_HZ < (6 * tracker.cell.prb + 36) * SUBCARRIER_HZ

    def _search_zone(self, sweep: "_Sweep", offset_hz: float, reach_hz: float, step_hz: float) -> None:
        stored = sweep.spectra.baseband(offset_hz)
        teeth = int(reach_hz / step_hz)
        drifts = drift_steps(sweep.half_frames, 2.0)
        # A spectrum is seldom mirrored, so the costly searches allow for it only now and then.
        both = sweep.half_frames <= _QUICK_HALF_FRAMES or self._turn % 4 == 1
        for mirrored in (False, True) if self.mirrored is None and both else (bool(self.mirrored),):
            baseband = _mirror(stored) if mirrored else stored
            self._cancel_known(sweep, baseband)
            comb = (baseband.offset_hz + step_hz * np.arange(-teeth, teeth + 1)).tolist()
            for peak in sorted(find_peaks(baseband, comb, drifts), reverse=True):
                if self._try(sweep, identify(baseband, peak, _SIDELOBE_REACH_HZ), mirrored):
                    self._search_carrier(sweep, self._trackers()[-1].clock.fix.carrier_hz, mirrored)
                    break
            if self.mirrored is not None:
                break

    def _search_carrier(self, sweep: "_Sweep", carrier_hz: float, mirrored: bool | None = None) -> None:
        """Each cell that is found is taken away, until none more shows."""
        mirrored = bool(self.mirrored) if mirrored is None else mirrored
        offset_hz, found = carrier_hz - sweep.center_hz, True
        while found:
            baseband = sweep.spectra.baseband(-offset_hz if mirrored else offset_hz)
            baseband = _mirror(baseband) if mirrored else baseband
            clocks = self._cancel_known(sweep, baseband)
            drifts = [(clock - 1) * HALF_FRAME_S * baseband.rate_hz for clock in clocks[:1]]
            peaks = find_peaks(baseband, [offset_hz], drifts or drift_steps(sweep.half_frames, 2.0))
            found = any(self._try(sweep, identify(baseband, peak, 0), mirrored) for peak in sorted(peaks, reverse=True))

    def _cancel_known(self, sweep: "_Sweep", baseband: Baseband) -> list[float]:
        """Take the known cells out of the baseband, strongest first, and return their clocks."""
        clocks = []
        for tracker in sorted(self._trackers(), key=lambda tracker: -tracker.meter.rsrp_dbfs):
            index = tracker.index_at(baseband.starts_s[len(baseband.starts_s) // 2]) // 10 * 10
            fix = tracker.fix_near(index)
            offset_hz = fix.carrier_hz - sweep.center_hz
            if abs(offset_hz - baseband.offset_hz) < ZONE_REACH_HZ:
                cancel(baseband, tracker.cell, Timing(fix.time_of(index), fix.clock, offset_hz))
                clocks.append(fix.clock)
        return clocks

    def _try(self, sweep: "_Sweep", syncs: Sequence[Sync], mirrored: bool) -> bool:
        """Whether any of these is a new cell, proven or on its way to be."""
        found = False
        for sync in syncs:
            if sync.strength < _GHOST_SHARE * syncs[0].strength or not self._is_wanted(sync, sweep.center_hz):
                continue
            if tracker := track_pilots(
                self._history, self._on_known_carrier(sync, sweep.center_hz), sweep.center_hz, mirrored, sweep.start_t
            ):
                acquisition = Acquisition(tracker)
                if self._goes_on(acquisition):
                    self._acquisitions.append(acquisition)
                found = found or not self._is_new(sync, sweep.center_hz)
        return found

    def _on_known_carrier(self, sync: Sync, center_hz: float) -> Sync:
        """A neighbour's frequency and clock are far nearer to the truth than what a weak or shared PSS gives."""
        for tracker in self._followed():
            fix = tracker.clock.fix
            if abs(fix.carrier_hz - center_hz - sync.timing.offset_hz) < SAME_CARRIER_HZ:
                return sync._replace(timing=sync.timing._replace(clock=fix.clock, offset_hz=fix.carrier_hz - center_hz))
        return sync

    def _is_new(self, sync: Sync, center_hz: float) -> bool:
        carrier_hz = center_hz + sync.timing.offset_hz
        return not any(
            tracker.cell.pci == sync.cell.pci
            and abs(tracker.clock.fix.carrier_hz - carrier_hz) < _SIDELOBE_REACH_HZ
            and not (tracker.doubtful and _disagrees(tracker, sync))
            for tracker in self._trackers()
        )

    def _is_wanted(self, sync: Sync, center_hz: float) -> bool:
        followed = len(self._followed())
        resting = followed and self._history.end_t < self._retry_t.get(sync.cell.pci, 0)
        room = len(self._acquisitions) < _MOST_ACQUISITIONS and followed < MAX_CELLS
        return room and not resting and self._is_new(sync, center_hz)

    def _goes_on(self, acquisition: Acquisition) -> bool:
        if lock := acquisition.advance():
            carrier_hz = lock.clock.fix.carrier_hz
            others = [hz for hz in self._carriers_hz if abs(hz - carrier_hz) > SAME_CARRIER_HZ]
            self.mirrored, self._carriers_hz = lock.mirrored, [*others[-MAX_CELLS:], carrier_hz]
            self._adopt(lock)
            return False
        self.unproven_pci = acquisition.tracker.cell.pci
        if acquisition.failed:
            self._retry_t[self.unproven_pci] = self._history.end_t + _RETRY_AFTER_S
        return not acquisition.failed


class _Sweep:
    """The spectra of some half frames, the first of them `back_s` before the stretch's end."""

    def __init__(self, history: History, stretch: Stretch, half_frames: int, back_s: float) -> None:
        self.start_t, self.half_frames, self.center_hz = stretch.end_t - back_s, half_frames, stretch.center_hz
        stop_t = min(self.start_t + pss_search.duration_s(half_frames), stretch.end_t)
        samples = history.exactly(self.start_t, stop_t, mirrored=False)
        assert samples
        self.spectra = Spectra(samples, half_frames)
        self._reach_hz = samples.rate_hz * USABLE_SHARE / 2 - 0.8 * SYNC_REACH_HZ

    def shows(self, offset_hz: float) -> bool:
        return abs(offset_hz) < self._reach_hz

    def zones(self) -> list[float]:
        count = max(math.ceil((self._reach_hz - 1.5 * ZONE_REACH_HZ) / _ZONE_HZ), 0)
        return [_ZONE_HZ * n for n in sorted(range(-count, count + 1), key=abs)]


def _disagrees(tracker: Tracker, sync: Sync) -> bool:
    """Whether the frames start further apart than an echo explains."""
    return abs(tracker.time_of(10 * round(tracker.index_at(sync.timing.t) / 10)) - sync.timing.t) > 10e-6


def _mirror(baseband: Baseband) -> Baseband:
    return baseband._replace(rows=baseband.rows.conj(), offset_hz=-baseband.offset_hz)


def _likely_error_hz(stretch: Stretch) -> float:
    """How far from the middle a cell may lie when the radio was tuned to it."""
    return min(max(100e-6 * (stretch.center_hz or 1e9), 50e3), 200e3)
