"""Cells, noise and a radio's faults, summed into samples."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from sdr_pws.arrays import Complexes
from sdr_pws.phy.cell import SUBCARRIER_HZ
from sdr_pws.simulate.cell import SimulatedCell, check_choice, check_span
from sdr_pws.simulate.waveform import Waveform
from sdr_pws.sources.stream import MAX_RATE_HZ, Tuning, check_rate

SAMPLE_TYPES = {"cu8": np.uint8, "ci8": np.int8, "ci16": np.int16, "cf32": np.float32}
_USUAL_RATES_HZ = (1.92e6, 3.84e6, 7.68e6, 15.36e6, 23.04e6, 30.72e6, MAX_RATE_HZ)
# The most of its usual rate that any cell fills is 2.7 MHz of 3.84.
_USABLE_SHARE = 0.71
_BLOCKS_PER_S = 100
# Low enough that fading and OFDM's peaks seldom clip, and high enough for 8 bits.
_RMS_LEVEL = 0.18
_LEVEL_PROBES = 1001


@dataclass(frozen=True)
class Scene:
    """What a radio hears. docs/simulate.md describes each field. Raises InputError."""

    cells: Sequence[SimulatedCell]
    duration_s: float = 1.0
    rate_hz: float | None = None
    center_hz: float | None = None
    snr_db: float = 20.0
    ppm: float = 0.0
    cfo_hz: float = 0.0
    dc: complex = 0.0
    swap_iq: bool = False
    sample_format: str = "ci16"
    start_utc: datetime | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_span("the duration in seconds", self.duration_s, 0.001, 86400)
        check_rate(self.tuning.rate_hz, "the sample rate")
        check_span("the SNR in dB", self.snr_db, -60, math.inf)
        check_span("the oscillator's error in ppm", self.ppm, -1000, 1000)
        check_span("the carrier offset in Hz", self.cfo_hz, -MAX_RATE_HZ, MAX_RATE_HZ)
        check_span("the DC offset", abs(self.dc), 0, 1)
        check_choice("the sample format", self.sample_format, tuple(SAMPLE_TYPES))
        check_span("the seed", self.seed, 0, 2**32)

    @cached_property
    def tuning(self) -> Tuning:
        """As given, or else on the first cell's carrier at the lowest of LTE's usual rates that shows every cell."""
        center_hz = self.center_hz or (self.cells or [SimulatedCell()])[0].carrier_hz
        spans_hz = [2 * abs(cell.carrier_hz - center_hz) + 12 * cell.prb * SUBCARRIER_HZ for cell in self.cells]
        wide_enough = (rate for rate in _USUAL_RATES_HZ if rate * _USABLE_SHARE >= max(spans_hz, default=0))
        return Tuning(next(wide_enough, MAX_RATE_HZ) if self.rate_hz is None else self.rate_hz, center_hz)

    @cached_property
    def _peak_gains(self) -> list[float]:
        times_s = np.linspace(0, self.duration_s, _LEVEL_PROBES).tolist()
        return [10 ** (max(map(cell.gain_db_at, times_s)) / 10) for cell in self.cells]

    def levels(self, rate_hz: float) -> tuple[float, float]:
        """The RMS amplitudes of a pilot at 0 dB and of the noise. Like a radio's fixed gain, they ignore the tuning."""
        bins = rate_hz / SUBCARRIER_HZ
        noise = bins * 10 ** (-self.snr_db / 10)
        signal = sum(min(12 * cell.prb, bins) * gain for cell, gain in zip(self.cells, self._peak_gains, strict=True))
        pilot = _RMS_LEVEL / math.sqrt(noise + signal or 1)
        return pilot, pilot * math.sqrt(noise)


def samples(scene: Scene, *, start_s: float = 0.0, tuning: Tuning | None = None) -> Iterator[Complexes]:
    """The scene from `start_s` to its end, in blocks of at most 10 ms on which 1 is full scale.

    The same air is heard from any start and with any tuning, so a fake radio retunes by calling this again.
    """
    check_span("the start in seconds", start_s, 0, math.inf)
    tuning = tuning or scene.tuning
    rate_hz, center_hz = tuning.rate_hz, tuning.center_hz or scene.tuning.center_hz or 0
    # One oscillator drives the mixer and the converter.
    clock = 1 + scene.ppm * 1e-6
    pilot, noise = scene.levels(rate_hz)
    seeds = np.random.SeedSequence(scene.seed).generate_state(len(scene.cells)).tolist()
    waveforms = [
        Waveform(cell, cell.carrier_hz - center_hz * clock + scene.cfo_hz, rate_hz * clock, pilot, seed)
        for cell, seed in zip(scene.cells, seeds, strict=True)
    ]
    first, stop, size = round(start_s * rate_hz), round(scene.duration_s * rate_hz), int(rate_hz / _BLOCKS_PER_S)
    for number in itertools.count(first // size):
        low, high = max(first, number * size), min(stop, (number + 1) * size)
        if low >= high:
            return
        block = np.random.default_rng([scene.seed, number]).standard_normal(2 * size, np.float32).view(np.complex64)
        block = block[low - number * size : high - number * size] * np.float32(noise * np.sqrt(0.5))
        for waveform in waveforms:
            waveform.add_to(block, low)
        block += np.complex64(scene.dc)
        yield np.complex64(1j) * block.conj() if scene.swap_iq else block
