"""The tail-biting convolutional code of the broadcast and control channels (TS 36.212 5.1.3.1).

A word is an integer of at most 62 bits, its first bit the most significant. Coded bits are the three streams one after
the other: d(0), d(1), d(2).
"""

import numpy as np

from sdr_pws.arrays import Bits, Floats
from sdr_pws.jit import kernel
from sdr_pws.simd import load, maximum, shuffle, splat, store

GENERATORS = (0o133, 0o171, 0o165)
STATES = 64

# The register holds the newest bit lowest, so each generator's taps are reversed.
_TAPS = [int(f"{generator:07b}"[::-1], 2) for generator in GENERATORS]
_OUTPUT = np.array([[(register & taps).bit_count() & 1 for register in range(128)] for taps in _TAPS], np.uint8)
# States j and j + 32 lead to 2j and 2j + 1. Every generator has both end taps, so one metric serves all four branches.
_BUTTERFLY_SIGN = np.ascontiguousarray(1 - 2 * _OUTPUT[:, :STATES:2].astype(np.float32))

_interleave_low = shuffle(0, 8, 1, 9, 2, 10, 3, 11)
_interleave_high = shuffle(4, 12, 5, 13, 6, 14, 7, 15)


@kernel
def encode(word: int, bit_count: int) -> Bits:
    """uint8 [3 * bit_count]."""
    coded = np.empty(3 * bit_count, np.uint8)
    register = word & 63
    for k in range(bit_count):
        register = ((register << 1) | ((word >> (bit_count - 1 - k)) & 1)) & 127
        for stream in range(3):
            coded[stream * bit_count + k] = _OUTPUT[stream, register]
    return coded


@kernel
def decode(soft: Floats) -> int:
    """The likeliest word for float32 soft bits [3 * bit_count].

    Viterbi's algorithm goes three times round the circle: the first lap finds the starting state, the third lets the
    paths merge, and the second is read.
    """
    bit_count = len(soft) // 3
    steps = 3 * bit_count
    metrics = np.empty((steps + 1) * STATES, np.float32)
    for state in range(STATES):
        metrics[state] = 0
    for step in range(steps):
        k = step % bit_count
        first, second, third = splat(soft[k]), splat(soft[bit_count + k]), splat(soft[2 * bit_count + k])
        for j in range(0, 32, 8):
            branch = (
                first * load(_BUTTERFLY_SIGN, j)
                + second * load(_BUTTERFLY_SIGN, 32 + j)
                + third * load(_BUTTERFLY_SIGN, 64 + j)
            )
            low, high = load(metrics, step * STATES + j), load(metrics, step * STATES + 32 + j)
            even, odd = maximum(low + branch, high - branch), maximum(low - branch, high + branch)
            store(metrics, (step + 1) * STATES + 2 * j, _interleave_low(even, odd))
            store(metrics, (step + 1) * STATES + 2 * j + 8, _interleave_high(even, odd))

    state = 0
    for other in range(STATES):
        if metrics[steps * STATES + other] > metrics[steps * STATES + state]:
            state = other
    word = 0
    for step in range(steps - 1, bit_count - 1, -1):
        k, bit, j = step % bit_count, state & 1, state >> 1
        if step < 2 * bit_count:
            word |= bit << (bit_count - 1 - k)
        metric = 0.0
        for stream in range(3):
            metric += soft[stream * bit_count + k] * _BUTTERFLY_SIGN[stream, j] * (1 - 2 * bit)
        state = j if metrics[step * STATES + j] + metric >= metrics[step * STATES + 32 + j] - metric else j + 32
    return word
