"""What the pilots say of timing, frequency and the channel, measured in the delay domain where a weak cell stands out.

Only pilots are used, so tracking goes on where the synchronisation signals are out of view.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy.fft

from sdr_pws.arrays import Complexes, Floats, Indices
from sdr_pws.jit import kernel
from sdr_pws.phy.cell import SUBCARRIER_HZ, Cell
from sdr_pws.phy.reference import PILOT_SPACING, pilot_shifts, pilot_values

# A slot's two pilot symbols interleave to a pilot every third subcarrier, which tells delays apart over this range.
DELAY_RANGE_S = 1 / (3 * SUBCARRIER_HZ)
SLOT_S = 0.5e-3
_SEARCHED_DELAY_S = 7e-6
# A path casts a faint image half the range away, which must not be taken for the cell when the timing has jumped.
_LEAST_PEAK_SHARE = 0.5


class Sounding(NamedTuple):
    """One measurement. Powers are those of a resource element, and delays are from the timing that was assumed.

    `peak_snr` is the strongest path over the noise, after the transform's gain. `change` is the power of the channel's
    change over a slot, as a share of its own power. `carrier_power` is that of all subcarriers seen in a pilot symbol.
    """

    present: bool
    signal_power: float
    noise_power: float
    peak_snr: float
    delay_s: float
    delay_spread_s: float
    frequency_error_hz: float
    change: float
    carrier_power: float


@lru_cache(maxsize=64)
def _taper(pilot_count: int) -> Floats:
    """A sine window: its sidelobes fall fast enough for a delay spread to be measured, at a cost of 0.9 dB."""
    taper = np.sin(np.pi * (np.arange(pilot_count) + 0.5) / pilot_count)
    return (taper / np.sqrt(2 * taper @ taper)).astype(np.float32)


def delay_responses(grids: Sequence[tuple[Complexes, int]], cell: Cell, seen: range) -> tuple[Complexes, float]:
    """complex64 [subframe and port, slot, delay] from (grid, subframe number) pairs, and the carrier's power."""
    ports, taper = min(cell.ports, 2), _taper(2 * len(seen) // PILOT_SPACING)
    combs = np.zeros((len(grids) * ports, 2, 1 << (2 * len(taper) - 1).bit_length()), np.complex64)
    power = 0.0
    for i, (grid, number) in enumerate(grids):
        values = pilot_values(cell)[number * cell.symbols :]
        power += _comb(grid, values, pilot_shifts(cell), seen.start, taper, combs[i * ports : (i + 1) * ports])
    return scipy.fft.ifft(combs, norm="forward", overwrite_x=True), power / len(grids)


def sound(grids: Sequence[tuple[Complexes, int]], cell: Cell, seen: range) -> Sounding:
    """Measure the pilot symbols of ports 0 and 1 in one or more (grid [symbol, subcarrier], subframe number) pairs."""
    responses, carrier_power = delay_responses(grids, cell, seen)
    looks, _, size = responses.shape
    pilot_count = 2 * len(seen) // PILOT_SPACING
    # Noise alone passes these in one delay of a thousand, and in one of a million.
    path_level, peak_level = 1 + 3.1 / looks**0.5 + 2.9 / looks, 1 + 4.75 / looks**0.5 + 8 / looks
    reach = int(size * _SEARCHED_DELAY_S / DELAY_RANGE_S)
    floor, peak, farther_peak, power, mean, variance, turn, change = _measure(responses, reach, path_level)
    own_variance = (size / pilot_count / 2) ** 2  # of the taper's response
    return Sounding(
        present=peak > max(peak_level * floor, _LEAST_PEAK_SHARE * farther_peak),
        signal_power=power / size / 2,  # the two slots were added
        noise_power=floor,
        peak_snr=peak / floor - 1,
        delay_s=mean * DELAY_RANGE_S / size,
        delay_spread_s=max(variance - own_variance, 0) ** 0.5 * DELAY_RANGE_S / size,
        frequency_error_hz=turn / (2 * np.pi * SLOT_S),
        change=4 * change,
        carrier_power=carrier_power,
    )


@kernel
def _comb(grid: Complexes, values: Complexes, shifts: Indices, first_k: int, taper: Floats, combs: Complexes) -> float:
    """Interleave each slot's pilots into `combs` [port, slot, pilot]. Returns the power of a pilot symbol."""
    symbols, power = shifts.shape[1], np.float32(0)
    for symbol in range(symbols):
        if shifts[0, symbol] >= 0:
            received, sent = (
                grid[symbol, first_k : first_k + 3 * len(taper)],
                values[symbol, first_k // PILOT_SPACING :],
            )
            for k in range(len(received)):
                power += received[k].real * received[k].real + received[k].imag * received[k].imag
            for port in range(len(combs)):
                shift, comb = shifts[port, symbol], combs[port, 2 * symbol // symbols]
                for m in range(len(taper) // 2):
                    place = np.uint32(2 * m + shift // 3)
                    comb[place] = received[np.uint32(PILOT_SPACING * m + shift)] * sent[m].conjugate() * taper[place]
    return float(power) / 4


@kernel
def _measure(responses: Complexes, reach: int, path_level: float) -> tuple[float, ...]:
    looks, _, size = responses.shape
    profile = np.zeros(size, np.float32)
    for look in range(looks):
        for i in range(size):
            both = responses[look, 0, i] + responses[look, 1, i]
            profile[i] += (both.real * both.real + both.imag * both.imag) / np.float32(looks)
    floor: float = 1e30
    for _ in range(5):  # the mean of what does not stand out
        total, count = 1e-30, 1e-9
        for level in profile:
            if level < 4 * floor:
                total, count = total + float(level), count + 1
        floor = total / count
    peak = 0.0
    for i in range(-reach, reach + 1):
        peak = max(peak, profile[i])
    farther_peak = 0.0
    for i in range(reach + 1, size - reach):
        farther_peak = max(farther_peak, profile[i])
    power, moment, square, across, changed = 1e-30, 0.0, 0.0, 0j, 0.0
    for i in range(-reach, reach + 1):
        if profile[i] > max(path_level * floor, 0.003 * peak):
            path = profile[i] - floor
            power, moment, square = power + path, moment + path * i, square + path * i * i
            for look in range(looks):
                across += responses[look, 1, i] * responses[look, 0, i].conjugate()
                step = responses[look, 1, i] - responses[look, 0, i]
                changed += (step.real * step.real + step.imag * step.imag - floor) / looks
    mean = moment / power
    turn = np.arctan2(across.imag, across.real)
    return floor, peak, farther_peak, power, mean, square / power - mean * mean, turn, changed / power
