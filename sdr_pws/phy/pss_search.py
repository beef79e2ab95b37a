"""Finding primary synchronisation signals (TS 36.211 6.11.1) anywhere in time and frequency.

A Zadoff-Chu sequence that is off by whole subcarriers still correlates, a little earlier or later. So a comb of
frequencies several subcarriers apart, with teeth on whole and half subcarriers, shows every cell within a few dB.
A peak then lies within 300 kHz of its cell; `sdr_pws.phy.sync` finds the true place.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray
from scipy.special import gammainccinv

from sdr_pws.arrays import Complexes, Floats
from sdr_pws.jit import kernel
from sdr_pws.phy.ofdm import Samples
from sdr_pws.phy.sequences import pss

HALF_FRAME_S = 5e-3
BASEBAND_RATE_HZ = 1.92e6
SYMBOL_SAMPLES = 128
SYNC_BINS = np.r_[-31:0, 1:32]
SYNC_REACH_HZ = 32 * 15e3
# A row is half a frame, with room before it for the furthest SSS and after it for a PSS that drifts.
ROW_SAMPLES = 10800
ROW_S = ROW_SAMPLES / BASEBAND_RATE_HZ
_FIRST_LAG = 720
# How far from a baseband's middle a whole PSS is still inside it.
ZONE_REACH_HZ = 370e3
_CORRELATION_SIZE = 8192
_FALSE_PEAK_CHANCE = 3e-8


class Baseband(NamedTuple):
    """complex64 `rows` [half frame, ROW_SAMPLES] round `offset_hz`. Row h starts at `starts_s[h]`."""

    rows: Complexes
    starts_s: NDArray[np.float64]
    rate_hz: float
    offset_hz: float


class Peak(NamedTuple):
    """A likely PSS: its power over the mean, and its body's start in a baseband's first row, in samples.

    `drift` is how many samples later it comes in each next row.
    """

    strength: float
    sector: int
    offset_hz: float
    lag: float
    drift: float


def duration_s(half_frames: int) -> float:
    """How much signal a search over this many half frames takes."""
    return (half_frames - 1) * HALF_FRAME_S + 1.01 * ROW_S


def converted(samples: Samples, first: int, count: int, out: Complexes | None = None) -> Complexes:
    """complex64 [count] from sample `first`, with zeros where the samples end."""
    out = np.empty(count, np.complex64) if out is None else out
    _convert(samples.values[first : first + count], samples.zero, samples.mirrored, samples.scale, out)
    return out


class Spectra:
    """The spectrum of each half frame of some samples, from which any 1.92 MHz can be cut."""

    def __init__(self, samples: Samples, half_frames: int) -> None:
        exact = ROW_S * samples.rate_hz
        sizes = scipy.fft.prev_fast_len(round(exact)), scipy.fft.next_fast_len(round(exact))
        size = min(sizes, key=lambda size: abs(size - exact))
        firsts = np.rint(np.arange(half_frames) * HALF_FRAME_S * samples.rate_hz).astype(np.int64)
        self._starts_s = samples.t + firsts / samples.rate_hz
        self._bin_hz = samples.rate_hz / size
        self._spectra = np.empty((half_frames, size), np.complex64)
        for row, first in zip(self._spectra, firsts, strict=True):
            converted(samples, first, size, row)
        self._spectra = scipy.fft.fft(self._spectra, norm="forward", overwrite_x=True)

    def power_near(self, offset_hz: float) -> float:
        """The mean power of a bin, over the width of a PSS."""
        middle, reach = round(offset_hz / self._bin_hz), int(SYNC_REACH_HZ / self._bin_hz)
        bins = self._spectra[0].take(np.arange(middle - reach, middle + reach), mode="wrap").view(np.float32)
        return float(np.square(bins).mean())

    def baseband(self, offset_hz: float) -> Baseband:
        size, middle = self._spectra.shape[1], round(offset_hz / self._bin_hz)
        spectra = np.zeros((len(self._spectra), ROW_SAMPLES), np.complex64)
        first, stop = max(-ROW_SAMPLES // 2, -(size // 2) - middle), min(ROW_SAMPLES // 2, size // 2 - middle)
        _cut_band(self._spectra, middle, first, stop, spectra)
        rows = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
        return Baseband(rows, self._starts_s, ROW_SAMPLES * self._bin_hz, middle * self._bin_hz)


@cache
def pss_spectra(size: int) -> Complexes:
    """complex64 [sector, size]: what to multiply a baseband's transform of this size by, to correlate with each PSS."""
    symbols = np.zeros((3, SYMBOL_SAMPLES), np.complex64)
    symbols[:, SYNC_BINS] = [pss(sector) for sector in range(3)]
    return scipy.fft.fft(scipy.fft.ifft(symbols), size).conj()


def levelled(rows: Complexes) -> Complexes:
    """The rows at an even power, so that uplink bursts and other pulses are no peaks."""
    out = np.empty_like(rows)
    _level(rows, out)
    return out


