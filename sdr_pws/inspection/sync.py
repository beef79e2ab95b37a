"""The correlations with PSS and SSS (TS 36.211 6.11), whole, where the search keeps only their peaks."""

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from sdr_pws.arrays import Floats
from sdr_pws.inspection.stages import Synchronisation
from sdr_pws.phy import pss_search
from sdr_pws.phy.cell import SUBCARRIER_HZ, Cell, sync_symbols
from sdr_pws.phy.ofdm import USABLE_SHARE, Samples, Timing, demodulate
from sdr_pws.phy.pss_search import HALF_FRAME_S, ROW_SAMPLES, SYNC_REACH_HZ, ZONE_REACH_HZ, Spectra
from sdr_pws.phy.sequences import pss, sss
from sdr_pws.phy.sync import Sync, drift_steps, identify
from sdr_pws.receiver.history import History
from sdr_pws.receiver.tracker import Tracker

_HALF_FRAMES = 16
_NOISE_CHANCE = 1e-7  # at one lag, so about once in 300 plots
_COMB_STEP_HZ = 1.5 * SUBCARRIER_HZ
_SIDELOBE_REACH_HZ = 300e3
# Noise gives the best of all SSS hypotheses up to about 15 times their mean.
_LEAST_SSS_STRENGTH = 20.0
_SMOOTHED_SUBCARRIERS = 7


def synchronisation(history: History, start_t: float, tracker: Tracker | None) -> Synchronisation | None:
    """From `start_t`: on the tracked cell, or else on the likeliest one, or else at the tuned frequency."""
    for half_frames in range(_HALF_FRAMES, 0, -1):
        stop_t = start_t + pss_search.duration_s(half_frames)
        if samples := history.exactly(start_t, stop_t, bool(tracker and tracker.mirrored)):
            break
    else:
        return None
    assert history.newest
    spectra, found = Spectra(samples, half_frames), None
    if tracker:
        index = tracker.index_at(start_t) // 10 * 10
        fix = tracker.fix_near(index + 5 * half_frames // 2)
        timing = Timing(fix.time_of(index), fix.clock, fix.carrier_hz - history.newest.center_hz)
        found = Sync(0.0, tracker.cell, timing)
    else:
        found = _likeliest(spectra, half_frames, samples.rate_hz)
    timing = found.timing if found else Timing(start_t, 1.0, 0.0)
    lags_s, powers = _pss_powers(spectra, timing)
    return Synchronisation(
        t=samples.t,
        offset_hz=timing.offset_hz,
        half_frames=half_frames,
        lags_s=lags_s,
        pss=powers,
        noise_level=float(gammainccinv(half_frames, _NOISE_CHANCE) / half_frames),
        sss=_sss_powers(samples, found, half_frames) if found else None,
        pci=found.cell.pci if found else None,
    )


def _likeliest(spectra: Spectra, half_frames: int, rate_hz: float) -> Sync | None:
    zones = max(int((rate_hz * USABLE_SHARE / 2 - SYNC_REACH_HZ) / (2 * ZONE_REACH_HZ) + 0.5), 0)
    peaks = []
    for zone in range(-zones, zones + 1):
        baseband = spectra.baseband(2 * ZONE_REACH_HZ * zone)
        comb = baseband.offset_hz + _COMB_STEP_HZ * np.arange(-16, 17)
        peaks += [(peak, zone) for peak in pss_search.find_peaks(baseband, comb.tolist(), drift_steps(half_frames, 2))]
    syncs = [
        sync
        for peak, zone in sorted(peaks)[-3:]
        for sync in identify(spectra.baseband(2 * ZONE_REACH_HZ * zone), peak, _SIDELOBE_REACH_HZ)
    ]
    return max((sync for sync in syncs if sync.strength > _LEAST_SSS_STRENGTH), default=None)


def _pss_powers(spectra: Spectra, timing: Timing) -> tuple[Floats, Floats]:
    baseband = spectra.baseband(timing.offset_hz)
    rate_hz, starts_s = baseband.rate_hz, baseband.starts_s
    turn = np.exp(-2j * np.pi * (timing.offset_hz - baseband.offset_hz) / rate_hz * np.arange(ROW_SAMPLES))
    rows = scipy.fft.fft(pss_search.levelled(baseband.rows) * turn)
    powers = np.abs(scipy.fft.ifft(rows[:, None] * pss_search.pss_spectra(ROW_SAMPLES))) ** 2
    slips = np.rint((starts_s[0] + np.arange(len(rows)) * HALF_FRAME_S * timing.clock - starts_s) * rate_hz)
    count = round(HALF_FRAME_S * rate_hz)
    total = np.sum([np.roll(row, -int(slip), axis=1)[:, :count] for row, slip in zip(powers, slips, strict=True)], 0)
    return (np.arange(count) / rate_hz).astype(np.float32), (total / (total.mean() + 1e-30)).astype(np.float32)


def _sss_powers(samples: Samples, found: Sync, half_frames: int) -> Floats:
    """PSS gives the channel, under which each group's SSS is tried."""
    cell, timing = Cell(found.cell.pci, tdd=found.cell.tdd, extended_cp=found.cell.extended_cp), found.timing
    symbols, sector = sync_symbols(cell.tdd, cell.extended_cp), cell.pci % 3
    grid = np.zeros((2 * cell.symbols, cell.subcarriers), np.complex64)
    period_s = HALF_FRAME_S * timing.clock
    first, scores = int(np.ceil((samples.t - timing.t) / period_s)), np.zeros(len(sss(sector)), complex)
    for half in range(first, first + half_frames):
        demodulate(samples, timing._replace(t=timing.t + half * period_s), cell, cell.central, symbols, grid)
        primary, secondary = grid[list(symbols), 5:-5]
        channel = np.convolve(primary * pss(sector).conj(), np.ones(_SMOOTHED_SUBCARRIERS), "same")
        scores += sss(sector)[:, half % 2] @ (secondary * channel.conj())
    powers = np.abs(scores) ** 2
    return (powers / (powers.mean() + 1e-30)).astype(np.float32)
