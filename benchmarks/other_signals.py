"""Signals that are not LTE, some of them chosen to look like it. Each takes a generator, a length and a sample rate."""

from collections.abc import Callable

import numpy as np

from sdr_pws.phy.pss_search import SYNC_BINS
from sdr_pws.phy.sequences import pss, sss

Random = np.random.Generator


def noise(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    return 0.05 * rng.standard_normal(2 * count).view(complex)


def silence(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    return np.zeros(count, complex)


def carriers(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    tones = sum(np.exp(2j * np.pi * cycles * np.arange(count)) for cycles in rng.uniform(-0.5, 0.5, 4))
    return 0.1 * tones + 0.1 * noise(rng, count, rate_hz)


def fm(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    audio = np.interp(np.arange(count), np.arange(0, count, 100), rng.standard_normal(-(-count // 100)))
    return 0.3 * np.exp(2j * np.pi * np.cumsum(audio) * 40e3 / rate_hz) + 0.1 * noise(rng, count, rate_hz)


def radar(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    """A chirp as long and as wide as PSS, every 5 ms."""
    t = np.arange(count) / rate_hz % 5e-3
    return 0.5 * (t < 66.7e-6) * np.exp(1j * np.pi * 14e9 * (t - 33e-6) ** 2) + noise(rng, count, rate_hz)


def gsm(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    t = np.arange(count) / rate_hz
    bits = rng.choice([-1, 1], int(t[-1] * 270833) + 1)[(t * 270833).astype(int)]
    bursts = rng.integers(0, 2, int(t[-1] / 577e-6) + 1)[(t / 577e-6).astype(int)]
    return 0.3 * bursts * np.exp(0.5j * np.pi * np.cumsum(bits) * 270833 / rate_hz) + 0.2 * noise(rng, count, rate_hz)


def _ofdm(rng: Random, count: int, rate_hz: float, with_sync: bool) -> np.ndarray:
    size = round(rate_hz / 15e3)
    spectra = rng.choice([-1, 1], (count // size + 1, 2 * size)).astype(float).view(complex) / np.sqrt(2)
    spectra[:, size // 3 : -size // 3] = 0
    if with_sync:
        group, sector = rng.integers(168), int(rng.integers(3))
        for half, symbol in enumerate(range(5, len(spectra), 60)):
            spectra[symbol, SYNC_BINS], spectra[symbol - 1, SYNC_BINS] = pss(sector), sss(sector)[group, half % 2]
    symbols = np.fft.ifft(spectra, norm="ortho")
    return 0.2 * np.hstack([symbols[:, -size // 4 :], symbols]).ravel()[:count] + 0.2 * noise(rng, count, rate_hz)


def ofdm(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    """LTE's spacing and extended prefix, with nothing but data."""
    return _ofdm(rng, count, rate_hz, with_sync=False)


def sync_alone(rng: Random, count: int, rate_hz: float) -> np.ndarray:
    """The same with a true PSS and SSS, but no pilots and no MIB."""
    return _ofdm(rng, count, rate_hz, with_sync=True)


SIGNALS: dict[str, Callable[[Random, int, float], np.ndarray]] = {
    signal.__name__: signal for signal in (noise, silence, carriers, fm, radar, gsm, ofdm, sync_alone)
}
