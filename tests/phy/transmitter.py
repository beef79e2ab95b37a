"""A cell's frames, waveform and channel, written from TS 36.211 and sharing only its sequences with the receiver."""

import numpy as np

from sdr_pws.phy.ofdm import Samples
from sdr_pws.phy.reference import pilot_shifts, pilot_values
from sdr_pws.phy.sequences import pss, sss

TS = 1 / 30.72e6
# TS 36.101 annex B.2.1: the delays in ns and the powers in dB.
EPA = ((0, 30, 70, 90, 110, 190, 410), (0, -1, -2, -3, -8, -17.2, -20.8))
EVA = ((0, 30, 150, 310, 370, 710, 1090, 1730, 2510), (0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9))
ETU = ((0, 50, 120, 200, 230, 500, 1600, 2300, 5000), (-1, -1, -1, 0, 0, 0, -3, -5, -7))
FLAT = ((0,), (0,))


def power_db(values):
    return 10 * np.log10(np.mean(np.abs(values) ** 2))


def noise(shape, level_db, rng):
    return (rng.standard_normal((*shape, 2)) @ [1, 1j]) * np.sqrt(0.5 * 10 ** (level_db / 10))


def random_qpsk(shape, rng):
    return np.exp(1j * np.pi * (rng.integers(4, size=shape) / 2 + 1 / 4))


def places_hz(cell):
    """6.12: each subcarrier's distance from the carrier."""
    return 15e3 * np.r_[-6 * cell.prb : 0, 1 : 6 * cell.prb + 1]


def symbol_ends_s(cell, count):
    """Table 6.12-1."""
    prefixes = [512] * 6 if cell.extended_cp else [160] + [144] * 6
    return np.cumsum(np.resize(prefixes, count) + 2048) * TS


def frame(cell, rng, data=1.0):
    """[port, symbol, subcarrier]: pilots, PSS and SSS, with random QPSK of amplitude `data` from port 0 elsewhere."""
    grid = np.zeros((cell.ports, 10 * cell.symbols, cell.subcarriers), complex)
    grid[0] = data * random_qpsk(grid.shape[1:], rng)
    for symbol in range(10 * cell.symbols):
        for port in range(cell.ports):
            if (shift := pilot_shifts(cell)[port, symbol % cell.symbols]) >= 0:
                grid[:, symbol, shift::6] = 0
                grid[port, symbol, shift::6] = pilot_values(cell)[symbol]
    slots, middle = grid[0].reshape(20, -1, cell.subcarriers), 6 * cell.prb
    for half in (0, 1):
        # 6.11.1.2 and 6.11.2.2, as (slot, symbol).
        places = ((2, 2), (1, -1)) if cell.tdd else ((0, -1), (0, -2))
        for (slot, symbol), values in zip(
            places, (pss(cell.pci % 3), sss(cell.pci % 3)[cell.pci // 3, half]), strict=True
        ):
            slots[10 * half + slot, symbol, middle - 36 : middle + 36] = np.pad(values, 5)
    return grid


def waveform(cell, grid, t):
    """6.12 at any times `t`, for whole subframes [symbol, subcarrier] that start at zero and repeat."""
    ends_s = symbol_ends_s(cell, len(grid))
    t = t % ends_s[-1]
    symbol = np.searchsorted(ends_s, t, side="right").clip(max=len(grid) - 1)
    turn = np.exp(2j * np.pi * 15e3 * (t - ends_s[symbol]))
    total = np.zeros(len(t), complex)
    for subcarrier in np.insert(grid, 6 * cell.prb, 0, axis=1).T[::-1]:  # Horner's rule
        total = total * turn + subcarrier[symbol]
    return total * turn ** (-6 * cell.prb)


def received(cell, grid, timing, rate_hz, duration_s, start_s=0.0):
    """What a radio samples of a grid whose first symbol starts at `timing.t`."""
    since_s = start_s + np.arange(round(duration_s * rate_hz)) / rate_hz - timing.t
    return waveform(cell, grid, since_s / timing.clock) * np.exp(2j * np.pi * timing.offset_hz * since_s)


def white(count, rate_hz, snr_db, rng):
    """Noise that gives an element of power 1 this SNR."""
    return noise((count,), 10 * np.log10(rate_hz / 15e3) - snr_db, rng)


def as_samples(signal, rate_hz, start_s=0.0):
    return Samples(signal.astype(np.complex64).view(np.float32).reshape(-1, 2), start_s, rate_hz)


def delays_and_powers(profile):
    """The delays in seconds from their mean, on which the receiver's timing settles, and powers that add up to 1."""
    delays_s, powers = np.array(profile[0]) * 1e-9, 10 ** (np.array(profile[1]) / 10)
    powers /= powers.sum()
    return delays_s - delays_s @ powers, powers


def fading(cell, symbols, profile, doppler_hz, rng):
    """[port, symbol, subcarrier]: a Rayleigh channel of mean power 1, each path a sum of 16 rays."""
    delays_s, powers = delays_and_powers(profile)
    shape = (cell.ports, len(powers), 16, 1)
    shifts_hz = doppler_hz * np.cos(2 * np.pi * rng.random(shape))
    rays = np.exp(2j * np.pi * (rng.random(shape) + shifts_hz * symbol_ends_s(cell, symbols)))
    paths = rays.sum(axis=2) / 4 * np.sqrt(powers)[:, None]
    return paths.transpose(0, 2, 1) @ np.exp(-2j * np.pi * np.outer(delays_s, places_hz(cell)))
