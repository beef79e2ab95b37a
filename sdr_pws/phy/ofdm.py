"""OFDM demodulation (TS 36.211 6.12) straight from stored samples, at any rate and for any part of a carrier.

Nothing is resampled. Where a symbol is a whole number of samples an FFT gives its subcarriers; elsewhere the chirp-z
transform gives them at their exact spacing.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from sdr_pws.arrays import Complexes, Indices
from sdr_pws.jit import kernel
from sdr_pws.phy.cell import SUBCARRIER_HZ, Cell, prefix_s, symbol_start_s
from sdr_pws.phy.reference import PILOT_SPACING

# A radio's filter spoils the last few percent of its band.
USABLE_SHARE = 0.96
# How far into the prefix the window starts. Timing follows the mean delay, and echoes reach further after it.
_BACK_OFF_SHARE = 0.35
# The FFT serves while it puts no subcarrier further off than this share of the spacing, which leaks 25 dB down.
_TOLERATED_MISPLACEMENT = 0.03
_TAPER_SAMPLES = 3


class Samples(NamedTuple):
    """Consecutive stored samples [n, 2], the first at `t` seconds, and how to read them.

    A value is (stored - `zero`) * `scale`, conjugated if `mirrored`. `zero` includes the radio's DC offset.
    """

    values: NDArray[Any]
    t: float
    rate_hz: float
    zero: complex = 0j
    scale: float = 1.0
    mirrored: bool = False


class Timing(NamedTuple):
    """A cell as the radio has it: when a subframe starts, how long the cell's second is, and where its carrier lies."""

    t: float
    clock: float
    offset_hz: float


