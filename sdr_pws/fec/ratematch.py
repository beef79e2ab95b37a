"""Rate matching (TS 36.212 5.1.4), as the order in which a codeword's bits are sent.

Each order is one turn of the circular buffer without its dummy bits: sent bit e is coded bit order[e mod len(order)].
"""

from functools import cache

import numpy as np

from sdr_pws.arrays import Bits, Floats, Indices
from sdr_pws.jit import kernel

# Tables 5.1.4-1 and 5.1.4-2.
# fmt: off
_TURBO_COLUMNS = np.array([0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30,
                           1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31])
_CONVOLUTIONAL_COLUMNS = np.array([1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31,
                                   0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30])
# fmt: on


def _sub_block(length: int, columns: np.ndarray, shift: int = 0) -> np.ndarray:
    """The input index of each output of the sub-block interleaver; dummy bits are negative."""
    rows = -(-length // 32)
    padded = (columns[:, None] + 32 * np.arange(rows) + shift).ravel() % (32 * rows)
    return padded - (32 * rows - length)


def convolutional_interleaver(length: int) -> np.ndarray:
    """5.1.4.2.1 without its dummies: output i is input result[i]. PDCCH uses it on symbol quadruplets too."""
    order = _sub_block(length, _CONVOLUTIONAL_COLUMNS)
    return order[order >= 0]


@cache
def convolutional_order(bit_count: int) -> Indices:
    """5.1.4.2.2: int32 [3 * bit_count]."""
    order = convolutional_interleaver(bit_count)
    return np.concatenate([order + stream * bit_count for stream in range(3)]).astype(np.int32)


@cache
def turbo_order(stream_length: int, redundancy_version: int) -> Indices:
    """5.1.4.1.2: int32 [3 * stream_length]. Broadcast blocks are too small for the soft buffer's limit to apply."""
    streams = [_sub_block(stream_length, _TURBO_COLUMNS, shift) for shift in (0, 0, 1)]
    first, second, third = (np.where(order < 0, -1, order + n * stream_length) for n, order in enumerate(streams))
    buffer = np.concatenate([first, np.column_stack([second, third]).ravel()])
    rows = len(first) // 32
    buffer = np.roll(buffer, -rows * (24 * redundancy_version + 2))
    return buffer[buffer >= 0].astype(np.int32)


def match(coded: Bits, order: Indices, sent_count: int) -> Bits:
    """uint8 [sent_count]: the bits to send."""
    return coded[np.resize(order, sent_count)]


@kernel
def unmatch(received: Floats, order: Indices) -> Floats:
    """float32 [len(order)]: the received soft bits, summed in their places in the codeword."""
    soft = np.zeros(len(order), np.float32)
    for start in range(0, len(received), len(order)):
        turn = received[start : start + len(order)]
        for e in range(len(turn)):
            soft[np.uint32(order[e])] += turn[e]
    return soft
