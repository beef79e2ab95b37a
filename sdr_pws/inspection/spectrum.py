"""Power against frequency: finely for a few seconds, and coarsely for a recording of any length."""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from sdr_pws.arrays import Floats
from sdr_pws.inspection.stages import Spectrogram, Spectrum
from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.sources.stream import SAMPLE_LEVELS, SampleBlock

MAX_COLUMNS = 1024
_FIRST_STEP_S = 0.25e-3
_COARSE_BINS, _FINE_BINS = 256, 1024
_PIECES_PER_COLUMN, _FINE_PIECES = 32, 4096
_FLOOR_DB = -200.0


def decibels(power: NDArray[np.floating]) -> Floats:
    return (10 * np.log10(np.maximum(power, 10 ** (_FLOOR_DB / 10)))).astype(np.float32)


def _offsets_hz(bins: int, rate_hz: float) -> Floats:
    return scipy.fft.fftshift(scipy.fft.fftfreq(bins, 1 / rate_hz)).astype(np.float32)


def _pieces(block: SampleBlock, bins: int, most: int) -> tuple[NDArray[np.float64], Floats]:
    """The times [piece] and powers in 15 kHz [piece, bin] of at most this many pieces of a block."""
    count = len(block.samples) // bins
    # At random, since evenly spaced pieces would meet the same symbols of every frame.
    chosen = np.random.default_rng(round(block.t * 1e6)).permutation(count)[:most]
    zero, full_scale = SAMPLE_LEVELS[block.samples.dtype]
    values = block.samples[: count * bins].reshape(count, 2 * bins)[chosen].astype(np.float32)
    window = np.hanning(bins).astype(np.float32)
    spectra = scipy.fft.fft(((values - zero) / full_scale).view(np.complex64) * window)
    scale = SUBCARRIER_HZ / block.tuning.rate_hz / float(window @ window)
    times_s = block.t + (chosen + 0.5) * bins / block.tuning.rate_hz
    return times_s, scipy.fft.fftshift(np.abs(spectra) ** 2 * scale, axes=1)


def spectrum_of(blocks: Sequence[SampleBlock]) -> Spectrum:
    """Of blocks with one tuning."""
    rate_hz = blocks[0].tuning.rate_hz
    bins = min(_FINE_BINS, max(len(block.samples) for block in blocks))
    if bins < 4:
        return Spectrum(offsets_hz=np.zeros(0, np.float32), power_dbfs=np.zeros(0, np.float32), level_dbfs=_FLOOR_DB)
    most = math.ceil(_FINE_PIECES / len(blocks))
    power = np.concatenate([_pieces(block, bins, most)[1] for block in blocks]).mean(axis=0, dtype=np.float64)
    level_dbfs = float(decibels(power.mean() * rate_hz / SUBCARRIER_HZ))
    return Spectrum(offsets_hz=_offsets_hz(bins, rate_hz), power_dbfs=decibels(power), level_dbfs=level_dbfs)


class Waterfall:
    """Whenever the columns are all used, each two become one, so its size does not depend on the recording's."""

    def __init__(self) -> None:
        self._step_s, self._end_t, self._rate_hz = _FIRST_STEP_S, 0.0, 1.0
        self._sums = np.zeros((MAX_COLUMNS, _COARSE_BINS))
        self._counts = np.zeros(MAX_COLUMNS)

    def add(self, block: SampleBlock) -> None:
        self._end_t, self._rate_hz = max(self._end_t, block.end_t), block.tuning.rate_hz
        while self._end_t > MAX_COLUMNS * self._step_s + 1e-9:
            self._step_s *= 2
            for table in (self._sums, self._counts):
                table[: MAX_COLUMNS // 2], table[MAX_COLUMNS // 2 :] = table[0::2] + table[1::2], 0
        most = math.ceil(_PIECES_PER_COLUMN * (block.end_t - block.t) / self._step_s)
        times_s, powers = _pieces(block, _COARSE_BINS, most)
        columns = (times_s / self._step_s).astype(np.int64)
        for column in np.unique(columns):
            own = powers[columns == column]
            self._sums[column] += own.sum(axis=0)
            self._counts[column] += len(own)

    def result(self) -> Spectrogram:
        used = max(math.ceil(self._end_t / self._step_s - 1e-6), 1)
        counts = self._counts[:used, None]
        power_dbfs = np.where(counts > 0, decibels(self._sums[:used] / np.maximum(counts, 1)), np.float32("nan"))
        offsets_hz = _offsets_hz(_COARSE_BINS, self._rate_hz)
        return Spectrogram(step_s=self._step_s, offsets_hz=offsets_hz, power_dbfs=power_dbfs)