def subcarriers_in_view(cell: Cell, offset_hz: float, rate_hz: float) -> range:
    """The subcarriers that samples at this rate hold, in runs of six. `offset_hz` is the carrier's place in them."""
    reach_hz = rate_hz * USABLE_SHARE / 2
    first = max(0, cell.prb - int((reach_hz + offset_hz) // (PILOT_SPACING * SUBCARRIER_HZ)))
    stop = min(2 * cell.prb, cell.prb + int((reach_hz - offset_hz) // (PILOT_SPACING * SUBCARRIER_HZ)))
    return range(PILOT_SPACING * first, PILOT_SPACING * max(first, stop))


class _Transform(NamedTuple):
    size: int
    window: Complexes
    centring: float
    chirp_spectrum: Complexes | None = None
    after: Complexes | None = None


@lru_cache(maxsize=64)
def _transform(symbol_samples: float, bin_count: int) -> _Transform:
    """How to get `bin_count` bins, one cycle a symbol apart and the first at zero frequency."""
    whole = round(symbol_samples)
    misplacement = abs(whole / symbol_samples - 1) * bin_count / 2
    if misplacement < _TOLERATED_MISPLACEMENT and scipy.fft.next_fast_len(whole) == whole:
        centring = bin_count / 2 * (1 / symbol_samples - 1 / whole)
        return _Transform(whole, np.full(whole, 1 / whole, np.complex64), centring)
    # Sloping ends that overlap a period apart make a window of fractional length, in which subcarriers are orthogonal.
    n = np.arange(int(symbol_samples) + _TAPER_SAMPLES + 1)
    taper = np.minimum(np.minimum(n + 0.5, symbol_samples + _TAPER_SAMPLES - n - 0.5) / _TAPER_SAMPLES, 1).clip(0)
    size = scipy.fft.next_fast_len(len(n) + bin_count, real=True)
    lag = np.arange(size)
    chirp = np.exp(1j * np.pi * np.where(lag < bin_count, lag, lag - size) ** 2 / symbol_samples)
    window = taper * np.exp(-1j * np.pi * n**2 / symbol_samples) / symbol_samples
    chirp_spectrum, after = scipy.fft.fft(chirp).astype(np.complex64), chirp[:bin_count].conj().astype(np.complex64)
    return _Transform(size, window.astype(np.complex64), 0.0, chirp_spectrum, after)


@lru_cache(maxsize=256)
def _symbol_plan(extended_cp: bool, symbols: tuple[int, ...], first_row: int) -> tuple[NDArray[np.float64], Indices]:
    starts_s = np.array([symbol_start_s(extended_cp, symbol) for symbol in symbols])
    return starts_s, np.array(symbols, np.int32) + np.int32(first_row)


def demodulate(
    samples: Samples,
    timing: Timing,
    cell: Cell,
    seen: range,
    symbols: tuple[int, ...],
    grid: Complexes,
    first_row: int = 0,
) -> None:
    """Fill the `seen` subcarriers of `symbols` in complex64 `grid` [row, subcarrier]; symbol 0 is row `first_row`.

    Symbols are counted from the subframe that starts at `timing.t`, and may lie in its neighbours. An element's power
    is its share of the samples' power. A symbol that is not wholly in `samples` comes out as zeros.
    """
    starts_s, rows = _symbol_plan(cell.extended_cp, symbols, first_row)
    rate_hz = samples.rate_hz * timing.clock
    lowest = cell.subcarrier_offset(seen.start)
    bin_count = cell.subcarrier_offset(seen.stop - 1) - lowest + 1
    period = rate_hz / SUBCARRIER_HZ
    transform = _transform(round(period * 100) / 100, bin_count)  # rounded, so that a drifting clock shares a plan
    origin = (timing.t - samples.t) * samples.rate_hz
    back_off = _BACK_OFF_SHARE * prefix_s(cell.extended_cp) * rate_hz + (len(transform.window) - period) / 2
    carrier = timing.offset_hz / samples.rate_hz

    buffer = np.empty((len(symbols), transform.size), np.complex64)
    shift = carrier + lowest / period + transform.centring
    windows = (starts_s, rate_hz, origin, back_off)
    _cut(samples.values, samples.zero, samples.mirrored, samples.scale, *windows, shift, transform.window, buffer)
    spectra = scipy.fft.fft(buffer, overwrite_x=True)
    if transform.chirp_spectrum is not None:
        spectra *= transform.chirp_spectrum
        spectra = scipy.fft.ifft(spectra, overwrite_x=True)
        spectra[:, :bin_count] *= transform.after
    _align(spectra, *windows, carrier, lowest, rows, seen.start, seen.stop, grid)


@kernel
def _phasors(first: complex, cycles_per_step: float, out: Complexes) -> None:
    """out[n] = first * exp(2j * pi * cycles_per_step * n), by doubling, which needs one sine and vectorises."""
    angle = 2 * np.pi * cycles_per_step
    turn = complex(np.cos(angle), np.sin(angle))
    out[0] = first
    done = 1
    while done < len(out):
        source, target, factor = out[:done], out[done : 2 * done], np.complex64(turn)
        for n in range(len(target)):
            target[n] = source[n] * factor
        done, turn = 2 * done, turn * turn


@kernel
def _cut(
    values: NDArray[Any],
    zero: complex,
    mirrored: bool,
    scale: float,
    starts_s: NDArray[np.float64],
    rate_hz: float,
    origin: float,
    back_off: float,
    shift: float,
    window: Complexes,
    buffer: Complexes,
) -> None:
    """Convert each symbol's samples, moving the frequency `shift` (cycles a sample) to zero."""
    length = len(window)
    mixer = np.empty(length, np.complex64)
    _phasors(complex(scale), -shift, mixer)
    for n in range(length):
        mixer[n] *= window[n]
    flat = values.reshape(-1)
    zero_i, zero_q, sign = np.float32(zero.real), np.float32(zero.imag), np.float32(-1 if mirrored else 1)
    for row in range(len(starts_s)):
        first = int(np.floor(origin + starts_s[row] * rate_hz - back_off + 0.5))
        count = length if 0 <= first <= len(values) - length else 0
        source, target, rest = flat[2 * first : 2 * (first + count)], buffer[row], buffer[row, count:]
        for n in range(count):
            i, q = np.float32(source[2 * n]) - zero_i, (np.float32(source[2 * n + 1]) - zero_q) * sign
            target[n] = complex(i, q) * mixer[n]
        for n in range(len(rest)):
            rest[n] = 0


@kernel
def _align(
    spectra: Complexes,
    starts_s: NDArray[np.float64],
    rate_hz: float,
    origin: float,
    back_off: float,
    carrier: float,
    lowest: int,
    rows: Indices,
    first_k: int,
    stop_k: int,
    grid: Complexes,
) -> None:
    """Undo the phase that the carrier and each window's place put on the bins, and drop the bin on the carrier."""
    ramp = np.empty(stop_k - first_k + 1, np.complex64)
    below = min(max(-lowest, 0), stop_k - first_k)
    skip = 1 if lowest < 0 else 0
    for row in range(len(rows)):
        body = origin + starts_s[row] * rate_hz
        first = np.floor(body - back_off + 0.5)
        lead = (body - first) * SUBCARRIER_HZ / rate_hz
        angle = 2 * np.pi * (lead * lowest - carrier * (first - origin))
        _phasors(complex(np.cos(angle), np.sin(angle)), lead, ramp)
        source, target = spectra[row], grid[rows[row], first_k:stop_k]
        for k in range(below):
            target[k] = source[k] * ramp[k]
        source, turn, target = source[below + skip :], ramp[below + skip :], target[below:]
        for k in range(len(target)):
            target[k] = source[k] * turn[k]
