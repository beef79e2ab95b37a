"""The broadcast channel and the MIB that it carries (TS 36.211 6.6, TS 36.212 5.3.1, TS 36.331 6.2.2)."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sdr_pws.arrays import Bits, Complexes, Floats, Indices
from sdr_pws.fec import convolutional, ratematch
from sdr_pws.fec.crc import attach_crc16
from sdr_pws.fec.evidence import evidence_bits
from sdr_pws.phy.cell import BANDWIDTHS_PRB, Cell
from sdr_pws.phy.diversity import Observation, soft_bits
from sdr_pws.phy.reference import elements_of, pilot_mask
from sdr_pws.phy.sequences import gold, qpsk, scrambling_signs

MIB_BITS = 24
FRAMES_PER_MIB = 4
_WORD_BITS = MIB_BITS + 16
# Table 5.3.1.1-1.
_PORT_MASKS = {1: 0x0000, 2: 0xFFFF, 4: 0x5555}
_SFN_SHIFT = 10
# Evidence asked for beyond the MIB's length, since a search tries thousands of hypotheses against a 16-bit CRC.
_MARGIN_BITS = 22


def pack_mib(cell: Cell, sfn: int) -> int:
    settings = BANDWIDTHS_PRB.index(cell.prb) << 3 | cell.phich_extended << 2 | cell.phich_resource
    return with_sfn(settings << 18, sfn)


def with_sfn(mib: int, sfn: int) -> int:
    """The same MIB, its later releases' bits included, as it is sent in another frame."""
    return mib & ~(255 << _SFN_SHIFT) | sfn // FRAMES_PER_MIB % 256 << _SFN_SHIFT


def coded_bits(mib: int, ports: int) -> Bits:
    """uint8 [120], before rate matching."""
    return convolutional.encode(attach_crc16(mib, MIB_BITS, _PORT_MASKS[ports]), _WORD_BITS)


def unpack_mib(cell: Cell, mib: int) -> tuple[Cell, int] | None:
    """The cell as the MIB describes it and the SFN of the MIB's first frame, or None if the bandwidth is invalid."""
    if mib >> 21 >= len(BANDWIDTHS_PRB):
        return None
    described = cell._replace(
        prb=BANDWIDTHS_PRB[mib >> 21], phich_extended=bool(mib >> 20 & 1), phich_resource=mib >> 18 & 3
    )
    return described, (mib >> _SFN_SHIFT & 255) * FRAMES_PER_MIB


@lru_cache(maxsize=128)
def pbch_elements(cell: Cell) -> Indices:
    """int32 [240 or 216, 2] in subframe 0. The pilots of all four ports are stepped over, in use or not."""
    mask = np.zeros((cell.symbols, cell.subcarriers), bool)
    mask[cell.slot_symbols : cell.slot_symbols + 4, cell.central.start : cell.central.stop] = True
    return elements_of(mask & ~pilot_mask(cell, 4))


def modulate(cell: Cell, sfn: int) -> Complexes:
    """complex64 [240 or 216]: this frame's quarter of the MIB, before precoding."""
    coded = coded_bits(pack_mib(cell, sfn), cell.ports)
    count = FRAMES_PER_MIB * 2 * len(pbch_elements(cell))
    sent = ratematch.match(coded, ratematch.convolutional_order(_WORD_BITS), count) ^ gold(cell.pci, count)
    return qpsk(sent.reshape(FRAMES_PER_MIB, -1)[sfn % FRAMES_PER_MIB])


def codeword_bits(observation: Observation, cell: Cell, quarter: int) -> Floats:
    """float32 [120]: the soft bits in a subframe 0, supposing that its SFN mod 4 is `quarter`."""
    elements = pbch_elements(cell)
    count = 2 * len(elements)
    received = soft_bits(*observation, elements, scrambling_signs(cell.pci, FRAMES_PER_MIB * count)[quarter * count :])
    return ratematch.unmatch(received, _order_from(quarter * count))


@lru_cache(maxsize=8)
def _order_from(first_bit: int) -> Indices:
    return np.roll(ratematch.convolutional_order(_WORD_BITS), -first_bit)


def _decode(soft: Floats, ports: int) -> int | None:
    word = convolutional.decode(soft)
    if word != attach_crc16(word >> 16, MIB_BITS, _PORT_MASKS[ports]):
        return None
    return word >> 16 if evidence_bits(soft, convolutional.encode(word, _WORD_BITS)) > MIB_BITS + _MARGIN_BITS else None


@lru_cache(maxsize=256)
def _sfn_change_signs(change: int) -> Floats:
    """The code is linear, so flipping these bits of the SFN flips the same coded bits in every MIB."""
    return 1 - 2 * convolutional.encode(attach_crc16(change << _SFN_SHIFT, MIB_BITS, 0), _WORD_BITS).astype(np.float32)


@lru_cache(maxsize=32)
def _sfn_changes(period_count: int) -> list[tuple[int, ...]]:
    """Each way in which the SFN field of successive periods can differ from the first one's."""
    return list(dict.fromkeys(tuple(first ^ (first + n) % 256 for n in range(period_count)) for first in range(256)))


def decode_mib(periods: Sequence[Floats], ports: int) -> int | None:
    """The first MIB of successive 40 ms periods, from their soft bits [120] together."""
    if len(periods) == 1:
        return _decode(periods[0], ports)
    for changes in _sfn_changes(len(periods)):
        soft = np.einsum("pb,pb->b", periods, [_sfn_change_signs(change) for change in changes])
        mib = _decode(soft, ports)
        if mib is not None:
            first = mib >> _SFN_SHIFT & 255
            if all(first ^ (first + n) % 256 == change for n, change in enumerate(changes)):
                return mib
    return None
