"""A quick test of whether soft bits hold a turbo codeword, for searches that cannot afford to decode each guess.

It follows the first constituent encoder (TS 36.212 5.1.3.2.1) through the block's opening bits, and gives up as soon
as random bits explain them far better. A wrong guess on a good signal lasts about a dozen steps.
"""

from functools import cache

import numpy as np

from sdr_pws.arrays import Floats, Indices
from sdr_pws.fec import ratematch
from sdr_pws.fec.turbo import ENTERING_SIGN, before_one, before_zero, stream_length
from sdr_pws.jit import kernel
from sdr_pws.simd import lane_sum, load, splat

STEPS = 120  # the ratio can double at each, and must stay within float32
_HOPELESS_RATIO = 2.0**-9
_FIRST_STATE = np.array([1] + [0] * 7, np.float32)


@cache
def opening_places(block_bits: int) -> Indices:
    """int32 [redundancy version, STEPS, 2]: where in the sent bits each step's systematic and parity bit first come."""
    length = stream_length(block_bits)
    steps = np.arange(STEPS).clip(max=length - 1)[:, None] + [0, length]
    return np.array([np.argsort(ratematch.turbo_order(length, version))[steps] for version in range(4)], np.int32)


@kernel
def _certainty(received: Floats, place: int, turn_length: int) -> float:
    """Near tanh(soft bit / 2), over all the turns of the circular buffer."""
    total = np.float32(0)
    while place < len(received):
        total += received[np.uint32(place)]
        place += turn_length
    return total / np.sqrt(total * total + np.float32(3))


@kernel
def opening_ratio(received: Floats, places: Indices, length: int) -> float:
    """How much likelier soft bits [n], as sent, are given a codeword of stream length `length` than given random bits.

    `places` is one version's of `opening_places`. Random bits give more than x with a chance of at most 1 / x.
    """
    alpha, one, ratio = load(_FIRST_STATE, 0), splat(1), 1.0
    for k in range(min(len(places), length - 4)):
        systematic = np.float32(0.5) * _certainty(received, places[k, 0], 3 * length)
        parity = splat(2 * _certainty(received, places[k, 1], 3 * length)) * load(ENTERING_SIGN, 0)
        from_zero = before_zero(alpha, alpha) * (one + parity) * splat(0.5 + systematic)
        alpha = from_zero + before_one(alpha, alpha) * (one - parity) * splat(0.5 - systematic)
        ratio = lane_sum(alpha)
        if ratio < _HOPELESS_RATIO:
            break
    return ratio
