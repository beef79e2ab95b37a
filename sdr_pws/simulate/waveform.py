"""One cell's OFDM signal (TS 36.211 6.12) as a radio with any tuning, rate and clock samples it.

A symbol and its prefix are a stretch of one periodic signal. So each sample is interpolated from its own symbol's
oversampled period, and no subframe depends on another.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from sdr_pws.arrays import Complexes, Floats
from sdr_pws.jit import kernel
from sdr_pws.phy.cell import SUBCARRIER_HZ, symbol_start_s
from sdr_pws.simulate.cell import SimulatedCell
from sdr_pws.simulate.channel import Channel
from sdr_pws.simulate.grid import resource_grid

# The radio's filter is flat up to this share of the sample rate from the centre, and shut at a half.
_FLAT_SHARE = 0.475
_OVERSAMPLING = 2
_TAPS = 8
_PHASES = 1024


def _interpolator() -> Floats:
    """float32 [phase, tap]: a Kaiser-windowed sinc, for points between taps 3 and 4."""
    distance = np.arange(_TAPS) - (_TAPS // 2 - 1) - (np.arange(_PHASES)[:, None] + 0.5) / _PHASES
    window = np.i0(6.2 * np.sqrt(1 - (2 * distance / _TAPS) ** 2)) / np.i0(6.2)
    return (np.sinc(distance) * window).astype(np.float32)


_INTERPOLATOR = _interpolator()


@kernel
def _sample_symbols(
    periods: Complexes,
    edges: NDArray[np.int64],
    positions: NDArray[np.float64],
    step: float,
    phasors: NDArray[np.complex128],
    turn: complex,
) -> Complexes:
    """Samples edges[s] to edges[s + 1] are symbol s, read from positions[s] on and turned from phasors[s] on."""
    size = periods.shape[1] - _TAPS
    samples = np.empty(edges[-1], np.complex64)
    for symbol in range(len(periods)):
        period, position, phasor = periods[symbol], positions[symbol] % size, phasors[symbol]
        for n in range(edges[symbol], edges[symbol + 1]):
            first, phase = divmod(np.uint64(position * _PHASES), np.uint64(_PHASES))
            real = imag = np.float32(0)
            for tap in range(_TAPS):
                value, weight = period[first + np.uint64(tap)], _INTERPOLATOR[phase, tap]
                real += value.real * weight
                imag += value.imag * weight
            samples[n] = complex(real, imag) * phasor
            phasor *= turn
            position += step
            if position >= size:
                position -= size
    return samples


class Waveform:
    """A cell whose carrier is `offset_hz` from the radio's centre, sampled at a true `rate_hz` from time 0.

    At a gain of 0 dB a pilot is a tone of amplitude `amplitude`.
    """

    def __init__(self, cell: SimulatedCell, offset_hz: float, rate_hz: float, amplitude: float, seed: int) -> None:
        self._cell, self._offset_hz, self._rate_hz, self._amplitude, self._seed = (
            cell,
            offset_hz,
            rate_hz,
            amplitude,
            seed,
        )
        phy = cell.phy
        self._channel = Channel(cell.channel, phy, np.random.default_rng(seed))
        self._bodies_s = np.array([symbol_start_s(phy.extended_cp, symbol) for symbol in range(phy.symbols)])
        self._subframe = lru_cache(maxsize=1)(self._render)

        offsets = np.array([phy.subcarrier_offset(k) for k in range(phy.subcarriers)])
        shares = abs(offsets * SUBCARRIER_HZ + offset_hz) / rate_hz
        seen = np.flatnonzero(shares < 0.5)
        self._seen = range(seen[0], seen[-1] + 1) if len(seen) else range(0)
        if self._seen:
            # Only the subcarriers in view are transformed, moved to the middle of as short a transform as will do.
            self._middle = int(offsets[seen[0]] + offsets[seen[-1]]) // 2
            self._size = fft.next_fast_len(_OVERSAMPLING * (len(seen) + _TAPS))
            self._bins = (offsets[seen] - self._middle) % self._size
            self._filter = np.sin(np.pi / 2 * np.minimum((0.5 - shares[seen]) / (0.5 - _FLAT_SHARE), 1)) ** 2
            self._filter = self._filter.astype(np.float32)

    def add_to(self, block: Complexes, first_sample: int) -> None:
        """Add the cell to the samples from this number on."""
        cell, stop = self._cell, first_sample + len(block)
        first_index, last_index = (math.floor(cell.subframe_at(n / self._rate_hz)) for n in (first_sample, stop))
        for index in range(first_index, last_index + 1):
            if self._seen and cell.on_s <= cell.time_of(index) < cell.off_s:
                start, samples = self._subframe(index)
                low, high = max(start, first_sample), min(start + len(samples), stop)
                if low < high:
                    block[low - first_sample : high - first_sample] += samples[low - start : high - start]

    def _render(self, index: int) -> tuple[int, Complexes]:
        """The number of a subframe's first sample, and its samples."""
        cell, rate_hz, t = self._cell, self._rate_hz, self._cell.time_of(index)
        sent = resource_grid(cell, *divmod(index, 10), self._seed).elements
        spectra = np.zeros((len(self._bodies_s), self._size), np.complex64)
        spectra[:, self._bins] = self._channel.apply(sent, t, self._seen) * self._filter
        periods = fft.ifft(spectra, norm="forward", overwrite_x=True)
        periods = np.concatenate([periods[:, 1 - _TAPS // 2 :], periods, periods[:, : _TAPS // 2 + 1]], axis=1)

        bodies_s = t + self._bodies_s
        edges_s = np.concatenate([[t], bodies_s[:-1] + 1 / SUBCARRIER_HZ, [cell.time_of(index + 1)]])
        edges = np.ceil(edges_s * rate_hz - 1e-4).astype(np.int64)
        first_s = edges[:-1] / rate_hz
        cycles = (first_s - bodies_s) * SUBCARRIER_HZ
        amplitude = self._amplitude * 10 ** (cell.gain_db_at(max(t, 0)) / 20)
        phasors = amplitude * np.exp(2j * np.pi * (self._offset_hz * first_s + self._middle * cycles))
        turn = np.exp(2j * np.pi * (self._offset_hz + self._middle * SUBCARRIER_HZ) / rate_hz)
        step = self._size * SUBCARRIER_HZ / rate_hz
        return int(edges[0]), _sample_symbols(periods, edges - edges[0], cycles * self._size, step, phasors, turn)
