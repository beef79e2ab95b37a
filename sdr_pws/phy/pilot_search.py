"""Finding a known cell's frame timing from its pilots (TS 36.211 6.10.1), where PSS and SSS are out of view."""

import numpy as np
import scipy.fft
from scipy.special import gammainccinv

from sdr_pws.arrays import Complexes
from sdr_pws.phy.cell import SUBCARRIER_HZ, SUBFRAME_S, Cell, prefix_s, sure_subframes, symbol_start_s
from sdr_pws.phy.ofdm import Samples
from sdr_pws.phy.pss_search import converted
from sdr_pws.phy.reference import PILOT_SPACING, pilot_shifts, pilot_symbols, pilot_values

FRAME_S = 10 * SUBFRAME_S
DURATION_S = 2.01 * FRAME_S
_MOST_PILOTS = 24
_FALSE_PEAK_CHANCE = 1e-9


def _replica(cell: Cell, number: int, pilots: range, offset_hz: float, rate_hz: float) -> Complexes:
    """complex64 [a subframe's samples]: port 0's pilots alone."""
    t = np.arange(int(SUBFRAME_S * rate_hz)) / rate_hz
    wave = np.zeros(len(t), np.complex64)
    for symbol in pilot_symbols(cell, 0):
        since_s = t - symbol_start_s(cell.extended_cp, symbol)
        inside = (since_s >= -prefix_s(cell.extended_cp)) & (since_s < 1 / SUBCARRIER_HZ)
        shift = int(pilot_shifts(cell)[0, symbol])
        places_hz = SUBCARRIER_HZ * np.array([cell.subcarrier_offset(PILOT_SPACING * m + shift) for m in pilots])
        values = pilot_values(cell)[number * cell.symbols + symbol, pilots.start : pilots.stop]
        wave[inside] = (np.exp(2j * np.pi * np.outer(since_s[inside], places_hz)) * values).sum(axis=1)
    return wave * np.exp(2j * np.pi * offset_hz * t).astype(np.complex64)


def find_frame_start(samples: Samples, cell: Cell, seen: range, offset_hz: float, clock: float) -> float | None:
    """When a frame starts within the first 10 ms of DURATION_S of samples, if the cell's pilots stand out."""
    rate_hz = samples.rate_hz
    middle, reach = (seen.start + seen.stop) // (2 * PILOT_SPACING), min(len(seen) // PILOT_SPACING, _MOST_PILOTS) // 2
    size = scipy.fft.next_fast_len(int(DURATION_S * rate_hz))
    spectrum = scipy.fft.fft(converted(samples, 0, size), overwrite_x=True)
    # Between whole samples the peak can fall below the pilots' own echo 22 µs away, so half samples are tried too.
    lags_per_s, padded, half = 2 * rate_hz, np.zeros(2 * size, np.complex64), size // 2
    powers = np.zeros(int(FRAME_S * lags_per_s) + 1, np.float32)
    for number in sure_subframes(cell):
        replica = _replica(cell, number, range(middle - reach, middle + reach), offset_hz, rate_hz)
        product = spectrum * scipy.fft.fft(replica, size).conj()
        padded[:half], padded[-half:] = product[:half], product[-half:]
        correlation = scipy.fft.ifft(padded)
        powers += np.abs(correlation[round(number * SUBFRAME_S * clock * lags_per_s) :][: len(powers)]) ** 2
    looks = len(sure_subframes(cell))
    if not powers.max() > powers.mean() * gammainccinv(looks, _FALSE_PEAK_CHANCE) / looks:
        return None
    return samples.t + int(powers.argmax()) / lags_per_s
