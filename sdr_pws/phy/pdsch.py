"""The shared channel, as broadcasts use it: QPSK and one code block (TS 36.211 6.3 and 6.4, TS 36.212 5.3.2)."""

from functools import lru_cache

import numpy as np

from sdr_pws.arrays import Complexes, Floats, Indices
from sdr_pws.fec import ratematch, turbo
from sdr_pws.phy.allocation import Allocation, physical_blocks
from sdr_pws.phy.cell import Cell, Subframe, sync_symbols
from sdr_pws.phy.control_region import control_symbols
from sdr_pws.phy.diversity import Observation, soft_bits
from sdr_pws.phy.reference import elements_of, pilot_mask
from sdr_pws.phy.sequences import gold, qpsk, scrambling_signs


def carries_pdsch(subframe: Subframe) -> bool:
    """TS 36.213 7.1.7: the shortest DwPTS carries none, and broadcasts are never in MBSFN subframes."""
    return subframe.symbols > 3 and not subframe.mbsfn


@lru_cache(maxsize=256)
def usable_elements(cell: Cell, subframe: Subframe) -> np.ndarray:
    """bool [symbol, subcarrier]: what pilots, synchronisation, PBCH and the end of DwPTS leave (6.3.5)."""
    usable = ~pilot_mask(cell, cell.ports)
    usable[subframe.symbols :] = False
    central = slice(cell.central.start, cell.central.stop)
    for symbol in sync_symbols(cell.tdd, cell.extended_cp):
        if subframe.number % 5 == symbol // cell.symbols:
            usable[symbol % cell.symbols, central] = False
    if subframe.number == 0:
        usable[cell.slot_symbols : cell.slot_symbols + 4, central] = False
    return usable


@lru_cache(maxsize=256)
def pdsch_elements(cell: Cell, subframe: Subframe, cfi: int, allocation: Allocation) -> Indices:
    """int32 [n, 2]: the (symbol, subcarrier) of each modulation symbol."""
    allocated = np.zeros((2, cell.prb), bool)
    for slot, blocks in enumerate(physical_blocks(cell.prb, allocation)):
        allocated[slot, list(blocks)] = True
    mask = allocated.repeat(cell.slot_symbols, axis=0).repeat(12, axis=1) & usable_elements(cell, subframe)
    mask[: control_symbols(cell, cfi)] = False
    return elements_of(mask)


def _scrambling_seed(cell: Cell, subframe: Subframe, rnti: int) -> int:
    return rnti * 2**14 + subframe.number * 2**9 + cell.pci


def modulate(cell: Cell, subframe: Subframe, rnti: int, block: bytes, version: int, element_count: int) -> Complexes:
    """complex64 [element_count]: a transport block's symbols in one redundancy version, before precoding."""
    order = ratematch.turbo_order(turbo.stream_length(8 * len(block)), version)
    sent = ratematch.match(turbo.encode(block), order, 2 * element_count)
    return qpsk(sent ^ gold(_scrambling_seed(cell, subframe, rnti), len(sent)))


def descrambling(cell: Cell, subframe: Subframe, rnti: int, bit_count: int) -> Floats:
    """float32 signs for more than `bit_count` soft bits: rounded up, so that allocations share a cached sequence."""
    return scrambling_signs(_scrambling_seed(cell, subframe, rnti), 1 << bit_count.bit_length())


def received_bits(observation: Observation, cell: Cell, subframe: Subframe, rnti: int, elements: Indices) -> Floats:
    """float32 [2n]: descrambled soft bits in the order sent."""
    return soft_bits(*observation, elements, descrambling(cell, subframe, rnti, 2 * len(elements)))


def codeword_bits(received: Floats, block_bits: int, version: int) -> Floats:
    """float32 [3 * (K + 4)]: soft bits for `turbo.decode`. Those of copies of one block can be added."""
    return ratematch.unmatch(received, ratematch.turbo_order(turbo.stream_length(block_bits), version))
