"""The scrambling and synchronisation sequences (TS 36.211 6.11 and 7.2), and QPSK (7.1.2)."""

from functools import cache, lru_cache

import numpy as np

from sdr_pws.arrays import Bits, Complexes, Floats
from sdr_pws.jit import kernel

PSS_ROOTS = (25, 29, 34)
CELL_GROUPS = 168


@kernel
def gold(c_init: int, length: int) -> Bits:
    """7.2: the pseudo-random sequence c(n), uint8 [length]."""
    sequence = np.empty(length, np.uint8)
    x1, x2 = 1, c_init
    for n in range(-1600, length):
        if n >= 0:
            sequence[n] = (x1 ^ x2) & 1
        x1 = x1 >> 1 | ((x1 >> 3 ^ x1) & 1) << 30
        x2 = x2 >> 1 | ((x2 >> 3 ^ x2 >> 2 ^ x2 >> 1 ^ x2) & 1) << 30
    return sequence


@lru_cache(maxsize=512)
def scrambling_signs(c_init: int, length: int) -> Floats:
    """float32 [length]: what to multiply soft bits by to descramble them."""
    return 1 - 2 * gold(c_init, length).astype(np.float32)


def qpsk(bits: Bits) -> Complexes:
    """uint8 [2n] to complex64 [n], of power 1."""
    return ((1 - 2 * bits.astype(np.float32)) * np.float32(np.sqrt(0.5))).view(np.complex64)


@cache
def pss(sector: int) -> Complexes:
    """6.11.1.1: complex64 [62] for N_ID(2) = `sector`."""
    n = np.delete(np.arange(63), 31)
    return np.exp(-1j * np.pi * PSS_ROOTS[sector] * n * (n + 1) / 63).astype(np.complex64)


def _m_sequence(taps: tuple[int, ...]) -> np.ndarray:
    x = [0, 0, 0, 0, 1]
    for i in range(26):
        x.append(sum(x[i + tap] for tap in taps) % 2)
    return 1 - 2 * np.array(x, np.float32)


@cache
def sss(sector: int) -> Floats:
    """6.11.2.1: float32 [N_ID(1), half of the frame, 62]."""
    s, c, z = _m_sequence((0, 2)), _m_sequence((0, 3)), _m_sequence((0, 1, 2, 4))
    group, n = np.arange(CELL_GROUPS)[:, None], np.arange(31)
    q_prime = group // 30
    q = (group + q_prime * (q_prime + 1) // 2) // 30
    m_prime = group + q * (q + 1) // 2
    m0 = m_prime % 31
    m1 = (m0 + m_prime // 31 + 1) % 31
    table = np.empty((CELL_GROUPS, 2, 62), np.float32)
    for half, (first, second) in enumerate([(m0, m1), (m1, m0)]):
        table[:, half, 0::2] = s[(n + first) % 31] * c[(n + sector) % 31]
        table[:, half, 1::2] = s[(n + second) % 31] * c[(n + sector + 3) % 31] * z[(n + first % 8) % 31]
    return table
