"""How much a set of soft bits says, and how well a codeword explains them. docs/sensitivity.md derives the bounds."""

import numpy as np

from sdr_pws.arrays import Bits, Floats
from sdr_pws.jit import kernel

# A burst of interference makes a few soft bits both large and wrong. Capping them bounds the harm.
SOFT_LIMIT = 8.0
_STEPS_PER_UNIT = 16
_LEVELS = np.arange(-SOFT_LIMIT * _STEPS_PER_UNIT, SOFT_LIMIT * _STEPS_PER_UNIT + 1) / _STEPS_PER_UNIT
_ZERO = len(_LEVELS) // 2
_P_AGREE = 1 / (1 + np.exp(-_LEVELS))
_EVIDENCE = np.log2(2 * _P_AGREE).astype(np.float32)
_INFORMATION = (_P_AGREE * _EVIDENCE + (1 - _P_AGREE) * _EVIDENCE[::-1]).astype(np.float32)


@kernel
def _level(soft: float) -> int:
    """The nearest of the tables' levels. Opposite soft bits get opposite levels, which the bound needs."""
    step = int(min(abs(soft), SOFT_LIMIT) * _STEPS_PER_UNIT + 0.5)
    return _ZERO + step if soft > 0 else _ZERO - step


@kernel
def information_bits(soft: Floats) -> float:
    """The information in float32 soft bits [n]. No decoder gets a message longer than this out of them."""
    total = 0.0
    for value in soft:
        total += _INFORMATION[_level(value)]
    return total


@kernel
def evidence_bits(soft: Floats, codeword: Bits) -> float:
    """log2 of how much likelier the soft bits [n] are given the codeword [n] than given random bits.

    If the signs of the soft bits have nothing to do with the codeword, the result exceeds x with a chance of at most
    3 * 2^-x, whatever their sizes. The 3 pays for trying three scales, which forgives a noise estimate that is too low.
    """
    best = -1e30
    for scale in (1.0, 0.5, 0.25):
        total = 0.0
        for i in range(len(soft)):
            total += _EVIDENCE[_level(soft[i] * scale * (1 - 2 * np.int64(codeword[i])))]
        best = max(best, total)
    return best
