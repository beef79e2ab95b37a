"""The path from each antenna port to the radio: a constant, or the fading profiles of TS 36.101 annex B.2."""

import re

import numpy as np

from sdr_pws.arrays import Complexes
from sdr_pws.errors import InputError
from sdr_pws.jit import kernel
from sdr_pws.phy.cell import SUBCARRIER_HZ, Cell, symbol_start_s

# fmt: off
# Tables B.2.1-2 to B.2.1-4, as delay in ns: power in dB.
_TAPS = {
    "static": {0: 0.0},
    "epa": {0: 0.0, 30: -1.0, 70: -2.0, 90: -3.0, 110: -8.0, 190: -17.2, 410: -20.8},
    "eva": {0: 0.0, 30: -1.5, 150: -1.4, 310: -3.6, 370: -0.6, 710: -9.1, 1090: -7.0, 1730: -12.0, 2510: -16.9},
    "etu": {0: -1.0, 50: -1.0, 120: -1.0, 200: 0.0, 230: 0.0, 500: 0.0, 1600: -3.0, 2300: -5.0, 5000: -7.0},
}
# fmt: on
_RAYS_PER_TAP = 24


def parse_channel(name: str) -> tuple[str, float]:
    """The profile and the greatest Doppler shift in Hz, from `static` or a name such as `eva70`."""
    match = re.fullmatch(r"static|(epa|eva|etu)(\d{1,3})", name.lower(), re.ASCII)
    if not match:
        raise InputError(f"{name!r:.40} is not a channel; use static, or epa, eva or etu and a Doppler in Hz, as eva70")
    return match[1] or "static", float(match[2] or 0)


class Channel:
    """A function of time alone, of mean power 1 from each port. It holds still during a symbol.

    Each tap is a sum of rays from all round (Clarke's model), drawn anew for each port.
    """

    def __init__(self, name: str, cell: Cell, rng: np.random.Generator) -> None:
        profile, doppler_hz = parse_channel(name)
        delays_s = np.array(list(_TAPS[profile])) * 1e-9
        powers = 10 ** (np.array(list(_TAPS[profile].values())) / 10)
        rays = 1 if profile == "static" else _RAYS_PER_TAP
        shape = (cell.ports, len(delays_s), rays)
        self._shifts_hz = doppler_hz * np.cos(np.pi * (np.arange(rays) + rng.random(shape)) / rays)
        self._rays = np.sqrt(powers / powers.sum() / rays)[:, None] * np.exp(2j * np.pi * rng.random(shape))
        symbol_times_s = np.array([symbol_start_s(cell.extended_cp, symbol) for symbol in range(cell.symbols)])
        self._turns = np.exp(2j * np.pi * self._shifts_hz[..., None] * symbol_times_s)
        frequencies_hz = np.array([cell.subcarrier_offset(k) for k in range(cell.subcarriers)]) * SUBCARRIER_HZ
        self._responses = np.exp(-2j * np.pi * delays_s[:, None] * frequencies_hz).astype(np.complex64)

    def apply(self, elements: Complexes, t: float, subcarriers: range) -> Complexes:
        """complex64 [symbol, len(subcarriers)]: what arrives of a subframe [port, symbol, subcarrier] sent at `t`."""
        rays = self._rays * np.exp(2j * np.pi * self._shifts_hz * t)
        taps = np.einsum("ptr,ptrs->pst", rays, self._turns).astype(np.complex64, order="C")
        return _through_taps(elements, taps, self._responses, subcarriers.start, subcarriers.stop)


@kernel
def _through_taps(elements: Complexes, taps: Complexes, responses: Complexes, first: int, stop: int) -> Complexes:
    ports, symbols, tap_count = taps.shape
    received = np.zeros((symbols, stop - first), np.complex64)
    for port in range(ports):
        for symbol in range(symbols):
            sent, total = elements[port, symbol, first:stop], received[symbol]
            for tap in range(tap_count):
                gain, response = taps[port, symbol, tap], responses[tap, first:stop]
                for k in range(len(total)):
                    total[k] += gain * response[k] * sent[k]
    return received
