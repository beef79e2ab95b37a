"""From a PSS peak to a cell's identity, frame timing, duplex mode and prefix (TS 36.211 6.11)."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy.fft

from sdr_pws.arrays import Complexes
from sdr_pws.phy.cell import SUBCARRIER_HZ, Cell, prefix_s, symbol_start_s, sync_symbols
from sdr_pws.phy.ofdm import Timing
from sdr_pws.phy.pss_search import (
    HALF_FRAME_S,
    ROW_SAMPLES,
    SYMBOL_SAMPLES,
    SYNC_BINS,
    Baseband,
    Peak,
    levelled,
    pss_spectra,
)
from sdr_pws.phy.sequences import pss, sss

MAX_CLOCK_ERROR = 130e-6
_SNIPPET_SAMPLES = 512
_SNIPPET_LEAD = 192
_PLACES_TRIED = 5
# Over the mean of all SSS hypotheses. Noise passes in one search of a hundred, and the pilots then refuse it.
_SSS_THRESHOLD = 13.0
_EARLY_SAMPLES = 3


class Sync(NamedTuple):
    """A cell that the synchronisation signals show. `timing` is that of a subframe 0, and `cell` has no MIB in it."""

    strength: float
    cell: Cell
    timing: Timing


def drift_steps(half_frames: int, step_samples: float) -> list[float]:
    """Drifts, in samples a half frame, that cover every clock error and part by `step_samples` over the search."""
    step = step_samples / max(half_frames - 1, 1)
    count = round(MAX_CLOCK_ERROR * 9600 / step)
    return [step * n for n in sorted(range(-count, count + 1), key=abs)]


def identify(baseband: Baseband, peak: Peak, reach_hz: float) -> list[Sync]:
    """The cells that share the PSS within `reach_hz` of the peak, strongest first."""
    baseband = baseband._replace(rows=levelled(baseband.rows))
    places = [_identify_at(baseband, _sharpen(baseband, place)) for place in _places(baseband, peak, reach_hz)]
    return max(places, key=lambda found: found[0].strength if found else 0)


def _cut(baseband: Baseband, firsts: np.ndarray, length: int, offset_hz: float) -> Complexes:
    """complex64 [row, length] from each row's sample `firsts`, with `offset_hz` moved to zero."""
    firsts = firsts.clip(0, ROW_SAMPLES - length)
    pieces = np.stack([row[first : first + length] for row, first in zip(baseband.rows, firsts, strict=True)])
    turn = -2j * np.pi * (offset_hz - baseband.offset_hz) / baseband.rate_hz
    return (pieces * np.exp(turn * np.arange(length)) * np.exp(turn * firsts)[:, None]).astype(np.complex64)


def _track(baseband: Baseband, peak: Peak) -> np.ndarray:
    """The PSS's place in each row, in samples. Rows start on whole samples of the radio, so not quite evenly."""
    rows = np.arange(len(baseband.rows))
    late_s = baseband.starts_s - baseband.starts_s[0] - rows * HALF_FRAME_S
    return peak.lag + peak.drift * rows - late_s * baseband.rate_hz


def _snippet_spectra(baseband: Baseband, peak: Peak) -> Complexes:
    """complex64 [row, bin]: transforms in which the peak lies at lag _SNIPPET_LEAD exactly."""
    starts = _track(baseband, peak) - _SNIPPET_LEAD
    firsts = np.rint(starts).astype(np.int64)
    spectra = scipy.fft.fft(_cut(baseband, firsts, _SNIPPET_SAMPLES, peak.offset_hz))
    return spectra * np.exp(2j * np.pi * np.outer(starts - firsts, scipy.fft.fftfreq(_SNIPPET_SAMPLES))).astype("c8")