def find_peaks(baseband: Baseband, offsets_hz: Sequence[float], drifts: Sequence[float] = (0.0,)) -> list[Peak]:
    """The best peak of each sector over these frequencies and drifts, if noise is unlikely to have made it."""
    spectra = scipy.fft.fft(levelled(baseband.rows), overwrite_x=True)
    half_frames, bin_hz = len(spectra), baseband.rate_hz / ROW_SAMPLES
    lags_per_sample = _CORRELATION_SIZE / ROW_SAMPLES
    period = HALF_FRAME_S * baseband.rate_hz
    slips = np.rint(np.outer(drifts, np.arange(half_frames)) * lags_per_sample).astype(np.int64)
    lags = int(_FIRST_LAG * lags_per_sample), int((_FIRST_LAG + period + 2) * lags_per_sample)
    threshold = gammainccinv(half_frames, _FALSE_PEAK_CHANCE) / half_frames
    products = np.empty((half_frames, _CORRELATION_SIZE), np.complex64)
    peaks = []
    for sector, template in enumerate(pss_spectra(ROW_SAMPLES)):
        best = Peak(0.0, sector, 0.0, 0.0, 0.0)
        for offset_hz in offsets_hz:
            shift = round((offset_hz - baseband.offset_hz) / bin_hz)
            _multiply(spectra, shift, template, int(SYNC_REACH_HZ / bin_hz), products)
            strength, lag, drift = _strongest(scipy.fft.ifft(products, overwrite_x=True), slips, *lags)
            best = max(best, Peak(strength, sector, offset_hz, lag / lags_per_sample, drifts[drift]))
        if best.strength > threshold:
            peaks.append(best)
    return peaks


@kernel
def _convert(values: NDArray[Any], zero: complex, mirrored: bool, scale: float, out: Complexes) -> None:
    flat = values.reshape(-1)
    zero_i, zero_q = np.float32(zero.real), np.float32(zero.imag)
    scale_i, scale_q = np.float32(scale), np.float32(-scale if mirrored else scale)
    for n in range(len(values)):
        out[n] = complex((np.float32(flat[2 * n]) - zero_i) * scale_i, (np.float32(flat[2 * n + 1]) - zero_q) * scale_q)
    for n in range(len(values), len(out)):
        out[n] = 0


@kernel
def _cut_band(spectra: Complexes, middle: int, first: int, stop: int, out: Complexes) -> None:
    """Copy the bins from `first` to `stop` round `middle`, leaving out the lines of spurs and carriers."""
    for row in range(len(out)):
        total = np.float32(0)
        for k in range(first, stop):
            value = out[row, k] = spectra[row, middle + k]
            total += abs(value.real) + abs(value.imag)
        limit = 8 * total / max(stop - first, 1)
        for k in range(out.shape[1]):
            if abs(out[row, k].real) + abs(out[row, k].imag) > limit:
                out[row, k] = 0


@kernel
def _level(rows: Complexes, out: Complexes) -> None:
    piece = 24
    count = rows.shape[1] // piece
    energies = np.empty(count, np.float32)
    for row in range(len(rows)):
        for i in range(count):
            energy = np.float32(0)
            for value in rows[row, i * piece : (i + 1) * piece]:
                energy += value.real * value.real + value.imag * value.imag
            energies[i] = energy
        for i in range(count):
            energy = np.float32(1e-30)
            for j in range(max(i - 2, 0), min(i + 3, count)):
                energy += energies[j]
            gain = 1 / np.sqrt(energy)
            source, target = rows[row, i * piece : (i + 1) * piece], out[row, i * piece : (i + 1) * piece]
            for n in range(piece):
                target[n] = complex(source[n].real * gain, source[n].imag * gain)


@kernel
def _multiply(spectra: Complexes, shift: int, template: Complexes, reach: int, products: Complexes) -> None:
    """The bins within `reach` of `shift` times the template. Starting them at zero leaves the power unchanged."""
    for row in range(len(products)):
        for k in range(-reach, reach):
            products[row, np.uint32(k + reach)] = spectra[row, shift + k] * template[k]
        rest = products[row, 2 * reach :]
        for k in range(len(rest)):
            rest[k] = 0


@kernel
def _strongest(correlations: Complexes, slips: NDArray[np.int64], first: int, stop: int) -> tuple[float, int, int]:
    """(power over the mean, lag, drift's index) of the largest sum of the rows' powers."""
    powers: Floats = np.empty(correlations.shape, np.float32)
    total = np.float32(1e-30)
    for row in range(len(powers)):
        source, target = correlations[row], powers[row]
        for n in range(len(target)):
            target[n] = source[n].real * source[n].real + source[n].imag * source[n].imag
            total += target[n]
    best, best_lag, best_drift = np.float32(0), first, 0
    summed = np.empty(stop - first, np.float32)
    for drift in range(len(slips)):
        for n in range(len(summed)):
            summed[n] = 0
        for row in range(len(powers)):
            slipped = powers[row, first + slips[drift, row] :]
            for n in range(len(summed)):
                summed[n] += slipped[n]
        higher = 0
        for n in range(len(summed)):
            higher += summed[n] > best
        for n in range(len(summed) if higher else 0):
            if summed[n] > best:
                best, best_lag, best_drift = summed[n], first + n, drift
    return best * powers.shape[1] / total, best_lag, best_drift
