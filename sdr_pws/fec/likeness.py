"""Whether two noisy turbo codewords are the same one, before either can be decoded.

Blocks that differ in one bit have nearly the same systematic bits, so those say nothing. Their CRCs differ too, and
the interleaver scatters that over the second encoder's input, so about half of its parity bits differ.
"""

import numpy as np

from sdr_pws.arrays import Floats
from sdr_pws.jit import kernel

# How far the first parity stream may speak for a likeness that the second does not show.
_FIRST_STREAM_LEAD = 2.0


@kernel
def _agreement(first: Floats, second: Floats) -> float:
    total = np.float32(0)
    for i in range(len(first)):
        a, b = first[i], second[i]
        product = a * b / np.sqrt((a * a + np.float32(4)) * (b * b + np.float32(4)))
        # The series of ln(1 + product), which also bounds what one wrong soft bit can cost.
        total += product * (1 - product * (np.float32(1 / 2) - product * np.float32(1 / 3)))
    return float(total)


@kernel
def likeness(first: Floats, second: Floats) -> float:
    """About ln of the odds that float32 soft bits [3 * (K + 4)] are of one block. Zero if they share no seen bits."""
    length = len(first) // 3
    first_parity = _agreement(first[length : 2 * length], second[length : 2 * length])
    second_parity = _agreement(first[2 * length :], second[2 * length :])
    return second_parity + min(first_parity, second_parity + _FIRST_STREAM_LEAD)


@kernel
def gather_alike(copies: Floats, chosen: np.ndarray) -> Floats:
    """The sum of the last of `copies` [copy, soft bit] and those that are like it, which bool `chosen` [copy] marks.

    The likest copy joins first, since each one that joins makes the next choice surer.
    """
    total = copies[-1].copy()
    for i in range(len(chosen)):
        chosen[i] = i == len(chosen) - 1
    while True:
        best, best_likeness = -1, 0.5
        for i in range(len(copies)):
            if not chosen[i]:
                alike = likeness(total, copies[i])
                if alike > best_likeness:
                    best, best_likeness = i, alike
        if best < 0:
            return total
        chosen[best] = True
        for n in range(len(total)):
            total[n] += copies[best, n]