def _places(baseband: Baseband, peak: Peak, reach_hz: float) -> list[Peak]:
    """The strongest few of the places in time and frequency that the peak may be a sidelobe of."""
    bin_hz = baseband.rate_hz / _SNIPPET_SAMPLES
    reach = int(reach_hz / bin_hz / 2)
    if reach == 0:
        return [peak]
    shifts = 2 * np.arange(-reach, reach + 1)
    shifted = _snippet_spectra(baseband, peak)[:, (shifts[:, None] + np.arange(_SNIPPET_SAMPLES)) % _SNIPPET_SAMPLES]
    correlations = scipy.fft.ifft(shifted * pss_spectra(_SNIPPET_SAMPLES)[peak.sector], overwrite_x=True)
    powers = (np.abs(correlations[..., _SNIPPET_LEAD - SYMBOL_SAMPLES : _SNIPPET_LEAD + SYMBOL_SAMPLES]) ** 2).sum(
        axis=0
    )
    best, places = powers.max(axis=1), list[Peak]()
    least = best.max() / 2
    while len(places) < _PLACES_TRIED and best.max() >= least > 0:
        i = int(best.argmax())
        lag = peak.lag + int(powers[i].argmax()) - SYMBOL_SAMPLES
        places.append(peak._replace(offset_hz=peak.offset_hz + shifts[i] * bin_hz, lag=lag))
        best[max(i - 1, 0) : i + 2] = 0
    return places or [peak]


def _sharpen(baseband: Baseband, peak: Peak) -> Peak:
    """The peak with its lag to a quarter of a sample, its drift, and its frequency to about a kilohertz."""
    fine, rows = 4, np.arange(len(baseband.rows))
    products = _snippet_spectra(baseband, peak) * pss_spectra(_SNIPPET_SAMPLES)[peak.sector]
    powers = np.abs(scipy.fft.ifft(scipy.fft.fftshift(products, axes=1), fine * _SNIPPET_SAMPLES)) ** 2
    drifts, lags = np.array(drift_steps(len(rows), 0.25)) - peak.drift, np.arange(-4 * fine, 4 * fine + 1)
    slips = np.rint(np.outer(drifts, rows) * fine).astype(np.int64)
    sums = powers[rows, fine * _SNIPPET_LEAD + lags[:, None, None] + slips].sum(axis=-1)
    lag, drift = np.unravel_index(sums.argmax(), sums.shape)
    peak = peak._replace(lag=float(peak.lag + lags[lag] / fine), drift=peak.drift + drifts[drift])

    errors_hz = np.arange(-5e3, 5001, 1e3)
    body = _cut(baseband, np.rint(_track(baseband, peak)).astype(np.int64), SYMBOL_SAMPLES, peak.offset_hz)
    body *= scipy.fft.ifft(pss_spectra(SYMBOL_SAMPLES)[peak.sector].conj()).conj()
    turns = np.exp(-2j * np.pi * np.outer(np.arange(SYMBOL_SAMPLES), errors_hz) / baseband.rate_hz)
    fits = (np.abs(body @ turns) ** 2).sum(axis=0)
    return peak._replace(offset_hz=peak.offset_hz + errors_hz[fits.argmax()])


def _symbols(baseband: Baseband, starts: np.ndarray, offset_hz: float) -> Complexes:
    """complex64 [row, 62]: the synchronisation subcarriers of the symbols whose bodies start at `starts`."""
    firsts = np.rint(starts).astype(np.int64) - _EARLY_SAMPLES
    spectra = scipy.fft.fft(_cut(baseband, firsts, SYMBOL_SAMPLES, offset_hz))[:, SYNC_BINS]
    return spectra * np.exp(2j * np.pi * np.outer(starts - firsts, SYNC_BINS) / SYMBOL_SAMPLES)


@cache
def _smoother(snr: float) -> np.ndarray:
    """[62, 62]: a Wiener filter across the synchronisation subcarriers, for a delay spread of a microsecond."""
    correlation = 1 / (1 + 2 * (np.pi * SUBCARRIER_HZ * 1e-6 * (SYNC_BINS[:, None] - SYNC_BINS)) ** 2)
    return np.linalg.solve(correlation + np.eye(62) / snr, correlation)


def _sync_starts_s(cell: Cell) -> list[float]:
    return [symbol_start_s(cell.extended_cp, symbol) for symbol in sync_symbols(cell.tdd, cell.extended_cp)]


