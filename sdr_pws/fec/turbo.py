"""The turbo code with its CRC (TS 36.212 5.1.3.2), for transport blocks of one code block.

Coded bits are the streams d(0), d(1), d(2) one after the other, each of K + 4 bits, where K is the block and its CRC.
"""

import numpy as np

from sdr_pws.arrays import Bits, Floats, Indices
from sdr_pws.fec.crc import attach_crc24, crc24
from sdr_pws.fec.interleaver import permutation
from sdr_pws.jit import kernel
from sdr_pws.simd import lane_max, load, maximum, shuffle, splat, store

CRC_BITS = 24
MAX_ITERATIONS = 10
# Max-log-MAP overstates its extrinsic information; this factor wins back most of the loss.
_EXTRINSIC_SCALE = np.float32(0.75)


def _step(state: int, bit: int) -> tuple[int, int]:
    """(next state, parity) for g0 = 1 + D^2 + D^3 and g1 = 1 + D + D^3. The newest register is the highest bit."""
    feedback = bit ^ (state >> 1 & 1) ^ (state & 1)
    return feedback << 2 | state >> 1, feedback ^ (state >> 2) ^ (state & 1)


_NEXT = np.array([[_step(state, bit)[0] for bit in (0, 1)] for state in range(8)], np.int64)
_PARITY = np.array([[_step(state, bit)[1] for bit in (0, 1)] for state in range(8)], np.uint8)
_PREVIOUS = np.argsort(_NEXT, axis=0)
# The two branches that leave a state differ in both bits, and so do the two that enter one.
_LEAVING_SIGN = 0.5 - _PARITY[:, 0].astype(np.float32)
ENTERING_SIGN = _LEAVING_SIGN[_PREVIOUS[:, 0]]
_KNOWN_STATE = np.array([0] + [-1e9] * 7, np.float32)

before_zero, before_one = (shuffle(*_PREVIOUS[:, bit].tolist()) for bit in (0, 1))
_after_zero, _after_one = (shuffle(*_NEXT[:, bit].tolist()) for bit in (0, 1))


def stream_length(block_bits: int) -> int:
    """D for a transport block of this size."""
    return block_bits + CRC_BITS + 4


def encode(block: bytes) -> Bits:
    """uint8 [3 * (K + 4)]."""
    bits = np.unpackbits(np.frombuffer(attach_crc24(block), np.uint8))
    return _encode(bits, permutation(len(bits)))


def decode(soft: Floats, iterations: int = MAX_ITERATIONS) -> bytes | None:
    """The transport block in float32 soft bits [3 * (K + 4)], if its CRC holds.

    The all-zero block is never returned: its CRC holds too, and it is what no signal at all decodes to.
    """
    size = len(soft) // 3 - 4
    octets = np.empty(size // 8, np.uint8)
    return octets[:-3].tobytes() if _decode(soft, permutation(size), iterations, octets) else None


@kernel
def _tail_index(size: int, encoder: int, position: int) -> int:
    """Where 5.1.3.2.2 puts an encoder's six termination bits x, z, x, z, x, z."""
    return position % 3 * (size + 4) + size + 2 * encoder + position // 3


@kernel
def _encode(bits: Bits, order: Indices) -> Bits:
    size = len(bits)
    coded = np.empty(3 * (size + 4), np.uint8)
    for encoder in range(2):
        state = 0
        for k in range(size):
            bit = bits[order[k]] if encoder else bits[k]
            coded[k] = bits[k]
            coded[(encoder + 1) * (size + 4) + k] = _PARITY[state, bit]
            state = _NEXT[state, bit]
        for k in range(3):
            closing = (state >> 1 ^ state) & 1
            coded[_tail_index(size, encoder, 2 * k)] = closing
            coded[_tail_index(size, encoder, 2 * k + 1)] = _PARITY[state, closing]
            state = _NEXT[state, closing]
    return coded


@kernel
def _constituent(systematic: Floats, parity: Floats, alphas: Floats, extrinsic: Floats) -> None:
    """Max-log-MAP over one terminated trellis of K + 3 steps, its eight states in the lanes of one vector."""
    steps = len(systematic)
    half = splat(0.5)
    alpha = load(_KNOWN_STATE, 0)
    for k in range(steps):
        store(alphas, 8 * k, alpha)
        branch = splat(systematic[k]) * half + splat(parity[k]) * load(ENTERING_SIGN, 0)
        alpha = maximum(before_zero(alpha, alpha) + branch, before_one(alpha, alpha) - branch)
    beta = load(_KNOWN_STATE, 0)
    for k in range(steps - 1, -1, -1):
        check, own = splat(parity[k]) * load(_LEAVING_SIGN, 0), splat(systematic[k]) * half
        zero, one = _after_zero(beta, beta), _after_one(beta, beta)
        alpha = load(alphas, 8 * k)
        extrinsic[k] = lane_max(alpha + check + zero) - lane_max(alpha - check + one)
        beta = maximum(zero + (check + own), one - (check + own))


@kernel
def _decide(posterior: Floats, octets: Bits) -> bool:
    """Pack the signs into `octets`, and say whether they are a block."""
    any_set = 0
    for i in range(len(octets)):
        octet = 0
        for k in range(8):
            octet = octet << 1 | (posterior[8 * i + k] < 0)
        octets[i] = octet
        any_set |= octet
    return any_set != 0 and crc24(octets) == 0


@kernel
def _decode(soft: Floats, order: Indices, iterations: int, octets: Bits) -> bool:
    size = len(order)
    if _decide(soft, octets):  # a clean signal needs no decoding
        return True
    alphas = np.empty(8 * (size + 3), np.float32)
    systematic, parity = np.empty(size + 3, np.float32), np.empty(size + 3, np.float32)
    extrinsic, prior = np.empty(size + 3, np.float32), np.empty(size, np.float32)
    posterior = np.empty(size, np.float32)
    for k in range(size):
        prior[k] = 0
    for half in range(2 * iterations):
        encoder = half & 1
        for k in range(size):
            source = order[k] if encoder else k
            systematic[k] = soft[source] + prior[source]
            parity[k] = soft[(encoder + 1) * (size + 4) + k]
        for k in range(3):
            systematic[size + k] = soft[_tail_index(size, encoder, 2 * k)]
            parity[size + k] = soft[_tail_index(size, encoder, 2 * k + 1)]
        _constituent(systematic, parity, alphas, extrinsic)
        for k in range(size):
            source = order[k] if encoder else k
            prior[source] = _EXTRINSIC_SCALE * extrinsic[k]
            posterior[source] = systematic[k] + extrinsic[k]
        if _decide(posterior, octets):
            return True
    return False
