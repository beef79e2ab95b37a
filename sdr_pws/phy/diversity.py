"""Transmit diversity (TS 36.211 6.3.3.3 and 6.3.4.3), and the soft bits of QPSK sent with it."""

from typing import NamedTuple

import numpy as np

from sdr_pws.arrays import Complexes, Floats, Indices
from sdr_pws.jit import kernel

# The channel is estimated once for this many subcarriers. Between them it turns by less than QPSK notices.
BIN_SUBCARRIERS = 3
# A neighbour's pilots, control channels and broadcasts strike elements that our own pilots say nothing of. Power beyond
# the strongest signal of our own, and beyond what noise seldom reaches in one element or a pair, is taken for that.
_MOST_BOOST = np.float32(4)
_NOISE_REACH, _PAIR_NOISE_REACH = np.float32(3.5), np.float32(2.5)


class Observation(NamedTuple):
    """A received subframe with its channel. Where nothing was seen, the channel is zero.

    `grid` is complex64 [symbol, subcarrier], `channel` complex64 [port, symbol, subcarrier // 3], and `weight`
    float32 [resource block]: one over the power of noise and interference in an element.
    """

    grid: Complexes
    channel: Complexes
    weight: Floats


def precode(symbols: Complexes, ports: int) -> Complexes:
    """complex64 [n] to [port, n]. Four ports take turns in pairs: 0 with 2, then 1 with 3."""
    if ports == 1:
        return symbols[None]
    partner = np.column_stack([-symbols[1::2], symbols[0::2]]).ravel().conj()
    sent = np.zeros((ports, len(symbols)), np.complex64)
    position = np.arange(len(symbols))
    first_port = position // 2 % (ports // 2)
    sent[first_port, position] = symbols
    sent[first_port + ports // 2, position] = partner
    return sent * np.float32(np.sqrt(0.5))


@kernel
def _power(value: np.complex64) -> np.float32:
    return value.real * value.real + value.imag * value.imag


@kernel
def soft_bits(grid: Complexes, channel: Complexes, weight: Floats, elements: Indices, signs: Floats) -> Floats:
    """float32 [2n]: the descrambled soft bits of `elements` [n, 2], taken to have the power of a pilot."""
    ports, one = channel.shape[0], np.float32(1)
    soft = np.empty(2 * len(elements), np.float32)
    if ports == 1:
        for i in range(len(elements)):
            symbol, k = np.uint32(elements[i, 0]), np.uint32(elements[i, 1])
            gain, y = channel[0, symbol, k // np.uint32(BIN_SUBCARRIERS)], grid[symbol, k]
            usual = weight[k // np.uint32(12)]
            struck = max(one, (_power(y) - _MOST_BOOST * _power(gain)) * usual / _NOISE_REACH)
            matched, scale = gain.conjugate() * y, np.float32(8**0.5) * usual / struck
            soft[2 * i], soft[2 * i + 1] = matched.real * scale * signs[2 * i], matched.imag * scale * signs[2 * i + 1]
        return soft
    for pair in range(len(elements) // 2):
        port = pair & (ports // 2 - 1)
        other = port + ports // 2
        symbol, k0 = np.uint32(elements[2 * pair, 0]), np.uint32(elements[2 * pair, 1])
        k1 = np.uint32(elements[2 * pair + 1, 1])
        bin0, bin1 = k0 // np.uint32(BIN_SUBCARRIERS), k1 // np.uint32(BIN_SUBCARRIERS)
        y0, y1, usual = grid[symbol, k0], grid[symbol, k1], weight[k0 // np.uint32(12)]
        first, second = channel[port, symbol, bin0], channel[other, symbol, bin1]
        x0 = first.conjugate() * y0 + second * y1.conjugate()
        x1 = channel[port, symbol, bin1].conjugate() * y1 - channel[other, symbol, bin0] * y0.conjugate()
        excess = _power(y0) + _power(y1) - _MOST_BOOST * (_power(first) + _power(second))
        scale, at = np.float32(2) * usual / max(one, excess * usual / (np.float32(2) * _PAIR_NOISE_REACH)), 4 * pair
        soft[at], soft[at + 1] = x0.real * scale * signs[at], x0.imag * scale * signs[at + 1]
        soft[at + 2], soft[at + 3] = x1.real * scale * signs[at + 2], x1.imag * scale * signs[at + 3]
    return soft


@kernel
def capacity_bits(grid: Complexes, channel: Complexes, weight: Floats, elements: Indices) -> float:
    """About how many bits QPSK on `elements` [n, 2] would get through this channel, whether or not any was sent."""
    ports = channel.shape[0]
    total = np.float32(0)
    for i in range(0, len(elements) - 3, 4):
        symbol, k = elements[i, 0], elements[i, 1]
        signal, received = np.float32(0), np.float32(0)
        for port in range(ports):
            signal += _power(channel[port, symbol, k // BIN_SUBCARRIERS]) / np.float32(ports)
        for j in range(i, i + 4):
            received += _power(grid[symbol, elements[j, 1]]) / np.float32(4)
        x = np.float32(0.72) * signal / max(1 / weight[k // 12], received - _MOST_BOOST * signal)
        # 2 - 2 exp(-x), as a series. It is within 5% of the mutual information of QPSK, and has its slope at zero.
        total += np.float32(8) - np.float32(8) / (np.float32(1) + x + x * x / np.float32(2))
    return float(total)