def _correlate_sss(sector: int, symbol: np.ndarray) -> Complexes:
    """complex64 [N_ID(1), half of the frame]."""
    parts = symbol.astype(np.complex64).view(np.float32).reshape(62, 2)
    return (sss(sector).reshape(-1, 62) @ parts).view(np.complex64).reshape(-1, 2)


def _identify_at(baseband: Baseband, peak: Peak) -> list[Sync]:
    track = _track(baseband, peak)
    channel = (_symbols(baseband, track, peak.offset_hz) * pss(peak.sector).conj()) @ _smoother(0.5)
    clock = 1 + peak.drift / (HALF_FRAME_S * baseband.rate_hz)
    found = []
    for tdd, extended_cp in product((False, True), repeat=2):
        layout = Cell(peak.sector, tdd=tdd, extended_cp=extended_cp)
        pss_s, sss_s = _sync_starts_s(layout)
        equalised = _symbols(baseband, track - (pss_s - sss_s) * baseband.rate_hz, peak.offset_hz) * channel.conj()
        even, odd = (_correlate_sss(peak.sector, equalised[parity::2].sum(axis=0)) for parity in (0, 1))
        scores = even + odd[:, ::-1]
        strengths = np.abs(scores) ** 2 / (np.mean(np.abs(scores) ** 2) + 1e-30)
        for group, half in np.argwhere(strengths > _SSS_THRESHOLD):
            t = baseband.starts_s[0] + peak.lag / baseband.rate_hz - (pss_s + half * HALF_FRAME_S) * clock
            offset_hz = peak.offset_hz - np.angle(scores[group, half]) / (2 * np.pi * (pss_s - sss_s))
            cell = layout._replace(pci=int(3 * group + peak.sector))
            found.append(Sync(float(strengths[group, half]), cell, Timing(float(t), float(clock), float(offset_hz))))
    return sorted(found, reverse=True)


def cancel(baseband: Baseband, cell: Cell, timing: Timing) -> None:
    """Take a known cell's PSS and SSS out of the rows, so that a weaker cell under them shows.

    The channel is read from SSS alone, since a neighbour may send the very same PSS at the same time.
    """
    pss_s, sss_s = (start_s * timing.clock for start_s in _sync_starts_s(cell))
    period_s, prefix = HALF_FRAME_S * timing.clock, round(prefix_s(cell.extended_cp) * baseband.rate_hz)
    first_half = np.ceil((baseband.starts_s[0] + prefix / baseband.rate_hz - timing.t - sss_s) / period_s)
    n = np.arange(-prefix, SYMBOL_SAMPLES)
    turn = 2j * np.pi * (timing.offset_hz - baseband.offset_hz) / baseband.rate_hz
    for extra in (0, 1):  # a row is longer than half a frame, so it may hold the signals twice
        halves = first_half + extra + np.arange(len(baseband.rows))
        starts = (timing.t + halves * period_s + sss_s - baseband.starts_s) * baseband.rate_hz
        pss_starts = starts + (pss_s - sss_s) * baseband.rate_hz
        if pss_starts.max() + SYMBOL_SAMPLES + 1 >= ROW_SAMPLES:
            break
        sent = sss(cell.pci % 3)[cell.pci // 3, halves.astype(np.int64) % 2]
        channel = (_symbols(baseband, starts, timing.offset_hz) * sent) @ _smoother(5.0)
        for bodies, symbols in ((starts, sent), (pss_starts, pss(cell.pci % 3))):
            firsts = np.rint(bodies).astype(np.int64)
            spectra = np.zeros((len(firsts), SYMBOL_SAMPLES), np.complex64)
            lead = np.exp(-2j * np.pi * np.outer(bodies - firsts, SYNC_BINS) / SYMBOL_SAMPLES)
            spectra[:, SYNC_BINS] = channel * symbols * lead
            places = firsts[:, None] + n
            waves = scipy.fft.ifft(spectra)[:, n] * np.exp(turn * places)
            baseband.rows[np.arange(len(firsts))[:, None], places] -= waves
